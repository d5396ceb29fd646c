/* Walks a program block by block, and hands its passes to a path's loops. */
#include <stdlib.h>
#include <string.h>

#include "kernel.h"

enum {
  HEADER_WORDS = 5,
  /* One block of every buffer should fit in any second-level cache. */
  WORKING_SET = 256 * 1024,
  /* Below this, setting up a pass costs more than the cache saves. */
  MIN_BLOCK = 2048,
  /* A wide program reads a few of its buffers at a time, so it can afford runs that memory delivers well. */
  WIDE_BLOCK = 8192,
  /* A program over parts has very many slots but needs few at a time, and short runs of them would share cache sets. */
  PART_BLOCK = 16384,
  /* From this length on, aligned vectors repay an extra partial block. */
  ALIGN_FROM = 8192,
};

/* Where the slots are for one block of a job. */
typedef struct {
  size_t from, part_length;
  uint8_t *scratch;
  size_t scratch_stride;
} Block;

static uint8_t *slot_in(const Job *job, const Block *block, size_t slot) {
  const size_t inputs = job->input_count * job->parts;
  if (slot >= inputs) {
    if (slot - inputs < job->scratch_count) return block->scratch + (slot - inputs) * block->scratch_stride;
    slot -= job->scratch_count;
  }
  if (job->parts == 1) return job->buffers[slot] + block->from;
  /* Slots and parts have 16 bits, and a narrow division is the faster. */
  const unsigned buffer = (unsigned)slot / (unsigned)job->parts;
  return job->buffers[buffer] + (slot - buffer * job->parts) * block->part_length + block->from;
}

/* Binds the pass at word `at`. Returns where the next one starts, or 0 if this one is malformed. */
static size_t bind_pass(const Job *job, const Block *block, size_t at, Pass *pass) {
  if (job->code_length - at < HEADER_WORDS) return 0;
  const uint16_t *word = job->code + at;
  const unsigned rows = pass->rows = *word++;
  const unsigned sources = pass->source_count = *word++;
  const unsigned sums = pass->sum_count = *word++;
  pass->summed_rows = *word++;
  pass->accumulate = *word++;
  pass->prime = job->prime;
  if (rows > MAX_ROWS || sources > MAX_SOURCES || sums > MAX_SUMS) return 0;
  const size_t next = at + HEADER_WORDS + sources + rows + 2 * sums + sources * rows;
  if (next > job->code_length) return 0;

  const size_t slot_count = job->buffer_count * job->parts + job->scratch_count;
  for (unsigned i = 0; i < sources; i++) {
    const size_t slot = *word++;
    if (slot >= slot_count) return 0;
    pass->sources[i] = slot_in(job, block, slot);
  }
  for (unsigned i = 0; i < rows + sums; i++) {
    const size_t slot = *word++;
    if (slot < job->input_count * job->parts || slot >= slot_count) return 0;
    pass->targets[i] = slot_in(job, block, slot);
  }
  pass->unsummed = sources;
  for (unsigned i = 0; i < sums; i++) {
    const unsigned length = pass->sum_lengths[i] = *word++;
    if (length > pass->unsummed) return 0;
    pass->unsummed -= length;
  }
  if (job->prime) {
    pass->loop = job->path->prime_loops[rows];
    for (size_t i = 0; i < sources * rows; i++) {
      memcpy(pass->tables + i * PRIME_TABLE_SIZE, job->tables + (word[i] & 255) * PRIME_TABLE_SIZE, PRIME_TABLE_SIZE);
    }
  } else {
    pass->loop = job->path->loops[job->width - 1][rows];
    job->path->load_tables(pass, job->width, job->tables, word);
  }
  return pass->loop ? next : 0;
}

/* Runs a pass over less than one granule, through padded copies. */
static void run_partial(const Job *job, Pass *pass, size_t from, size_t length) {
  _Alignas(CACHE_LINE) uint8_t copies[MAX_SOURCES + MAX_ROWS + MAX_SUMS][MAX_GRANULE];
  uint8_t *targets[MAX_ROWS + MAX_SUMS];
  const unsigned target_count = pass->rows + pass->sum_count;
  for (unsigned i = 0; i < pass->source_count; i++) {
    pass->sources[i] = memcpy(copies[i], pass->sources[i] + from, length);
  }
  for (unsigned i = 0; i < target_count; i++) {
    targets[i] = pass->targets[i] + from;
    pass->targets[i] = copies[MAX_SOURCES + i];
    if (pass->accumulate) memcpy(pass->targets[i], targets[i], length);
  }
  pass->loop(pass, 0, job->path->granule);
  for (unsigned i = 0; i < target_count; i++) memcpy(targets[i], pass->targets[i], length);
}

/* Takes in the bytes that the passes have just brought into the cache. */
static void extend_checksums(const Job *job, size_t from, size_t to) {
  for (size_t i = 0; job->checksums && i < job->buffer_count; i++) {
    job->checksums[i] = job->path->crc32c(from > 0 ? job->checksums[i] : 0, job->buffers[i] + from, to - from);
  }
}

/* Runs every pass over a block that ends at `to`. */
static bool run_block(const Job *job, const Block *block, size_t to, Pass *pass) {
  const size_t length = to - block->from, rest = length & (job->path->granule - 1);
  for (size_t at = 0; at < job->code_length;) {
    at = bind_pass(job, block, at, pass);
    if (at == 0) return false;
    pass->loop(pass, 0, length - rest);
    if (rest > 0) run_partial(job, pass, length - rest, rest);
  }
  extend_checksums(job, block->from, to);
  return true;
}

static bool is_sound(const Job *job) {
  const Path *path = job->path;
  if ((job->width != 1 && job->width != 2) || job->length % job->width != 0) return false;
  if (job->parts != 1 && (job->parts == 0 || job->length % (job->parts * job->width) != 0 || job->checksums)) return false;
  if (job->input_count > job->buffer_count || (job->checksums && !path->crc32c)) return false;
  if (job->prime == 0) return job->tables_size == 256 * job->width * path->table_size[job->width - 1];
  return job->width == 1 && path->prime_loops[0] && job->tables_size == 256 * PRIME_TABLE_SIZE;
}

/* Buffers from one allocator tend to be misaligned alike, so aligning one often aligns all. */
static size_t aligned_start(const Job *job) {
  const size_t from = (-(uintptr_t)job->buffers[job->buffer_count - 1] % CACHE_LINE) & (job->path->granule - 1);
  const bool is_alike = ((uintptr_t)job->buffers[0] + from) % CACHE_LINE == 0;
  return job->length / job->parts >= (is_alike ? MIN_BLOCK : ALIGN_FROM) && from % job->width == 0 ? from : 0;
}

static size_t block_size(const Job *job) {
  const size_t slots = job->buffer_count + job->scratch_count;
  if (job->parts > 1) return PART_BLOCK;
  if (slots > MAX_WIDE_SLOTS) return MIN_BLOCK;
  return job->input_count > MAX_SOURCES ? WIDE_BLOCK : (WORKING_SET / slots + MIN_BLOCK - 1) / MIN_BLOCK * MIN_BLOCK;
}

bool bind_only_pass(const Job *job, Pass *pass) {
  return is_sound(job) && job->buffer_count > 0 && job->scratch_count == 0 && job->parts == 1 &&
         job->length >= job->path->granule && job->code_length > 0 &&
         bind_pass(job, &(Block){0}, 0, pass) == job->code_length;
}

/* It needs no blocks but for the checksums, and can cover ragged ends by repeating some bytes. */
void run_only_pass(const Job *job, const Pass *pass) {
  const size_t granule = job->path->granule, end = job->length, start = aligned_start(job);
  const size_t last = end - ((end - start) & (granule - 1));
  size_t from = start, summed = 0;
  if (start > 0) pass->loop(pass, 0, granule);
  for (; job->checksums && last - from > CHECKSUM_BLOCK; summed = from += CHECKSUM_BLOCK) {
    pass->loop(pass, from, from + CHECKSUM_BLOCK);
    extend_checksums(job, summed, from + CHECKSUM_BLOCK);
  }
  pass->loop(pass, from, last);
  if (last < end) pass->loop(pass, end - granule, end);
  extend_checksums(job, summed, end);
}

Outcome run_job(const Job *job) {
  Pass pass;
  if (bind_only_pass(job, &pass)) {
    run_only_pass(job, &pass);
    return FINISHED;
  }
  if (!is_sound(job)) return MALFORMED_JOB;
  if (job->buffer_count == 0) return job->code_length == 0 ? FINISHED : MALFORMED_JOB;

  const size_t size = block_size(job), end = job->length / job->parts;
  /* An odd number of cache lines apart, the scratch slots do not compete for the same cache sets. */
  Block block = {.part_length = end, .scratch_stride = (((size < end ? size : end) / CACHE_LINE + 1) | 1) * CACHE_LINE};
  if (job->scratch_count > 0 && !(block.scratch = aligned_alloc(CACHE_LINE, job->scratch_count * block.scratch_stride))) {
    return NO_SCRATCH;
  }
  bool ran = true;
  for (size_t to = aligned_start(job); ran && block.from < end; block.from = to, to += size) {
    if (to > end) to = end;
    if (to > block.from) ran = run_block(job, &block, to, &pass);
  }
  free(block.scratch);
  return ran ? FINISHED : MALFORMED_JOB;
}
