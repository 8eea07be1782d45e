// Package rewrite owns the one pass that an untrusted Wasm binary takes before
// an engine sees it. The pass refuses what the sandbox cannot bound, and adds
// what it needs: a countdown that returns to the host, a stack budget, capped
// tables, and exports through which the state outside memory can be restored.
//
// It checks every index against the module's own counts, so that a guest cannot
// name what was added. Type checking is left to the engine.
package rewrite

import "strings"

// The names that a rewritten module imports and exports.
const (
	// TickModule and TickName are an imported function, () -> i32, which the
	// guest calls when its countdown ends. It returns the next countdown.
	TickModule = reserved + "meter"
	TickName   = "tick"

	// StartExport is the former start function, which would otherwise run
	// during instantiation, and again for every copy of a snapshot.
	StartExport = reserved + "start"
	// StackExport is an i32 global, which is negative after a stack overflow.
	StackExport = reserved + "stack"
	// TaintExport is an i32 global, which becomes 1 when the guest changes
	// something that the host cannot put back: a table, a segment, or a global
	// that holds a reference or a vector.
	TaintExport = reserved + "taint"

	reserved = "forge:"
)

// manifestSection holds a copy of a guest's manifest, so that listing it runs nothing.
const manifestSection = "forge.manifest"

// Countdown is a good value for the tick function to return. It is about half
// a million instructions: the ticks cost under 1%, and come many times a
// millisecond.
const Countdown = 1 << 19

// Module is a rewritten module and the facts learned on the way.
type Module struct {
	Binary []byte
	// Imports are the original module's imports, all of them functions.
	Imports []Import
	// Exports maps each exported function to its signature.
	Exports map[string]string
	// Globals names the exports that hold the guest's mutable numbers.
	Globals []string

	// Manifest is the contents of the custom section [manifestSection], if any.
	Manifest []byte

	HasMemory bool
	HasStart  bool
	// Memory is the initial size of linear memory, in bytes.
	Memory int64
}

// Import is an imported function. A signature reads like "(i32,i64)->(i32)".
type Import struct {
	Module, Name, Signature string
}

func (i Import) String() string { return i.Module + "." + i.Name }

// Rewrite vets wasm and returns its rewritten form. Its time and memory are
// proportional to len(wasm), whatever counts the module declares.
func Rewrite(wasm []byte) (m *Module, err error) {
	defer func() {
		if r := recover(); r != nil {
			refusal, ok := r.(refusal)
			if !ok {
				panic(r)
			}
			m, err = nil, refusal
		}
	}()
	w := &rewriter{Module: Module{Exports: map[string]string{}}, refGlobals: map[uint32]uint32{}}
	w.workLeft = baseWork + workPerByte*int64(len(wasm))
	w.readSections(&reader{data: wasm})
	w.Binary = w.assemble()
	return &w.Module, nil
}

// rewriter holds the sections of the new module while they are written.
type rewriter struct {
	Module

	types     []funcType
	funcTypes []uint32 // of imported functions, then of defined ones
	globals   []global
	tables    uint32
	bodies    uint32

	sections  [sectionCount]section
	dataCount []byte
	names     []byte

	addedTypes map[string]uint32
	// refGlobals maps a function to the added global that holds a reference to it.
	refGlobals map[uint32]uint32
	refInits   writer
	tainted    bool
	workLeft   int64
}

// section is a vector of entries.
type section struct {
	count uint32
	writer
}

type funcType struct{ params, results []byte }

func (t funcType) String() string {
	list := func(types []byte) string {
		names := make([]string, len(types))
		for i, t := range types {
			names[i] = valueTypeNames[t]
		}
		return "(" + strings.Join(names, ",") + ")"
	}
	return list(t.params) + "->" + list(t.results)
}

type global struct {
	mutable    bool
	restorable bool
}

// The tick function is imported after the guest's own imports, so every
// defined function moves up by one. The helpers come last.
func (w *rewriter) tickFunc() uint32   { return uint32(len(w.Imports)) }
func (w *rewriter) chargeFunc() uint32 { return uint32(len(w.funcTypes)) + 1 }
func (w *rewriter) fillFunc() uint32   { return w.chargeFunc() + 1 }
func (w *rewriter) copyFunc() uint32   { return w.chargeFunc() + 2 }

func (w *rewriter) shift(function uint32) uint32 {
	if function >= w.tickFunc() {
		return function + 1
	}
	return function
}

// The added globals follow the guest's own.
func (w *rewriter) fuelGlobal() uint32     { return uint32(len(w.globals)) }
func (w *rewriter) stackGlobal() uint32    { return w.fuelGlobal() + 1 }
func (w *rewriter) taintGlobal() uint32    { return w.fuelGlobal() + 2 }
func (w *rewriter) firstRefGlobal() uint32 { return w.fuelGlobal() + 3 }
