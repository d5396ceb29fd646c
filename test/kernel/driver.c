/*
 * Runs the cases on standard input (see native.system.ts) through every path, without Node, so that it can run
 * under sanitizers and emulators. Prints the paths' names. With an argument, each buffer is one byte short.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kernel.h"

enum { LAYOUTS = 3, MUTATIONS = 6 };
static const char *const layout_names[LAYOUTS] = {"affine", "bits", "nibbles"};

typedef struct {
  uint8_t *bytes;
  size_t size;
} Blob;

static uint32_t next_random(void) {
  static uint64_t state = 1;
  state = state * 6364136223846793005u + 1442695040888963407u;
  return (uint32_t)(state >> 33);
}

static void require(bool condition, const Path *path, const char *problem) {
  if (condition) return;
  fprintf(stderr, "%s: %s\n", path ? path->name : "driver", problem);
  exit(1);
}

static uint32_t read_number(void) {
  uint32_t number;
  require(fread(&number, sizeof number, 1, stdin) == 1, NULL, "the input ends early");
  return number;
}

static Blob read_blob(void) {
  const size_t size = read_number();
  const Blob blob = {malloc(size), size};
  require(fread(blob.bytes, 1, size, stdin) == size, NULL, "the input ends early");
  return blob;
}

static uint32_t plain_checksum(const uint8_t *bytes, size_t length) {
  uint32_t crc = UINT32_MAX;
  for (size_t at = 0; at < length; at++) {
    crc ^= bytes[at];
    for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0x82f63b78 : 0);
  }
  return ~crc;
}

/* Damaged programs may compute anything or be refused, but must leave the inputs and all other memory alone. */
static size_t run_damaged(Job job) {
  const size_t words = next_random() % 4 ? job.code_length : next_random() % (job.code_length + 1);
  uint16_t *code = malloc(2 * words);
  memcpy(code, job.code, 2 * words);
  for (unsigned changes = 1 + next_random() % 3; words > 0 && changes > 0; changes--) {
    const size_t at = next_random() % (next_random() % 2 && words > 8 ? 8 : words);
    code[at] = (uint16_t)(next_random() % 2 ? next_random() : code[at] + next_random() % 5 - 2);
  }
  job.code = code;
  job.code_length = words;
  const bool ran = run_job(&job) == FINISHED;
  free(code);
  return !ran;
}

/* Every buffer is an allocation of its own that ends with its last byte. Returns how many mutants were refused. */
static size_t check_case(Job job, const uint8_t *expected, size_t missing) {
  const size_t count = job.buffer_count, length = job.length;
  uint8_t **allocations = malloc(count * sizeof *allocations);
  job.buffers = malloc(count * sizeof *job.buffers);
  for (size_t slot = 0; slot < count; slot++) {
    const size_t offset = next_random() % 2 ? 0 : next_random() % 64;
    allocations[slot] = malloc(offset + length - missing);
    job.buffers[slot] = allocations[slot] + offset;
    if (slot < job.input_count) memcpy(job.buffers[slot], expected + slot * length, length - missing);
    else memset(job.buffers[slot], 0xa5, length - missing);
  }

  size_t pair[2], refused = 0;
  require(find_overlap(&job, pair) == DISJOINT, job.path, "separate buffers were said to overlap");
  if (job.path->crc32c && length > 0 && job.parts == 1 && next_random() % 2) job.checksums = malloc(count * sizeof *job.checksums);
  require(run_job(&job) == FINISHED, job.path, "a sound program was refused");
  for (size_t slot = 0; slot < count; slot++) {
    require(memcmp(job.buffers[slot], expected + slot * length, length) == 0, job.path, "wrong bytes");
    require(!job.checksums || job.checksums[slot] == plain_checksum(job.buffers[slot], length), job.path, "wrong checksums");
  }
  for (unsigned i = 0; i < MUTATIONS; i++) refused += run_damaged(job);
  for (size_t slot = 0; slot < job.input_count; slot++) {
    require(memcmp(job.buffers[slot], expected + slot * length, length) == 0, job.path, "an input changed");
  }

  for (size_t slot = 0; slot < count; slot++) free(allocations[slot]);
  free(allocations);
  free(job.buffers);
  free(job.checksums);
  return refused;
}

static void check_checksum(const Path *path, const uint8_t *bytes, size_t length) {
  uint8_t *copy = memcpy(malloc(length), bytes, length);
  require(path->crc32c(0, copy, length) == plain_checksum(bytes, length), path, "wrong checksum");
  free(copy);
}

/* Compares packing with its definition, bit by bit, in buffers of any two lengths. */
static void check_packing(void) {
  const unsigned width = 1 + next_random() % 2, bits = 1 + next_random() % (8 * width - 1);
  Bytes slice = {.length = next_random() % 300}, shard = {.length = next_random() % 600};
  slice.start = malloc(slice.length);
  shard.start = malloc(shard.length);
  for (size_t at = 0; at < slice.length; at++) slice.start[at] = (uint8_t)next_random();
  const size_t done = pack_symbols(width, bits, slice, shard);
  for (size_t bit = 0; bit < 8 * width * done; bit++) {
    const size_t place = bit % (8 * width), from = bit / (8 * width) * bits + place;
    const int expected = place < bits && slice.start[from / 8] >> from % 8 & 1;
    require((shard.start[bit / 8] >> bit % 8 & 1) == expected, NULL, "wrongly packed");
  }
  const Bytes symbols = {shard.start, width * done}, copy = {malloc(slice.length), slice.length};
  require(unpack_symbols(width, bits, symbols, copy) == done, NULL, "not unpacked");
  require(memcmp(copy.start, slice.start, done / 8 * bits) == 0, NULL, "wrongly unpacked");
  require(width * count_below(width, 1u << bits, symbols) + 128 > symbols.length, NULL, "a symbol was refused");
  free(slice.start);
  free(shard.start);
  free(copy.start);
}

int main(int argc, char **argv) {
  (void)argv;
  const Path *paths[MAX_PATHS];
  const size_t path_count = available_paths(paths);
  const unsigned width = read_number(), prime = read_number();
  Blob tables[LAYOUTS];
  for (int layout = 0; layout < LAYOUTS; layout++) tables[layout] = read_blob();

  size_t refused = 0;
  for (uint32_t cases = read_number(); cases > 0; cases--) {
    Job job = {.width = width, .prime = prime};
    job.parts = read_number();
    job.input_count = read_number();
    job.scratch_count = read_number();
    job.buffer_count = read_number();
    job.length = read_number();
    const Blob code = read_blob(), expected = read_blob(), hash = read_blob();
    job.code = (const uint16_t *)code.bytes;
    job.code_length = code.size / 2;
    for (size_t i = 0; i < path_count; i++) {
      job.path = paths[i];
      if (prime && !job.path->prime_loops[0]) continue;
      int layout = 0;
      while (strcmp(layout_names[layout], job.path->table_layout) != 0) layout++;
      job.tables = tables[layout].bytes;
      job.tables_size = tables[layout].size;
      refused += check_case(job, expected.bytes, argc > 1 && job.length > 0);
      if (job.path->xxh3_long && expected.size >= XXH3_LEAST_LONG) {
        require(job.path->xxh3_long(expected.bytes, expected.size) == *(uint64_t *)hash.bytes, job.path, "wrong hash");
      }
      if (job.path->crc32c) check_checksum(job.path, expected.bytes, next_random() % (expected.size + 1) % 5000);
    }
    free(code.bytes);
    free(expected.bytes);
    free(hash.bytes);
  }
  require(refused > 0 || (prime && !paths[0]->prime_loops[0]), NULL, "no damaged program was refused");
  for (int round = 0; round < 500; round++) check_packing();

  for (int layout = 0; layout < LAYOUTS; layout++) free(tables[layout].bytes);
  for (size_t i = 0; i < path_count; i++) puts(paths[i]->name);
  return 0;
}
