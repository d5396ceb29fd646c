/* Runs a program of passes over byte buffers. src/kernel/passes.ts describes the program's format. */
#ifndef LRCD_KERNEL_H
#define LRCD_KERNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "The kernel needs a little-endian machine."
#endif

/* Changes with anything that the JavaScript side relies on, together with its twin in addon.ts. */
#define INTERFACE_VERSION 5

enum {
  MAX_ROWS = 6,
  MAX_SOURCES = 32,
  MAX_SUMS = 8,
  MAX_WIDE_SLOTS = 256,
  MAX_TABLE_SIZE = 128,
  MAX_GRANULE = 256,
  CACHE_LINE = 64,
  PRIME_TABLE_SIZE = 32,
  XXH3_LEAST_LONG = 241,
  /* Checksums follow a pass at this distance, so that they find its bytes in a near cache. */
  CHECKSUM_BLOCK = 2048,
};

typedef struct Pass Pass;

typedef void (*Loop)(const Pass *pass, size_t from, size_t to);

/* One pass, bound to buffers. */
struct Pass {
  Loop loop;
  unsigned rows, source_count, sum_count;
  /* How many of the sources, from the first, are in no sum. */
  unsigned unsummed;
  /* One bit for each row that the last sum also takes in. */
  unsigned summed_rows;
  bool accumulate;
  /* As in its job. */
  unsigned prime;
  const uint8_t *sources[MAX_SOURCES];
  /* The rows, then the sums. */
  uint8_t *targets[MAX_ROWS + MAX_SUMS];
  unsigned sum_lengths[MAX_SUMS];
  /* A multiplication table for each coefficient, in the order that the loop needs them. */
  _Alignas(CACHE_LINE) uint8_t tables[MAX_SOURCES * MAX_ROWS * MAX_TABLE_SIZE];
};

/* The kernel for one instruction set. Arrays are indexed by symbol width less one. */
typedef struct {
  const char *name;
  /* Which layout of src/kernel/tables.ts it multiplies with. */
  const char *table_layout;
  size_t table_size[2];
  /* Loops take any multiple of this many bytes. */
  size_t granule;
  void (*load_tables)(Pass *pass, unsigned width, const uint8_t *tables, const uint16_t *coefficients);
  /* Indexed by the number of rows, and NULL past the most that a kind of field takes. */
  Loop loops[2][MAX_ROWS + 1];
  /* All NULL on a path that has none. */
  Loop prime_loops[MAX_ROWS + 1];
  /* Extends a checksum, which starts at 0. NULL where there is nothing faster than the JavaScript side's library. */
  uint32_t (*crc32c)(uint32_t crc, const uint8_t *bytes, size_t length);
  /* XXH3-64 of at least XXH3_LEAST_LONG bytes, or NULL in the same way. */
  uint64_t (*xxh3_long)(const uint8_t *bytes, size_t length);
} Path;

typedef struct {
  const Path *path;
  unsigned width;
  /* The order of a prime field, or 0 in characteristic 2. */
  unsigned prime;
  const uint16_t *code;
  size_t code_length;
  const uint8_t *tables;
  size_t tables_size;
  /* The inputs, then the targets. Each has `length` bytes. */
  uint8_t **buffers;
  size_t buffer_count, input_count, length;
  /* Each buffer is this many slots of equal length, one after another. */
  size_t parts;
  /* Slots for intermediate results, which have no buffer. They are numbered between the inputs and the targets. */
  size_t scratch_count;
  /* NULL, or room for the CRC-32C of each buffer. */
  uint32_t *checksums;
} Job;

enum { MAX_PATHS = 8 };

/* Lists the paths that this processor can run, fastest first, and returns how many. */
size_t available_paths(const Path *paths[MAX_PATHS]);

typedef enum { DISJOINT, OVERLAP, OUT_OF_MEMORY } Overlap;

/* Looks for a target that shares memory with another buffer, and stores both their numbers in `pair`. */
Overlap find_overlap(const Job *job, size_t pair[2]);

typedef enum { FINISHED, MALFORMED_JOB, NO_SCRATCH } Outcome;

/* No code or table, however wrong, leads outside the buffers. */
Outcome run_job(const Job *job);

/* Says whether a job is a single sound pass. If so, `run_only_pass` does the job any number of times. */
bool bind_only_pass(const Job *job, Pass *pass);
void run_only_pass(const Job *job, const Pass *pass);

typedef struct {
  uint8_t *start;
  size_t length;
} Bytes;

/* A symbol has `width` bytes, 1 or 2, and carries from 1 to 8 * width - 1 bits. */
size_t pack_symbols(unsigned width, unsigned bits, Bytes slice, Bytes shard);
size_t unpack_symbols(unsigned width, unsigned bits, Bytes shard, Bytes slice);
size_t count_below(unsigned width, unsigned limit, Bytes shard);

#endif
