//go:build wasmtime && cgo && linux

package cli

import (
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/wasmtime"
)

func moreEngines() []runtime.Engine { return []runtime.Engine{wasmtime.Engine()} }
