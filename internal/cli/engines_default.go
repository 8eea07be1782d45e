//go:build !(wasmtime && cgo && linux)

package cli

import "github.com/forge-wasm/forge-wasm/runtime"

// moreEngines returns those that the command has besides the default.
func moreEngines() []runtime.Engine { return nil }
