package sandbox

import (
	"context"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/sandbox/foreign"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/linear"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/rewrite"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/vm"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/wasi"
)

const wasmPage = 1 << 16

// instance is one instantiation of a program. One call uses it at a time.
type instance struct {
	engine  *Engine
	program *program
	module  vm.Instance
	entry   vm.Func
	stack   [2]uint64

	// adapter is nil for a guest of our own kind. held is what it has taken from the budget.
	adapter foreign.Adapter
	exports map[string]*export
	held    int64
	// unwound is set when the guest was left in mid-call, by its own wish or not.
	unwound bool

	globals   []vm.MutableGlobal
	stackLeft vm.MutableGlobal
	tainted   vm.Global

	memory linear.Memory
	limit  int64
	// charged is what the instance has taken from the budget.
	charged int64
	// shared is what its snapshot has taken.
	shared int64

	system wasi.System
	logs   guestLog
	run    run

	idleSince time.Time
	// processor is where it was last taken from the pool.
	processor any
}

// newInstance instantiates p, without running any of its code.
func (e *Engine) newInstance(p *program, spec *Spec) (*instance, *Failure) {
	in := &instance{engine: e, program: p, limit: spec.Memory / wasmPage * wasmPage}
	if p.info.Memory > in.limit {
		return nil, &Failure{Reason: MemoryLimit, Starting: true}
	}
	var err error
	if in.memory, err = p.vm.Memory(e.tracking)(int(in.limit)); err != nil {
		return nil, &Failure{Reason: BudgetSpent, Detail: err.Error()}
	}
	if in.Reallocate(uint64(p.info.Memory)) == nil {
		in.close()
		return nil, &Failure{Reason: BudgetSpent}
	}
	in.logs.init(e.log, spec.Name)
	in.system = wasi.System{Host: in, Args: []string{spec.Name}, Mounts: spec.Mounts, Stdout: &in.logs.stdout, Stderr: &in.logs.stderr}
	if in.system.Now = spec.Now; spec.Random != nil {
		in.system.Random = spec.Random()
	}
	in.adapter = p.kind.New(p.info, in, spec.Keep)

	module, err := p.code.Instantiate(in)
	if err != nil {
		in.close()
		return nil, unloadable("it cannot be instantiated: %v", err)
	}
	if in.module = module; in.adapter == nil {
		in.entry = module.Func(callExport)
	}
	in.stackLeft, in.tainted = module.Global(rewrite.StackExport).(vm.MutableGlobal), module.Global(rewrite.TaintExport)
	for _, name := range p.info.Globals {
		in.globals = append(in.globals, module.Global(name).(vm.MutableGlobal))
	}
	return in, nil
}

// initialize runs the guest's start function, and then whatever its kind starts with.
func (in *instance) initialize(ctx context.Context, timeout time.Duration) *Failure {
	in.begin(ctx, &Call{Timeout: timeout, Output: maxManifest})
	defer in.end()
	for _, init := range append([]foreign.Init{{Export: rewrite.StartExport}}, in.program.kind.Inits(in.program.info)...) {
		if f := in.module.Func(init.Export); f != nil {
			if err := f.Call(make([]uint64, init.Args)); err != nil {
				failure := in.explain(err)
				failure.Starting = true
				return failure
			}
		}
	}
	if err := in.startAdapter(); err != nil {
		failure := in.explain(err)
		failure.Starting = true
		return failure
	}
	return nil
}

func (in *instance) close() {
	if in.module != nil {
		in.module.Close()
	}
	in.system.Reset()
	in.memory.Free()
	in.engine.release(in.charged + in.held)
}

// Reallocate is how the engine grows the memory. Nil makes memory.grow fail.
func (in *instance) Reallocate(size uint64) []byte {
	if size > uint64(in.limit-in.held) {
		in.run.starved = true
		return nil
	}
	if more := int64(size) - in.charged; more > 0 {
		if !in.engine.reserve(more) {
			if in.run.ctx == nil { // no guest is running, and the caller does the waiting
				return nil
			}
			in.waitToGrow(more)
		}
		in.charged += more
	}
	if in.memory.Grow(int(size)); len(in.memory.Bytes()) != int(size) {
		in.run.starved = true
		return nil
	}
	return in.memory.Bytes()
}
