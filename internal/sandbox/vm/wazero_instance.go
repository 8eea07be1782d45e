package vm

import (
	"context"
	"strings"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
	"github.com/tetratelabs/wazero/experimental"
)

// wazeroInstance is also the context of every entry into the guest, which is how a host
// function finds its host. It has none of the caller's values, which wazero would act on.
type wazeroInstance struct {
	context.Context
	host   Host
	module api.Module
	// rewinding makes Reallocate report the memory as it is.
	rewinding bool
}

func (c *wazeroCode) Instantiate(h Host) (Instance, error) {
	in := &wazeroInstance{Context: context.Background(), host: h}
	allocator := experimental.MemoryAllocatorFunc(func(_, _ uint64) experimental.LinearMemory { return in })
	var err error
	in.module, err = c.runtime.InstantiateModule(experimental.WithMemoryAllocator(in, allocator),
		c.compiled, wazero.NewModuleConfig().WithName("").WithStartFunctions())
	if err != nil {
		return nil, err
	}
	return in, nil
}

func (in *wazeroInstance) Close() { _ = in.module.Close(context.Background()) }

func (in *wazeroInstance) Global(name string) Global { return in.module.ExportedGlobal(name) }

func (in *wazeroInstance) Grow(pages uint32) bool {
	_, ok := in.module.Memory().Grow(pages)
	return ok
}

// Rewind relies on wazero taking whatever its allocator returns from a grow. The
// size check holds it to that.
func (in *wazeroInstance) Rewind() bool {
	in.rewinding = true
	ok := in.Grow(1)
	in.rewinding = false
	return ok && int(in.module.Memory().Size()) == len(in.host.Memory())
}

func (in *wazeroInstance) Reallocate(size uint64) []byte {
	if in.rewinding {
		return in.host.Memory()
	}
	return in.host.Reallocate(size)
}

// Free does nothing: the host frees the memory, which wazero forgets to when an
// instantiation fails.
func (in *wazeroInstance) Free() {}

// wazeroFunc has a native stack, which one call uses at a time.
type wazeroFunc struct {
	in       *wazeroInstance
	function api.Function
}

func (in *wazeroInstance) Func(name string) Func {
	if f := in.module.ExportedFunction(name); f != nil {
		return &wazeroFunc{in, f}
	}
	return nil
}

func (f *wazeroFunc) Call(stack []uint64) error {
	if err := f.function.CallWithStack(f.in, stack); err != nil {
		return wazeroTrap(err)
	}
	return nil
}

func wazeroTrap(err error) *Trap {
	t, text := &Trap{Cause: err}, err.Error()
	t.Message, _, _ = strings.Cut(text, "\n")
	t.Message = strings.TrimSuffix(strings.TrimPrefix(t.Message, "wasm error: "), " (recovered by wazero)")
	_, frames, _ := strings.Cut(text, "wasm stack trace:\n")
	frames, _, _ = strings.Cut(frames, "\n\nGo runtime stack trace")
	for line := range strings.Lines(frames) {
		name := strings.TrimPrefix(strings.TrimSpace(line), ".")
		if i := strings.LastIndex(name, "("); i > 0 {
			t.Frames = append(t.Frames, name[:i])
		}
	}
	return t
}
