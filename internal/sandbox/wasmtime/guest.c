//go:build cgo && linux && (amd64 || arm64)

#define _GNU_SOURCE
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <ucontext.h>

#include "guest.h"

// A stack has a guard, then room for wasmtime's own functions, then the guest's part.
enum { STACK_GUARD = 64 << 10, STACK_SPARE = 1 << 20 };

// These are set once, with the engine.
static size_t stack_size, memory_reach, memory_guard;
static uint8_t *nowhere;

// current is the guest that this thread is about to instantiate or enter, for the
// two callbacks that take no argument of ours.
static __thread guest *current;

typedef struct import {
  guest *guest;
  int index;
} import;

struct coroutine {
  ucontext_t host, own;
  uint8_t *stack;
  int depth, event;
  // What the host says: to call a function, or else whether it has done as asked.
  bool calling, ok;
  wasmtime_func_t func;
  // The host's last answer to a tick, and until when it is repeated.
  int64_t countdown, quiet_until;
  import imports[];
};

static void run(guest *g) {
  coroutine *c = g->coroutine;
  wasmtime_func_t func = c->func;
  wasmtime_val_raw_t raw[MAX_VALUES] = {0};
  for (int i = 0; i < MAX_VALUES; i++) raw[i].i64 = g->values[i];
  wasm_trap_t *trap = NULL;
  c->depth++;
  g->error = wasmtime_func_call_unchecked(g->context, &func, raw, MAX_VALUES, &trap);
  c->depth--;
  g->trap = trap;
  for (int i = 0; i < MAX_VALUES; i++) g->values[i] = raw[i].i64;
  c->event = RETURNED;
}

static void start(void) { run(current); }

// ask suspends the guest until the host has answered. Calls that the host makes
// meanwhile run here, because wasmtime keeps one stack limit for a store.
static bool ask(guest *g, int event, uint64_t *request) {
  coroutine *c = g->coroutine;
  c->event = event;
  g->request = request;
  for (;;) {
    swapcontext(&c->own, &c->host);
    if (!c->calling) return c->ok;
    run(g);
  }
}

int forge_call(guest *g, wasmtime_func_t func) {
  coroutine *c = g->coroutine;
  c->func = func;
  c->calling = true;
  if (c->depth == 0) {
    getcontext(&c->own);
    c->own.uc_stack = (stack_t){.ss_sp = c->stack, .ss_size = stack_size};
    c->own.uc_link = &c->host;
    makecontext(&c->own, start, 0);
    current = g;
  }
  swapcontext(&c->host, &c->own);
  return c->event;
}

int forge_resume(guest *g, bool ok) {
  coroutine *c = g->coroutine;
  c->calling = false;
  c->ok = ok;
  swapcontext(&c->host, &c->own);
  return c->event;
}

static wasm_trap_t *call_host(void *env, wasmtime_caller_t *caller, wasmtime_val_raw_t *raw, size_t n) {
  import *f = env;
  uint64_t values[MAX_VALUES] = {0};
  for (size_t i = 0; i < n; i++) values[i] = raw[i].i64;
  if (!ask(f->guest, f->index, values)) return wasmtime_trap_new("unwound", 7);
  for (size_t i = 0; i < n; i++) raw[i].i64 = values[i];
  return NULL;
}

// QUIET_NS is how long ticks are answered without the host. An interpreter's can come
// microseconds apart, and suspending a guest takes two system calls.
enum { QUIET_NS = 200000 };

static wasm_trap_t *tick(void *env, wasmtime_caller_t *caller, wasmtime_val_raw_t *raw, size_t n) {
  coroutine *c = ((import *)env)->guest->coroutine;
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  int64_t now = t.tv_sec * 1000000000 + t.tv_nsec;
  if (now < c->quiet_until) {
    raw[0].i64 = c->countdown;
    return NULL;
  }
  wasm_trap_t *trap = call_host(env, caller, raw, n);
  if (!trap) {
    c->countdown = raw[0].i64;
    c->quiet_until = now + QUIET_NS;
  }
  return trap;
}

static uint8_t *get_memory(void *env, size_t *size, size_t *capacity) {
  guest *g = env;
  *size = g ? g->size : 0;
  *capacity = memory_reach;
  return g ? g->base : nowhere;
}

static wasmtime_error_t *grow_memory(void *env, size_t size) {
  guest *g = env;
  uint64_t request = size;
  if (!g || !ask(g, GROWING, &request)) return wasmtime_error_new("refused");
  g->size = size;
  return NULL;
}

// The rewriter gives a guest's memory a maximum. One with none is wasmtime's heap for
// external references, which stays empty, since the host hands out none.
static wasmtime_error_t *new_memory(void *env, const wasm_memorytype_t *type, size_t minimum, size_t maximum,
                                    size_t reserved, size_t guard, wasmtime_linear_memory_t *memory) {
  uint64_t pages;
  guest *g = wasmtime_memorytype_maximum(type, &pages) ? current : NULL;
  if (reserved > memory_reach || guard > memory_guard || minimum != (g ? g->size : 0) || (!g && nowhere == MAP_FAILED))
    return wasmtime_error_new("the engine wants another memory than the host has");
  *memory = (wasmtime_linear_memory_t){.env = g, .get_memory = get_memory, .grow_memory = grow_memory};
  return NULL;
}

wasm_engine_t *forge_engine(size_t stack, size_t reach, size_t guard) {
  stack_size = STACK_GUARD + STACK_SPARE + stack;
  memory_reach = reach;
  memory_guard = guard;
  nowhere = mmap(NULL, reach + guard, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

  wasm_config_t *config = wasm_config_new();
  wasmtime_config_max_wasm_stack_set(config, stack);
  wasmtime_config_async_stack_size_set(config, stack_size); // unused, but it may not be the smaller
  wasmtime_config_host_memory_creator_set(config, &(wasmtime_memory_creator_t){.new_memory = new_memory});
  wasmtime_config_memory_reservation_set(config, reach);
  wasmtime_config_memory_guard_size_set(config, guard);
  wasmtime_config_memory_may_move_set(config, false);
  wasmtime_config_memory_init_cow_set(config, false);
  wasmtime_config_native_unwind_info_set(config, false);
  wasmtime_config_parallel_compilation_set(config, false); // the sandbox shares out the cores
  // These are on by default, and the rewriter refuses them.
  wasmtime_config_wasm_memory64_set(config, false);
  wasmtime_config_wasm_multi_memory_set(config, false);
  wasmtime_config_wasm_relaxed_simd_set(config, false);
  wasmtime_config_wasm_tail_call_set(config, false);
  wasmtime_config_wasm_threads_set(config, false);
  return wasm_engine_new_with_config(config);
}

static wasm_valtype_vec_t types(const char *letters, size_t n) {
  wasm_valtype_vec_t list;
  wasm_valtype_vec_new_uninitialized(&list, n);
  for (size_t i = 0; i < n; i++) list.data[i] = wasm_valtype_new(letters[i] == 'I' ? WASM_I64 : WASM_I32);
  return list;
}

wasm_functype_t *forge_functype(const char *params, size_t nparams, const char *results, size_t nresults) {
  wasm_valtype_vec_t in = types(params, nparams), out = types(results, nresults);
  return wasm_functype_new(&in, &out);
}

guest *forge_instantiate(wasm_engine_t *engine, wasmtime_module_t *module, wasm_functype_t **imports, size_t n, uint8_t *base, size_t size) {
  guest *g = calloc(1, sizeof *g);
  coroutine *c = calloc(1, sizeof *c + n * sizeof(import));
  wasmtime_extern_t *externs = calloc(n, sizeof *externs);
  uint8_t *stack = mmap(NULL, stack_size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
  if (!g || !c || !externs || stack == MAP_FAILED || mprotect(stack, STACK_GUARD, PROT_NONE) != 0) {
    if (stack != MAP_FAILED) munmap(stack, stack_size);
    free(externs);
    free(c);
    free(g);
    return NULL;
  }
  madvise(stack, stack_size, MADV_NOHUGEPAGE); // or the first frame would take 2 MiB
  c->stack = stack;
  *g = (guest){.store = wasmtime_store_new(engine, NULL, NULL), .coroutine = c, .base = base, .size = size};
  g->context = wasmtime_store_context(g->store);
  for (size_t i = 0; i < n; i++) {
    c->imports[i] = (import){g, i};
    externs[i].kind = WASMTIME_EXTERN_FUNC;
    // The rewriter imports its tick last.
    wasmtime_func_new_unchecked(g->context, imports[i], i == n - 1 ? tick : call_host, &c->imports[i], NULL, &externs[i].of.func);
  }
  current = g;
  g->error = wasmtime_instance_new(g->context, module, externs, n, &g->instance, &g->trap);
  free(externs);
  return g;
}

void forge_close(guest *g) {
  wasmtime_store_delete(g->store);
  munmap(g->coroutine->stack, stack_size);
  free(g->coroutine);
  free(g);
}

uint64_t forge_get(guest *g, wasmtime_global_t global) {
  wasmtime_val_t v;
  wasmtime_global_get(g->context, &global, &v);
  return v.kind == WASMTIME_I32 || v.kind == WASMTIME_F32 ? (uint32_t)v.of.i64 : (uint64_t)v.of.i64;
}

void forge_set(guest *g, wasmtime_global_t global, uint64_t bits) {
  wasmtime_val_t v;
  wasmtime_global_get(g->context, &global, &v); // for its kind
  v.of.i64 = bits;
  wasmtime_error_t *error = wasmtime_global_set(g->context, &global, &v);
  if (error) wasmtime_error_delete(error); // it is a constant, and so has its value
}

// Any grow, even by nothing, makes wasmtime ask for the size again. The comparison
// holds it to that.
bool forge_resize(guest *g, wasmtime_memory_t memory, size_t size) {
  uint64_t before;
  g->size = size;
  wasmtime_error_t *error = wasmtime_memory_grow(g->context, &memory, 0, &before);
  if (error) wasmtime_error_delete(error);
  return !error && wasmtime_memory_data_size(g->context, &memory) == size;
}
