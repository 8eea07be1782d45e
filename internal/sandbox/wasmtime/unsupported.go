//go:build !(cgo && linux && (amd64 || arm64))

package wasmtime

import (
	"errors"

	"github.com/forge-wasm/forge-wasm/internal/cache"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/linear"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/rewrite"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/vm"
)

// Usable implements [vm.Engine].
func (Engine) Usable() error {
	return errors.New("wasmtime runs only on Linux, on amd64 or arm64, in a program built with CGO_ENABLED=1")
}

// Memory implements [vm.Engine].
func (e Engine) Memory(bool) linear.New {
	return func(int) (linear.Memory, error) { return nil, e.Usable() }
}

// Compile implements [vm.Engine].
func (e Engine) Compile(*rewrite.Module, []vm.Import, *cache.Cache, func(error)) (vm.Code, error) {
	return nil, e.Usable()
}
