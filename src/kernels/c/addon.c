// The Node-API side. It exports a function for each path, the fastest first: run(floats, kernel, ...arguments).
// It keeps no pointer between calls, so an array that has been detached or has moved can do no harm.
#define NAPI_VERSION 8
#include <node_api.h>

#include "kernels.h"

static napi_value fail(napi_env env, const char *message) {
  napi_throw_range_error(env, "LOCKSTEP_KERNEL", message);
  return NULL;
}

static napi_value run(napi_env env, napi_callback_info info) {
  napi_value given[1 + COMMAND_LENGTH], result = NULL;
  size_t count = 1 + COMMAND_LENGTH, bytes = 0;
  void *path = NULL, *arena = NULL;
  bool is_array = false;
  // Asking for an array's bytes is quicker than asking for its type and length.
  if (napi_get_cb_info(env, info, &count, given, NULL, &path) != napi_ok ||
      napi_is_typedarray(env, given[0], &is_array) != napi_ok || !is_array ||
      napi_get_buffer_info(env, given[0], &arena, &bytes) != napi_ok || !arena || (uintptr_t)arena % sizeof(float)) {
    return fail(env, "the arena must be a Float32Array that is not empty");
  }
  double command[COMMAND_LENGTH], value;
  for (size_t at = 0; at < COMMAND_LENGTH; at++) {
    command[at] = __builtin_nan("");
    if (at + 1 < count && napi_get_value_double(env, given[at + 1], command + at) != napi_ok) {
      return fail(env, "an argument is not a number");
    }
  }
  const char *fault = lockstep_run(path, arena, bytes / sizeof(float), command, &value);
  if (fault) return fail(env, fault);
  napi_create_double(env, value, &result);
  return result;
}

NAPI_MODULE_INIT() {
  const Path *path;
  for (size_t index = 0; (path = lockstep_path(index)); index++) {
    napi_value function;
    if (napi_create_function(env, path->name, NAPI_AUTO_LENGTH, run, (void *)path, &function) != napi_ok ||
        napi_set_named_property(env, exports, path->name, function) != napi_ok) {
      return NULL;
    }
  }
  return exports;
}
