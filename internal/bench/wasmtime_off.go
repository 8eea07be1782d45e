//go:build !wasmtime

package main

import "github.com/forge-wasm/forge-wasm/runtime"

func moreEngines() []runtime.Engine { return nil }

func newWasmtime([]byte) func(op string, body []byte) []byte { return nil }
