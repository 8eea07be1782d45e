//go:build cgo && linux && (amd64 || arm64)

package wasmtime

// #include "guest.h"
import "C"

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"slices"
	"sync"
	"unsafe"

	_ "github.com/bytecodealliance/wasmtime-go/v44" // links the library

	"github.com/forge-wasm/forge-wasm/internal/cache"
	"github.com/forge-wasm/forge-wasm/internal/disk"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/linear"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/rewrite"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/vm"
)

// nativeStack leaves room for frames that are larger than the rewriter's estimate.
const nativeStack = 2 * rewrite.StackLimit

// shared holds only settings, so the process has one, for good. Making it installs
// wasmtime's signal handlers, which pass on to Go's whatever is not a guest's fault.
var shared = sync.OnceValue(func() *C.wasm_engine_t {
	return C.forge_engine(nativeStack, C.size_t(linear.Reach), C.size_t(linear.Guard))
})

// Usable implements [vm.Engine].
func (Engine) Usable() error { return nil }

// Memory implements [vm.Engine].
func (Engine) Memory(tracking bool) linear.New { return linear.Guarded(tracking) }

type code struct {
	module    *C.wasmtime_module_t
	imports   []vm.Import
	types     []*C.wasm_functype_t
	exports   map[string]string
	hasMemory bool
	hasStart  bool
}

// Compile implements [vm.Engine].
func (Engine) Compile(m *rewrite.Module, imports []vm.Import, store *cache.Cache, uncached func(error)) (vm.Code, error) {
	for _, i := range imports {
		if max(len(i.Params), len(i.Results)) > C.MAX_VALUES {
			return nil, fmt.Errorf("it imports %s.%s, which has too many parameters for wasmtime", i.Module, i.Name)
		}
	}
	c, wasm := &code{imports: imports, exports: m.Exports, hasMemory: m.HasMemory, hasStart: m.HasStart}, m.WithMemoryExported()
	if digest := sha256.Sum256(wasm); !c.load(store, digest[:]) {
		if err := C.wasmtime_module_new(shared(), (*C.uint8_t)(&wasm[0]), C.size_t(len(wasm)), &c.module); err != nil {
			return nil, fmt.Errorf("it is not valid Wasm: %w", takeError(err))
		}
		if store != nil {
			if err := c.save(store, digest[:]); err != nil {
				uncached(disk.Explain(err))
			}
		}
	}
	for _, i := range imports {
		c.types = append(c.types, C.forge_functype(chars(i.Params), C.size_t(len(i.Params)), chars(i.Results), C.size_t(len(i.Results))))
	}
	return c, nil
}

func keyOf(digest []byte) string { return fmt.Sprintf("wasmtime44-%x", digest) }

// load gives wasmtime only an entry whose checksum holds, and that ends in this module's
// digest, since it trusts what it deserializes. It does refuse code for another processor,
// or with other settings.
func (c *code) load(store *cache.Cache, digest []byte) bool {
	entry, _ := store.Get(keyOf(digest))
	data, ok := bytes.CutSuffix(entry, digest)
	if !ok || len(data) == 0 {
		return false
	}
	if err := C.wasmtime_module_deserialize(shared(), (*C.uint8_t)(&data[0]), C.size_t(len(data)), &c.module); err != nil {
		C.wasmtime_error_delete(err)
		return false
	}
	store.Touch(keyOf(digest))
	return true
}

func (c *code) save(store *cache.Cache, digest []byte) error {
	var data C.wasm_byte_vec_t
	if err := C.wasmtime_module_serialize(c.module, &data); err != nil {
		return takeError(err)
	}
	defer C.wasm_byte_vec_delete(&data)
	return store.Put(keyOf(digest), slices.Concat(bytesOf(&data), digest))
}

func (c *code) Close() {
	for _, t := range c.types {
		C.wasm_functype_delete(t)
	}
	C.wasmtime_module_delete(c.module)
}

// chars lends s to C, without a final zero.
func chars(s string) *C.char { return (*C.char)(unsafe.Pointer(unsafe.StringData(s))) }

func bytesOf(v *C.wasm_byte_vec_t) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(v.data)), v.size)
}
