/* The Node-API binding. It keeps no state of its own, so any number of threads can load it. */
#define NAPI_VERSION 8
#include <node_api.h>
#include <stdlib.h>
#include <string.h>

#include "kernel.h"

/* In addon-packer.c. */
bool export_packer(napi_env env, napi_value exports);

/*
 * A call is (code, tables, checksums, buffers). `checksums` is undefined or a Uint32Array to fill. A few buffers may
 * follow as arguments instead of in an array, because those cost less to fetch.
 */
enum { CODE, TABLES, CHECKSUMS, BUFFERS, FEW_BUFFERS = 64 };

/* The words that the code starts with, before its passes. */
enum { WIDTH, PRIME, INPUT_COUNT, SCRATCH_COUNT, PARTS, PASSES };

static const char MALFORMED[] = "the kernel was given a malformed program or buffers";
static const char NO_RESOURCES[] = "the kernel could not allocate what a call needs";

typedef struct {
  Job job;
  napi_value arguments[BUFFERS + FEW_BUFFERS];
  uint8_t *few_buffers[FEW_BUFFERS];
} Call;

/* A call on the thread pool. The references keep its memory from the garbage collector. */
typedef struct {
  Call call;
  napi_ref references[BUFFERS + 1];
  napi_async_work work;
  napi_deferred deferred;
  Outcome outcome;
} Task;

/* A call that has been checked once, to be made many times. */
typedef struct {
  Job job;
  bool is_one_pass;
  Pass pass;
  uint8_t *buffers[];
} Bound;

static napi_value fail(napi_env env, const char *message) {
  napi_throw_error(env, NULL, message);
  return NULL;
}

/* Counts elements, which are never more than bytes, so the slow check of the element type can be left out. */
static bool read_bytes(napi_env env, napi_value value, uint8_t **bytes, size_t *length) {
  return napi_get_typedarray_info(env, value, NULL, length, (void **)bytes, NULL, NULL) == napi_ok;
}

static bool read_array(napi_env env, napi_value value, napi_typedarray_type wanted, void **data, size_t *length) {
  napi_typedarray_type type;
  return napi_get_typedarray_info(env, value, &type, length, data, NULL, NULL) == napi_ok && type == wanted;
}

static void check_outcome(napi_env env, Outcome outcome) {
  if (outcome != FINISHED) fail(env, outcome == NO_SCRATCH ? NO_RESOURCES : MALFORMED);
}

/* Returns what is wrong, or NULL. Either way the call must be released. */
static const char *read_call(napi_env env, napi_callback_info info, Call *call) {
  Job *job = &call->job;
  napi_value *arguments = call->arguments;
  *job = (Job){.buffers = call->few_buffers};
  size_t count = 0;
  napi_get_cb_info(env, info, &count, NULL, NULL, (void **)&job->path);
  if (count <= BUFFERS || count > BUFFERS + FEW_BUFFERS) return MALFORMED;
  napi_get_cb_info(env, info, &count, arguments, NULL, NULL);

  uint32_t buffer_count = (uint32_t)(count - BUFFERS);
  uint16_t *code;
  size_t words, checksum_count;
  napi_valuetype checksums;
  bool in_array;
  if (!read_array(env, arguments[CODE], napi_uint16_array, (void **)&code, &words) || words < PASSES ||
      !read_bytes(env, arguments[TABLES], (uint8_t **)&job->tables, &job->tables_size) ||
      napi_typeof(env, arguments[CHECKSUMS], &checksums) != napi_ok ||
      napi_is_array(env, arguments[BUFFERS], &in_array) != napi_ok ||
      (in_array && napi_get_array_length(env, arguments[BUFFERS], &buffer_count) != napi_ok)) {
    return MALFORMED;
  }
  if (checksums != napi_undefined &&
      (!read_array(env, arguments[CHECKSUMS], napi_uint32_array, (void **)&job->checksums, &checksum_count) ||
       checksum_count != buffer_count)) {
    return MALFORMED;
  }
  job->width = code[WIDTH];
  job->prime = code[PRIME];
  job->input_count = code[INPUT_COUNT];
  job->scratch_count = code[SCRATCH_COUNT];
  job->parts = code[PARTS];
  job->code = code + PASSES;
  job->code_length = words - PASSES;
  job->buffer_count = buffer_count;
  if (buffer_count > FEW_BUFFERS && !(job->buffers = calloc(buffer_count, sizeof *job->buffers))) {
    return NO_RESOURCES;
  }
  for (uint32_t slot = 0; slot < buffer_count; slot++) {
    napi_value buffer = in_array ? NULL : arguments[BUFFERS + slot];
    size_t length;
    if (in_array && napi_get_element(env, arguments[BUFFERS], slot, &buffer) != napi_ok) return MALFORMED;
    if (!read_bytes(env, buffer, &job->buffers[slot], &length)) return MALFORMED;
    if (slot > 0 && length != job->length) return MALFORMED;
    job->length = length;
  }
  return NULL;
}

static void release_call(Call *call) {
  if (call->job.buffers != call->few_buffers) free(call->job.buffers);
}

/* Whether the call may run. If not, either an error is pending or `*result` lists two slots that overlap. */
static bool accept_call(napi_env env, napi_callback_info info, Call *call, napi_value *result) {
  const char *problem = read_call(env, info, call);
  size_t pair[2];
  const Overlap overlap = problem ? DISJOINT : find_overlap(&call->job, pair);
  if (overlap == OUT_OF_MEMORY) problem = NO_RESOURCES;
  if (problem) fail(env, problem);
  if (overlap == OVERLAP && napi_create_array(env, result) == napi_ok) {
    for (uint32_t i = 0; i < 2; i++) {
      napi_value slot;
      if (napi_create_uint32(env, (uint32_t)pair[i], &slot) == napi_ok) napi_set_element(env, *result, i, slot);
    }
  }
  return !problem && overlap == DISJOINT;
}

static napi_value run(napi_env env, napi_callback_info info) {
  Call call;
  napi_value result = NULL;
  if (accept_call(env, info, &call, &result)) check_outcome(env, run_job(&call.job));
  release_call(&call);
  return result;
}

static napi_value run_bound(napi_env env, napi_callback_info info) {
  const Bound *bound;
  napi_get_cb_info(env, info, NULL, NULL, NULL, (void **)&bound);
  if (bound->is_one_pass) run_only_pass(&bound->job, &bound->pass);
  else check_outcome(env, run_job(&bound->job));
  return NULL;
}

/* Keeps a value from the garbage collector for as long as `owner` lives. */
static bool attach(napi_env env, napi_value owner, const char *key, napi_value value) {
  return napi_define_properties(env, owner, 1, &(napi_property_descriptor){.utf8name = key, .value = value}) == napi_ok;
}

/* Returns a function, or NULL. Its state is in an ArrayBuffer, which the garbage collector counts and frees. */
static napi_value create_bound(napi_env env, const Call *call) {
  const size_t addresses = call->job.buffer_count * sizeof *call->job.buffers;
  napi_value state, function;
  uint8_t *memory;
  if (napi_create_arraybuffer(env, CACHE_LINE + sizeof(Bound) + addresses, (void **)&memory, &state) != napi_ok) {
    return NULL;
  }
  Bound *bound = (Bound *)(memory + -(uintptr_t)memory % CACHE_LINE);
  bound->job = call->job;
  bound->job.buffers = memcpy(bound->buffers, call->job.buffers, addresses);
  bound->is_one_pass = bind_only_pass(&bound->job, &bound->pass);
  static const char *const keys[BUFFERS + 1] = {"code", "tables", "checksums", "buffers"};
  bool ok = napi_create_function(env, "bound", NAPI_AUTO_LENGTH, run_bound, bound, &function) == napi_ok &&
            attach(env, function, "state", state);
  for (size_t i = 0; ok && i <= BUFFERS; i++) ok = attach(env, function, keys[i], call->arguments[i]);
  return ok ? function : NULL;
}

/*
 * Like `run`, with the buffers in an array that nobody changes, but returns a function that does the work. That keeps
 * their addresses, so its caller must first make sure that none has been detached or has shrunk.
 */
static napi_value bind(napi_env env, napi_callback_info info) {
  Call call;
  napi_value result = NULL;
  if (accept_call(env, info, &call, &result) && !(result = create_bound(env, &call))) fail(env, NO_RESOURCES);
  release_call(&call);
  return result;
}

static void release_task(napi_env env, Task *task) {
  for (size_t i = 0; i <= BUFFERS; i++) {
    if (task->references[i]) napi_delete_reference(env, task->references[i]);
  }
  if (task->work) napi_delete_async_work(env, task->work);
  release_call(&task->call);
  free(task);
}

static void execute_task(napi_env env, void *data) {
  (void)env;
  Task *task = data;
  task->outcome = run_job(&task->call.job);
}

/* In a worker that is being terminated these calls fail, and only the memory matters. */
static void complete_task(napi_env env, napi_status status, void *data) {
  Task *task = data;
  napi_value succeeded;
  if (napi_get_boolean(env, status == napi_ok && task->outcome == FINISHED, &succeeded) == napi_ok) {
    napi_resolve_deferred(env, task->deferred, succeeded);
  }
  release_task(env, task);
}

/* Like `run`, with the buffers in an array that nobody changes. Promises whether the program ran. */
static napi_value start(napi_env env, napi_callback_info info) {
  Task *task = calloc(1, sizeof *task);
  if (!task) return fail(env, NO_RESOURCES);
  napi_value result = NULL, name;
  if (accept_call(env, info, &task->call, &result)) {
    bool ok = true;
    for (size_t i = 0; ok && i <= BUFFERS; i++) {
      if (i == CHECKSUMS && !task->call.job.checksums) continue;
      ok = napi_create_reference(env, task->call.arguments[i], 1, &task->references[i]) == napi_ok;
    }
    if (ok && napi_create_string_utf8(env, "lrcd.kernel", NAPI_AUTO_LENGTH, &name) == napi_ok &&
        napi_create_async_work(env, NULL, name, execute_task, complete_task, task, &task->work) == napi_ok &&
        napi_create_promise(env, &task->deferred, &result) == napi_ok &&
        napi_queue_async_work(env, task->work) == napi_ok) {
      return result;
    }
    result = fail(env, NO_RESOURCES);
  }
  release_task(env, task);
  return result;
}

static bool read_message(napi_env env, napi_callback_info info, const Path **path, Bytes *message) {
  napi_value argument;
  napi_get_cb_info(env, info, &(size_t){1}, &argument, NULL, (void **)path);
  if (read_bytes(env, argument, &message->start, &message->length)) return true;
  fail(env, "a checksum is taken over a Uint8Array");
  return false;
}

static napi_value checksum(napi_env env, napi_callback_info info) {
  const Path *path;
  Bytes message;
  napi_value result = NULL;
  if (read_message(env, info, &path, &message)) {
    napi_create_uint32(env, path->crc32c(0, message.start, message.length), &result);
  }
  return result;
}

/* Returns undefined for a short message, which XXH3 hashes in other ways. */
static napi_value hash(napi_env env, napi_callback_info info) {
  const Path *path;
  Bytes message;
  napi_value result = NULL;
  if (read_message(env, info, &path, &message) && message.length >= XXH3_LEAST_LONG) {
    napi_create_bigint_uint64(env, path->xxh3_long(message.start, message.length), &result);
  }
  return result;
}

static bool set_text(napi_env env, napi_value object, const char *key, const char *text) {
  napi_value value;
  return napi_create_string_utf8(env, text, NAPI_AUTO_LENGTH, &value) == napi_ok &&
         napi_set_named_property(env, object, key, value) == napi_ok;
}

static bool set_function(napi_env env, napi_value object, const char *key, napi_callback callback, const Path *path) {
  napi_value value;
  return napi_create_function(env, key, NAPI_AUTO_LENGTH, callback, (void *)path, &value) == napi_ok &&
         napi_set_named_property(env, object, key, value) == napi_ok;
}

/* Ends the process without waiting for its threads, as Node would even for one that a dead disk holds. */
static napi_value exit_at_once(napi_env env, napi_callback_info info) {
  napi_value argument;
  int32_t code = 1;
  napi_get_cb_info(env, info, &(size_t){1}, &argument, NULL, NULL);
  napi_get_value_int32(env, argument, &code);
  _Exit(code);
}

NAPI_MODULE_INIT() {
  const Path *paths[MAX_PATHS];
  const size_t count = available_paths(paths);
  napi_value list, entry, version, has_primes;
  bool ok = napi_create_uint32(env, INTERFACE_VERSION, &version) == napi_ok && export_packer(env, exports) &&
            napi_set_named_property(env, exports, "version", version) == napi_ok &&
            set_function(env, exports, "exit", exit_at_once, NULL) &&
            napi_create_array(env, &list) == napi_ok && napi_set_named_property(env, exports, "paths", list) == napi_ok;
  for (uint32_t i = 0; ok && i < count; i++) {
    const Path *path = paths[i];
    ok = napi_create_object(env, &entry) == napi_ok && set_text(env, entry, "name", path->name) &&
         set_text(env, entry, "tableLayout", path->table_layout) && set_function(env, entry, "run", run, path) &&
         set_function(env, entry, "start", start, path) && set_function(env, entry, "bind", bind, path) &&
         napi_get_boolean(env, path->prime_loops[0] != NULL, &has_primes) == napi_ok &&
         napi_set_named_property(env, entry, "hasPrimes", has_primes) == napi_ok &&
         (!path->crc32c || set_function(env, entry, "crc32c", checksum, path)) &&
         (!path->xxh3_long || set_function(env, entry, "xxh3", hash, path)) &&
         napi_set_element(env, list, i, entry) == napi_ok;
  }
  return ok ? exports : fail(env, NO_RESOURCES);
}
