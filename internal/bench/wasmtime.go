//go:build wasmtime

package main

import (
	goruntime "runtime"

	"github.com/bytecodealliance/wasmtime-go/v44"

	"github.com/forge-wasm/forge-wasm/runtime"
	second "github.com/forge-wasm/forge-wasm/runtime/wasmtime"
)

func moreEngines() []runtime.Engine {
	if goruntime.GOOS != "linux" {
		return nil
	}
	return []runtime.Engine{second.Engine()}
}

// newWasmtime returns calls that each take a new instance of a guest compiled
// once, with an epoch deadline set. It validates nothing.
func newWasmtime(wasm []byte) func(op string, body []byte) []byte {
	config := wasmtime.NewConfig()
	config.SetEpochInterruption(true)
	engine := wasmtime.NewEngineWithConfig(config)
	module, linker := must(wasmtime.NewModule(engine, wasm)), wasmtime.NewLinker(engine)
	var pending, reply []byte
	memory := func(c *wasmtime.Caller) []byte { return c.GetExport("memory").Memory().UnsafeData(c) }
	check(linker.DefineWasi())
	check(linker.FuncWrap("forge_v1", "read", func(c *wasmtime.Caller, ptr int32) { copy(memory(c)[ptr:], pending) }))
	check(linker.FuncWrap("forge_v1", "write", func(c *wasmtime.Caller, ptr, n int32) { reply = append(reply[:0], memory(c)[ptr:ptr+n]...) }))
	check(linker.FuncWrap("forge_v1", "request", func(_, _, _, _ int32) int64 { return 1 << 32 }))

	return func(op string, body []byte) []byte {
		store := wasmtime.NewStore(engine)
		defer store.Close()
		store.SetWasi(wasmtime.NewWasiConfig())
		store.SetEpochDeadline(1)
		instance := must(linker.Instantiate(store, module))
		must(instance.GetFunc(store, "_initialize").Call(store))
		pending = append(append(pending[:0], op...), body...)
		must(instance.GetFunc(store, "forge_call").Call(store, int32(len(op)), int32(len(body))))
		return reply
	}
}
