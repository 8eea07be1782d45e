package sandbox

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/sandbox/foreign"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/rewrite"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/vm"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/wasi"
)

const (
	abiModule  = "forge_v1"
	callExport = "forge_call"
	initExport = "_initialize"
)

// hostFunc is a function that guests may import. Its types are written as in
// [wasi.Func]. The stack holds the arguments, and takes the result.
type hostFunc struct {
	params, results string
	call            func(in *instance, stack []uint64)
}

var abiFuncs = map[string]hostFunc{
	"read":    {"i", "", (*instance).read},
	"write":   {"ii", "", (*instance).write},
	"request": {"iiii", "I", (*instance).request},
}

func findHostFunc(module, name string) (f hostFunc, ok bool) {
	switch module {
	case abiModule:
		f, ok = abiFuncs[name]
	case rewrite.TickModule:
		return hostFunc{"", "i", (*instance).tick}, true
	case wasi.Module:
		var w wasi.Func
		w, ok = wasi.Funcs[name]
		f = hostFunc{w.Params, "i", func(in *instance, stack []uint64) {
			in.Check()
			stack[0] = uint64(w.Call(&in.system, in.memory.Bytes(), stack))
		}}
		if name == "proc_exit" {
			f.results = ""
		}
	case foreign.QuickJSModule:
		var q foreign.QuickJSImport
		q, ok = foreign.QuickJSImports[name]
		f = hostFunc{q.Params, q.Results, func(in *instance, stack []uint64) { q.Call(in.adapter, stack) }}
	default:
		var e foreign.Func
		e, ok = foreign.Funcs[module][name]
		f = hostFunc{e.Params, e.Results, func(in *instance, stack []uint64) { e.Call(in.adapter.(*foreign.Plugin), stack) }}
	}
	return f, ok
}

func (f hostFunc) signature() string {
	names := strings.NewReplacer("i", "i32,", "I", "i64,")
	return strings.ReplaceAll("("+names.Replace(f.params)+")->("+names.Replace(f.results)+")", ",)", ")")
}

// checkInterface checks a module's imports and exports against what its kind has.
func checkInterface(m *rewrite.Module, kind foreign.Kind) error {
	for _, i := range m.Imports {
		f, ok := findHostFunc(i.Module, i.Name)
		if i.Module == "gojs" {
			return errors.New("it is built for browsers; build it with GOOS=wasip1")
		} else if !ok {
			return fmt.Errorf("it imports %q, which the host does not provide; it provides %s, %s, and the functions of Extism and hyper-mcp", i, abiModule, wasi.Module)
		}
		if isExtism := foreign.Funcs[i.Module] != nil; isExtism && kind == foreign.Forge {
			return fmt.Errorf("it exports forge_call and imports %q; a guest has one interface or the other", i)
		}
		if !kind.MayImport(i.Module) {
			return fmt.Errorf("it imports %q, which a module of kind %s cannot", i, kind)
		}
		if want := f.signature(); i.Signature != want {
			return fmt.Errorf("it imports %q as %s, and the host provides %s", i, i.Signature, want)
		}
	}
	call, hasCall := m.Exports[callExport]
	init, hasInit := m.Exports[initExport]
	_, hasMain := m.Exports["_start"]
	switch {
	case kind != foreign.Forge:
		return kind.Fits(m)
	case hasCall && hasMain && !hasInit:
		return errors.New("it exports forge_call and is built as a program; in Go, build with -buildmode=c-shared")
	case !hasCall:
		return errors.New("it does not export forge_call, and is neither a WASI command nor an Extism plugin; in Go, import abi/guest")
	case call != "(i32,i32)->(i32)":
		return fmt.Errorf("it exports forge_call as %s, and it must be (i32,i32)->(i32)", call)
	case hasInit && init != "()->()":
		return fmt.Errorf("it exports _initialize as %s, and it must be ()->()", init)
	case !m.HasMemory:
		return errors.New("it has no memory, and a guest must define one")
	}
	return nil
}

// link returns the host functions that a module imports, in order.
func link(m *rewrite.Module) (imports []vm.Import) {
	for _, i := range append(slices.Clip(m.Imports), rewrite.Import{Module: rewrite.TickModule, Name: rewrite.TickName}) {
		f, _ := findHostFunc(i.Module, i.Name)
		call := func(h vm.Host, stack []uint64) { f.call(h.(*instance), stack) }
		imports = append(imports, vm.Import{Module: i.Module, Name: i.Name, Params: f.params, Results: f.results, Call: call})
	}
	return imports
}
