#include "api.h"

// MAX_VALUES bounds the arguments and results of an import or a called export.
enum { MAX_VALUES = 16 };

// What a suspended guest has to say. Zero and above are the indexes of imports.
enum { RETURNED = -1, GROWING = -2 };

typedef struct coroutine coroutine;

typedef struct guest {
  wasmtime_store_t *store;
  wasmtime_context_t *context;
  wasmtime_instance_t instance;
  coroutine *coroutine;

  // The memory, which is the host's.
  uint8_t *base;
  size_t size;

  // values has an export's arguments, and after RETURNED its results.
  uint64_t values[MAX_VALUES];
  // request has an import's arguments and takes its result, or has the size to grow to.
  // It is on the guest's stack, and so outlasts calls that the host makes meanwhile.
  uint64_t *request;
  // One of these is set, and is then the host's to delete, when something has failed.
  wasmtime_error_t *error;
  wasm_trap_t *trap;
} guest;

wasm_engine_t *forge_engine(size_t stack, size_t reach, size_t guard);
wasm_functype_t *forge_functype(const char *params, size_t nparams, const char *results, size_t nresults);

// forge_instantiate returns NULL, with errno, if it cannot have a stack.
guest *forge_instantiate(wasm_engine_t *, wasmtime_module_t *, wasm_functype_t **imports, size_t n, uint8_t *base, size_t size);
void forge_close(guest *);

// These two run the guest until it has something to say. From the first forge_call to
// its RETURNED, all must be on one thread.
int forge_call(guest *, wasmtime_func_t);
int forge_resume(guest *, bool ok);

uint64_t forge_get(guest *, wasmtime_global_t);
void forge_set(guest *, wasmtime_global_t, uint64_t);
bool forge_resize(guest *, wasmtime_memory_t, size_t size);
