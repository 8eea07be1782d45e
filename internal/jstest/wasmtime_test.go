//go:build interop && wasmtime

package jstest

import (
	"github.com/forge-wasm/forge-wasm/internal/sandbox"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/wasmtime"
)

// With the tag, every test of this package runs on wasmtime.
func init() { sandbox.DefaultVM = wasmtime.Engine{} }
