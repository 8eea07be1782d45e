// The part of wasmtime 44's C API that is used. cgo cannot include the headers of
// another Go module, so it is declared here. TestDeclarations compiles guest.c
// against the real headers too, which checks the calls and the layouts.
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef REAL_HEADERS
#include <wasmtime.h>
#else

#define OPAQUE(name) typedef struct name name
OPAQUE(wasm_config_t);
OPAQUE(wasm_engine_t);
OPAQUE(wasm_frame_t);
OPAQUE(wasm_functype_t);
OPAQUE(wasm_memorytype_t);
OPAQUE(wasm_trap_t);
OPAQUE(wasm_valtype_t);
OPAQUE(wasmtime_caller_t);
OPAQUE(wasmtime_context_t);
OPAQUE(wasmtime_error_t);
OPAQUE(wasmtime_module_t);
OPAQUE(wasmtime_store_t);

typedef struct { size_t size; char *data; } wasm_byte_vec_t;
typedef struct { size_t size; wasm_frame_t **data; } wasm_frame_vec_t;
typedef struct { size_t size; wasm_valtype_t **data; } wasm_valtype_vec_t;

// Handles, whose contents are the library's.
typedef struct { uint64_t opaque[2]; } wasmtime_func_t;
typedef struct { uint64_t opaque[2]; } wasmtime_instance_t;
typedef struct { uint64_t opaque[3]; } wasmtime_global_t;
typedef struct { uint64_t opaque[3]; } wasmtime_memory_t;

typedef struct {
  uint8_t kind;
  union { wasmtime_func_t func; wasmtime_global_t global; wasmtime_memory_t memory; } of;
} wasmtime_extern_t;
typedef struct {
  uint8_t kind;
  union { int64_t i64; uint64_t opaque[3]; } of;
} wasmtime_val_t;
typedef union { int64_t i64; uint8_t v128[16]; } wasmtime_val_raw_t;

typedef struct {
  void *env;
  uint8_t *(*get_memory)(void *, size_t *, size_t *);
  wasmtime_error_t *(*grow_memory)(void *, size_t);
  void (*finalizer)(void *);
} wasmtime_linear_memory_t;
typedef struct {
  void *env;
  wasmtime_error_t *(*new_memory)(void *, const wasm_memorytype_t *, size_t, size_t, size_t, size_t, wasmtime_linear_memory_t *);
  void (*finalizer)(void *);
} wasmtime_memory_creator_t;

enum { WASM_I32 = 0, WASM_I64 = 1, WASMTIME_I32 = 0, WASMTIME_F32 = 2, WASMTIME_EXTERN_FUNC = 0 };
#endif

// With the real headers, a declaration that differs from theirs is an error.
#define SETTING(name, type) void wasmtime_config_##name##_set(wasm_config_t *, type)
SETTING(async_stack_size, uint64_t);
SETTING(host_memory_creator, wasmtime_memory_creator_t *);
SETTING(max_wasm_stack, size_t);
SETTING(memory_guard_size, uint64_t);
SETTING(memory_init_cow, bool);
SETTING(memory_may_move, bool);
SETTING(memory_reservation, uint64_t);
SETTING(native_unwind_info, bool);
SETTING(parallel_compilation, bool);
SETTING(wasm_memory64, bool);
SETTING(wasm_multi_memory, bool);
SETTING(wasm_relaxed_simd, bool);
SETTING(wasm_tail_call, bool);
SETTING(wasm_threads, bool);
wasm_config_t *wasm_config_new(void);
wasm_engine_t *wasm_engine_new_with_config(wasm_config_t *);
bool wasmtime_memorytype_maximum(const wasm_memorytype_t *, uint64_t *);

wasmtime_error_t *wasmtime_module_new(wasm_engine_t *, const uint8_t *, size_t, wasmtime_module_t **);
wasmtime_error_t *wasmtime_module_serialize(wasmtime_module_t *, wasm_byte_vec_t *);
wasmtime_error_t *wasmtime_module_deserialize(wasm_engine_t *, const uint8_t *, size_t, wasmtime_module_t **);
void wasmtime_module_delete(wasmtime_module_t *);
void wasm_byte_vec_delete(wasm_byte_vec_t *);

wasmtime_store_t *wasmtime_store_new(wasm_engine_t *, void *, void (*)(void *));
wasmtime_context_t *wasmtime_store_context(wasmtime_store_t *);
void wasmtime_store_delete(wasmtime_store_t *);
wasmtime_error_t *wasmtime_instance_new(wasmtime_context_t *, const wasmtime_module_t *, const wasmtime_extern_t *, size_t, wasmtime_instance_t *, wasm_trap_t **);
bool wasmtime_instance_export_get(wasmtime_context_t *, const wasmtime_instance_t *, const char *, size_t, wasmtime_extern_t *);

wasm_valtype_t *wasm_valtype_new(uint8_t);
void wasm_valtype_vec_new_uninitialized(wasm_valtype_vec_t *, size_t);
wasm_functype_t *wasm_functype_new(wasm_valtype_vec_t *, wasm_valtype_vec_t *);
void wasm_functype_delete(wasm_functype_t *);
void wasmtime_func_new_unchecked(wasmtime_context_t *, const wasm_functype_t *, wasm_trap_t *(*)(void *, wasmtime_caller_t *, wasmtime_val_raw_t *, size_t), void *, void (*)(void *), wasmtime_func_t *);
wasmtime_error_t *wasmtime_func_call_unchecked(wasmtime_context_t *, const wasmtime_func_t *, wasmtime_val_raw_t *, size_t, wasm_trap_t **);

void wasmtime_global_get(wasmtime_context_t *, const wasmtime_global_t *, wasmtime_val_t *);
wasmtime_error_t *wasmtime_global_set(wasmtime_context_t *, const wasmtime_global_t *, const wasmtime_val_t *);
wasmtime_error_t *wasmtime_memory_grow(wasmtime_context_t *, const wasmtime_memory_t *, uint64_t, uint64_t *);
size_t wasmtime_memory_data_size(const wasmtime_context_t *, const wasmtime_memory_t *);

wasmtime_error_t *wasmtime_error_new(const char *);
void wasmtime_error_message(const wasmtime_error_t *, wasm_byte_vec_t *);
void wasmtime_error_wasm_trace(const wasmtime_error_t *, wasm_frame_vec_t *);
void wasmtime_error_delete(wasmtime_error_t *);
wasm_trap_t *wasmtime_trap_new(const char *, size_t);
bool wasmtime_trap_code(const wasm_trap_t *, uint8_t *);
void wasm_trap_trace(const wasm_trap_t *, wasm_frame_vec_t *);
void wasm_trap_delete(wasm_trap_t *);
uint32_t wasm_frame_func_index(const wasm_frame_t *);
const wasm_byte_vec_t *wasmtime_frame_func_name(const wasm_frame_t *);
void wasm_frame_vec_delete(wasm_frame_vec_t *);

_Static_assert(sizeof(wasmtime_func_t) == 16 && sizeof(wasmtime_instance_t) == 16, "handles");
_Static_assert(sizeof(wasmtime_global_t) == 24 && sizeof(wasmtime_memory_t) == 24, "handles");
_Static_assert(sizeof(wasmtime_extern_t) == 32 && offsetof(wasmtime_extern_t, of) == 8, "exports");
_Static_assert(sizeof(wasmtime_val_t) == 32 && offsetof(wasmtime_val_t, of) == 8 && sizeof(wasmtime_val_raw_t) == 16, "values");
_Static_assert(offsetof(wasmtime_linear_memory_t, get_memory) == 8 && offsetof(wasmtime_linear_memory_t, grow_memory) == 16 && sizeof(wasmtime_linear_memory_t) == 32, "memories");
_Static_assert(offsetof(wasmtime_memory_creator_t, new_memory) == 8 && sizeof(wasmtime_memory_creator_t) == 24, "memories");
_Static_assert(WASM_I32 == 0 && WASM_I64 == 1 && WASMTIME_I32 == 0 && WASMTIME_F32 == 2 && WASMTIME_EXTERN_FUNC == 0, "kinds");
