// Package wasmtime offers a second engine, for modules that do heavy work. It
// compiles more slowly than the default, and its code runs faster. Rights, limits
// and clean state are the same.
//
//	rt, err := runtime.New(ctx, runtime.Options{
//		Engines: []runtime.Engine{wasmtime.Engine()},
//		Policy:  runtime.Policy{Modules: map[string]runtime.ModulePolicy{"render": {Engine: "wasmtime"}}},
//	})
//
// It needs cgo, and Linux with glibc on amd64 or arm64. Elsewhere the package
// still builds, and a module that is set to run on it is among the runtime's problems.
package wasmtime

import (
	"github.com/forge-wasm/forge-wasm/internal/sandbox/wasmtime"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// Engine returns the engine "wasmtime", for [runtime.Options.Engines].
func Engine() runtime.Engine { return wasmtime.Engine{} }
