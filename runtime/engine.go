package runtime

import (
	"fmt"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/cache"
	"github.com/forge-wasm/forge-wasm/internal/sandbox"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/rewrite"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/vm"
)

// Engine compiles and runs modules. Package runtime/wasmtime has the only one
// besides the default, and other implementations are refused.
type Engine interface {
	// Name is what [ModulePolicy.Engine] takes.
	Name() string
}

// engineNames has every engine, whether or not this program has it.
var engineNames = []string{vm.Wazero{}.Name(), "wasmtime"}

func checkEngineName(name string) error {
	if name != "" && !slices.Contains(engineNames, name) {
		return fmt.Errorf("there is no engine %q; choose %s", name, strings.Join(engineNames, " or "))
	}
	return nil
}

// engines are those that a runtime was given, by name.
type engines map[string]vm.Engine

func newEngines(given []Engine) (engines, error) {
	all := engines{"": sandbox.DefaultVM, vm.Wazero{}.Name(): vm.Wazero{}}
	for _, e := range given {
		ours, ok := e.(vm.Engine)
		if !ok {
			return nil, fmt.Errorf("the engine %T is not one of ours; take one from package runtime/wasmtime", e)
		}
		all[e.Name()] = ours
	}
	return all, nil
}

// of returns the engine that p chooses for a source. It never stands another in
// for one that is missing: what it returns then refuses to compile.
func (all engines) of(source string, p *Policy) vm.Engine {
	name := p.Modules[source].Engine
	e := all[name]
	if e == nil {
		return missingEngine{why: fmt.Errorf("it is set to run on %s, which this build does not have; build one on Linux with "+
			`"CGO_ENABLED=1 go build -tags %[1]s ./cmd/forge-wasm" (an embedder sets Options.Engines), or remove modules.%s.engine from forge.yaml`, name, source)}
	}
	if err := e.Usable(); err != nil {
		return missingEngine{why: fmt.Errorf("%w; remove modules.%s.engine from forge.yaml", err, source)}
	}
	return e
}

// toDescribe returns the engine on which to ask a source what it is, so that it
// is compiled only once. The answer is the same on any, so here the default will do.
func (all engines) toDescribe(source string, p *Policy) string {
	if all.of(source, p).Usable() != nil {
		return ""
	}
	return p.Modules[source].Engine
}

// check says why s cannot run on the engine that p chooses, if it cannot.
func (all engines) check(s *source, p *Policy) error {
	if s.guest == nil && s.parts == nil {
		return nil
	}
	return all.of(s.name, p).Usable()
}

type missingEngine struct {
	vm.Engine
	why error
}

func (missingEngine) Name() string    { return "missing" }
func (e missingEngine) Usable() error { return e.why }

func (e missingEngine) Compile(*rewrite.Module, []vm.Import, *cache.Cache, func(error)) (vm.Code, error) {
	return nil, e.why
}
