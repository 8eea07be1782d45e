// Package wasmtime owns wasmtime as a [vm.Engine].
//
// wasmtime-go supplies the library. Its Go API cannot lend an instance a memory,
// which the budget and snapshots need, so this package calls the C API.
//
// C never calls Go. A guest runs on a stack of its own, and when it needs the host
// it is suspended and the C function returns. So its depth does not depend on the
// thread's stack, and no Go panic has a C frame to cross.
package wasmtime

import "github.com/forge-wasm/forge-wasm/internal/sandbox/vm"

// Engine is wasmtime. It takes no resources until it compiles.
type Engine struct{}

var _ vm.Engine = Engine{}

// Name implements [vm.Engine].
func (Engine) Name() string { return "wasmtime" }
