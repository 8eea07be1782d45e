//go:build wasmtime

package sandbox

import "github.com/forge-wasm/forge-wasm/internal/sandbox/wasmtime"

// With the tag, every test of this package runs on wasmtime.
func init() { DefaultVM = wasmtime.Engine{} }
