//go:build cgo && linux && (amd64 || arm64)

package wasmtime

// #include "guest.h"
import "C"

import (
	"fmt"
	"runtime"
	"strings"
	"unsafe"

	"github.com/forge-wasm/forge-wasm/internal/sandbox/rewrite"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/vm"
)

const wasmPage = 1 << 16

type instance struct {
	code   *code
	host   vm.Host
	guest  *C.guest
	memory C.wasmtime_memory_t
}

func (c *code) Instantiate(h vm.Host) (vm.Instance, error) {
	memory := h.Memory()
	g, err := C.forge_instantiate(shared(), c.module, unsafe.SliceData(c.types), C.size_t(len(c.types)),
		(*C.uint8_t)(unsafe.SliceData(memory)), C.size_t(len(memory)))
	if g == nil {
		return nil, fmt.Errorf("reserving its stack: %w", err)
	}
	in := &instance{code: c, host: h, guest: g}
	if trap := in.takeTrap(); trap != nil {
		in.Close()
		return nil, trap
	}
	if c.hasMemory {
		in.memory = export[C.wasmtime_memory_t](in, rewrite.MemoryExport)
	}
	return in, nil
}

// export returns the handle of an export that the module is known to have.
func export[T any](in *instance, name string) T {
	var item C.wasmtime_extern_t
	if !C.wasmtime_instance_export_get(in.guest.context, &in.guest.instance, chars(name), C.size_t(len(name)), &item) {
		panic("wasmtime: the instance lacks the export " + name)
	}
	return *(*T)(unsafe.Pointer(&item.of))
}

func (in *instance) Close() {
	C.forge_close(in.guest)
	in.guest = nil
}

func (in *instance) Grow(pages uint32) bool {
	return in.host.Reallocate(uint64(in.guest.size)+uint64(pages)*wasmPage) != nil && in.Rewind()
}

func (in *instance) Rewind() bool {
	return in.code.hasMemory && bool(C.forge_resize(in.guest, in.memory, C.size_t(len(in.host.Memory()))))
}

type global struct {
	in     *instance
	handle C.wasmtime_global_t
}

func (in *instance) Global(name string) vm.Global {
	return &global{in, export[C.wasmtime_global_t](in, name)}
}

func (g *global) Get() uint64     { return uint64(C.forge_get(g.in.guest, g.handle)) }
func (g *global) Set(bits uint64) { C.forge_set(g.in.guest, g.handle, C.uint64_t(bits)) }

type function struct {
	in     *instance
	handle C.wasmtime_func_t
	// values is the length of the stack that it needs, or more than any if it
	// takes or returns what is not a number.
	values int
}

func (in *instance) Func(name string) vm.Func {
	signature, ok := in.code.exports[name]
	if !ok && (name != rewrite.StartExport || !in.code.hasStart) {
		return nil
	}
	f := &function{in: in, handle: export[C.wasmtime_func_t](in, name)}
	for list := range strings.SplitSeq(signature, "->") {
		f.values = max(f.values, strings.Count(list, "32")+strings.Count(list, "64"))
	}
	// wasmtime is not asked to check types, and would take a number for a pointer.
	if strings.Contains(signature, "ref") || strings.Contains(signature, "v128") {
		f.values = C.MAX_VALUES + 1
	}
	return f
}

func (f *function) Call(stack []uint64) error {
	if f.values > min(len(stack), C.MAX_VALUES) {
		return &vm.Trap{Message: "an export has other parameters or results than the host calls it with"}
	}
	in, g := f.in, f.in.guest
	values := (*[C.MAX_VALUES]uint64)(unsafe.Pointer(&g.values))
	copy(values[:], stack[:f.values])

	// wasmtime keeps the calls under way in a list for each thread. The unlock is not
	// deferred: if the goroutine exits in mid-call, the thread must end with it.
	runtime.LockOSThread()
	var cause error
	for event := C.forge_call(g, f.handle); event != C.RETURNED; {
		// A refused growth cannot trap, so such a guest is unwound when it next asks
		// for anything, which its countdown makes it do.
		ok := false
		if cause == nil {
			ok, cause = in.serve(event)
		}
		event = C.forge_resume(g, C.bool(ok))
	}
	runtime.UnlockOSThread()

	trap := in.takeTrap()
	if cause != nil {
		if trap == nil {
			trap = &vm.Trap{}
		}
		trap.Message, _, _ = strings.Cut(cause.Error(), "\n")
		trap.Cause = cause
	}
	if trap != nil {
		return trap
	}
	copy(stack, values[:f.values])
	return nil
}

// serve does what the suspended guest asks for. cause is what the host panicked with.
func (in *instance) serve(event C.int) (ok bool, cause error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case error:
			cause = r
		default:
			cause = fmt.Errorf("%v", r)
		}
	}()
	request := (*uint64)(unsafe.Pointer(in.guest.request))
	if event == C.GROWING {
		return in.host.Reallocate(*request) != nil, nil
	}
	f := &in.code.imports[event]
	stack := unsafe.Slice(request, max(len(f.Params), len(f.Results)))
	for i, letter := range f.Params {
		if letter == 'i' { // the upper half is whatever was on the native stack
			stack[i] = uint64(uint32(stack[i]))
		}
	}
	f.Call(in.host, stack)
	return true, nil
}
