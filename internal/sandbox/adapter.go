package sandbox

import (
	"errors"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/foreign"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/vm"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/wasi"
)

// These methods make an instance a foreign.Instance.

func (in *instance) System() *wasi.System { return &in.system }

func (in *instance) Memory() []byte { return in.memory.Bytes() }

func (in *instance) Starved() bool { return in.run.starved }

func (in *instance) Invoke(export string) (uint32, error) { return in.Call(export) }

// export is an exported function, with a native stack that one call uses at a time.
type export struct {
	vm.Func
	stack [4]uint64
	// inner serves a call that is made while this one is busy.
	inner *export
	busy  bool
}

const (
	// maxExportsKept bounds the native stacks that an instance holds, one for each export.
	maxExportsKept = 8
	// QuickJS has many small exports, and only three that can make their stacks grow.
	maxQuickJSExportsKept = 32
	// maxReentry bounds the calls of one export that are under way in an instance.
	maxReentry = 16
)

func (in *instance) Call(name string, args ...uint32) (uint32, error) {
	f := in.export(name)
	for depth := 1; f.busy; depth, f = depth+1, f.inner {
		if depth == maxReentry {
			return 0, errors.New(vm.StackOverflow)
		}
		if f.inner == nil {
			f.inner = &export{Func: in.module.Func(name)}
		}
	}
	f.stack[0], f.busy = 0, true
	for i, arg := range args {
		f.stack[i] = uint64(arg)
	}
	err := f.Call(f.stack[:])
	f.busy, f.inner = false, nil
	in.unwound = in.unwound || err != nil
	return uint32(f.stack[0]), err
}

func (in *instance) export(name string) *export {
	f := in.exports[name]
	if f == nil {
		limit := maxExportsKept
		if in.program.kind == foreign.QuickJS {
			limit = maxQuickJSExportsKept
		}
		if in.exports == nil || len(in.exports) >= limit {
			in.exports = map[string]*export{}
		}
		f = &export{Func: in.module.Func(name)}
		in.exports[name] = f
	}
	return f
}

func (in *instance) Request(op string, frame []byte) (abi.Status, []byte) {
	in.Check()
	defer in.Check()
	return in.answer([]byte(op), frame)
}

func (in *instance) Overflow(n int) {
	if int64(n) > in.run.call.Output {
		panic(OutputLimit)
	}
}

// Hold counts an adapter's memory as the guest's own, by whole pages.
func (in *instance) Hold(bytes int) {
	want := (int64(bytes) + wasmPage - 1) / wasmPage * wasmPage
	if more := want - in.held; more > 0 {
		if want+int64(len(in.memory.Bytes())) > in.limit {
			panic(MemoryLimit)
		}
		if !in.engine.reserve(more) {
			in.waitToGrow(more)
		}
	} else {
		in.engine.release(-more)
	}
	in.held = want
}

// handle runs an operation through the adapter. Its own calls on the host unwind
// it as they would a guest.
func (in *instance) handle(c *Call) (status abi.Status, err error) {
	defer catchReason(&err)
	status, in.run.reply, err = in.adapter.Handle(c.Op, c.Body)
	in.run.overflowed = int64(len(in.run.reply)) > c.Output
	return status, err
}

// startAdapter lets an adapter finish initializing the guest.
func (in *instance) startAdapter() (err error) {
	defer catchReason(&err)
	if s, ok := in.adapter.(foreign.Starter); ok {
		return s.Start()
	}
	return nil
}

func catchReason(err *error) {
	r := recover()
	if reason, ok := r.(Reason); ok {
		*err = reason
	} else if r != nil {
		panic(r)
	}
}
