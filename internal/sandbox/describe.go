package sandbox

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/foreign"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/vm"
)

const (
	maxManifest = 4 << 20
	// maxStartTime bounds initializing and describing, whatever a call may take:
	// clients wait for the first list of tools.
	maxStartTime = 10 * time.Second
	// maxInterpretTime is about what compiling a large module would take.
	maxInterpretTime = 2 * time.Second
)

// Description is what a module says of itself, and what it is made of.
type Description struct {
	Kind     foreign.Kind
	Manifest []byte
	Imports  []string
	// Memory is the initial size of its linear memory, in bytes.
	Memory int64
}

// Describe vets wasm and asks it for its manifest, with no grants. Of spec it
// uses the name, the kind, the memory limit and the VM.
//
// A manifest that is stamped in the module is taken as it is. Otherwise
// the guest is interpreted, which is ready in a tenth of the time that
// compiling takes. Only one that is too much for the interpreter is compiled.
func (e *Engine) Describe(ctx context.Context, wasm []byte, spec Spec, timeout time.Duration) (*Description, error) {
	info, failure := vet(wasm, spec.Kind)
	if failure != nil {
		return nil, failure
	}
	d := &Description{Kind: info.kind, Memory: info.Memory}
	for _, i := range info.Imports {
		d.Imports = append(d.Imports, i.String())
	}
	slices.Sort(d.Imports)
	d.Imports = slices.Compact(d.Imports) // Go imports a function once for each package that uses it
	switch {
	case len(info.Manifest) > maxManifest:
		return nil, unloadable("the manifest that is stamped in it is larger than %d MiB", maxManifest>>20)
	case info.Manifest != nil && d.Kind == foreign.Forge:
		d.Manifest = info.Manifest
		return d, nil
	case d.Kind == foreign.Command || d.Kind == foreign.QuickJS: // they are all described alike
		_, d.Manifest, _ = d.Kind.New(info.Module, nil, false).Handle(abi.OpDescribe, nil)
		return d, nil
	}
	spec = Spec{Name: spec.Name, Memory: spec.Memory, VM: spec.VM}

	p, failure := e.newProgram(info, vm.Wazero{Interpret: true})
	if failure == nil {
		d.Manifest, failure = e.describe(ctx, p, &spec, min(timeout, maxInterpretTime))
	}
	if failure != nil && ctx.Err() == nil && (errors.Is(failure, Timeout) || strings.Contains(failure.Detail, vm.StackOverflow)) {
		if p, failure = e.compile(info, spec.engine()); failure == nil {
			d.Manifest, failure = e.describe(ctx, p, &spec, min(timeout, maxStartTime))
		}
	}
	if failure != nil {
		return nil, failure
	}
	return d, nil
}

// describe closes p.
func (e *Engine) describe(ctx context.Context, p *program, spec *Spec, timeout time.Duration) ([]byte, *Failure) {
	defer p.close()
	var in *instance
	failure := e.waitForMemory(ctx, time.Now().Add(e.queueWait), func() (failure *Failure) {
		in, _, failure = e.start(ctx, p, spec, timeout)
		return failure
	})
	if failure != nil {
		return nil, failure
	}
	defer in.close()
	reply, failure := in.call(ctx, &Call{Op: abi.OpDescribe, Timeout: timeout, Output: maxManifest})
	if failure != nil {
		failure.Starting = true
		return nil, failure
	}
	if reply.Status != abi.StatusOK {
		return nil, unloadable("it could not describe itself: %.1000s", strings.ToValidUTF8(string(reply.Body), "\uFFFD"))
	}
	return reply.Body, nil
}

// Starts reports whether wasm is valid and initializes with no grants, without compiling
// it. One that does not may still start when it is compiled, or with its grants.
func (e *Engine) Starts(ctx context.Context, wasm []byte, spec Spec, timeout time.Duration) bool {
	info, failure := vet(wasm, spec.Kind)
	if failure != nil {
		return false
	}
	p, failure := e.newProgram(info, vm.Wazero{Interpret: true})
	if failure != nil {
		return false
	}
	defer p.close()
	if info.kind == foreign.Command { // it runs only when it is called
		return true
	}
	in, _, failure := e.start(ctx, p, &Spec{Name: spec.Name, Memory: spec.Memory}, min(timeout, maxInterpretTime))
	if failure == nil {
		in.close()
	}
	return failure == nil
}
