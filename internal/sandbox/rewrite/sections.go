package rewrite

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
)

var header = []byte{0, 'a', 's', 'm', 1, 0, 0, 0}

func (w *rewriter) readSections(r *reader) {
	readHeader(r)
	last := -1
	for !r.done() {
		id := r.byte()
		if id >= sectionCount {
			r.malformed("unknown section %d", id)
		}
		part := r.part()
		switch id {
		case secCustom:
			// Debug information is dropped: it no longer matches the code, and
			// reading it delays a deadline by seconds.
			switch part.name() {
			case "name":
				w.names = w.shiftNames(part)
			case manifestSection:
				w.Manifest = bytes.Clone(part.data[part.pos:])
			}
			continue
		case secTag:
			unsupported(exceptions)
		}
		place := slices.Index(sectionOrder, id)
		if place <= last {
			part.malformed("section %d is repeated or out of order", id)
		}
		last = place
		w.readSection(id, part)
		if !part.done() {
			part.malformed("section %d is longer than its contents", id)
		}
	}
	if int(w.bodies) != len(w.funcTypes)-len(w.Imports) {
		r.cutShort()
	}
}

func readHeader(r *reader) {
	switch {
	case len(r.data) == 0:
		refuse("it is empty")
	case !bytes.HasPrefix(header, r.data[:min(4, len(r.data))]):
		refuse(`it is not a Wasm binary: it does not start with "\0asm"; in Go, build with GOOS=wasip1 GOARCH=wasm`)
	}
	switch got := r.bytes(8); {
	case got[6] == 1:
		refuse("it is a WebAssembly component, and only core modules are supported; build it for wasip1 (wasm32-wasip1)")
	case !bytes.Equal(got, header):
		r.malformed("unknown version")
	}
}

func (w *rewriter) readSection(id byte, r *reader) {
	out := &w.sections[id]
	each := func(limit uint32, what string, entry func(*reader, *writer)) {
		out.count = r.count(limit, what)
		for range out.count {
			entry(r, &out.writer)
		}
	}
	switch id {
	case secType:
		each(maxTypes, "types", w.readType)
	case secImport:
		each(maxImports, "imports", w.readImport)
	case secFunction:
		each(maxFunctions, "functions", w.readFunction)
	case secTable:
		each(maxTables, "tables", w.readTable)
	case secMemory:
		each(maxTables, "memories", w.readMemory)
	case secGlobal:
		each(maxGlobals, "globals", w.readGlobal)
	case secExport:
		each(maxExports, "exports", w.readExport)
	case secStart:
		w.readStart(r)
	case secElement:
		elements := uint32(0)
		each(maxSegments, "element segments", func(r *reader, out *writer) {
			elements += w.readElementSegment(r, out, maxElements-elements)
		})
	case secDataCount:
		var count writer
		count.u32(r.count(maxSegments, "data segments"))
		w.dataCount = count.buf
	case secCode:
		out.buf = make([]byte, 0, (len(r.data)-r.pos)*5/4)
		each(maxFunctions, "function bodies", w.readBody)
	case secData:
		each(maxSegments, "data segments", w.readDataSegment)
	}
}

func (w *rewriter) readType(r *reader, out *writer) {
	if form := r.byte(); form != typeFunc {
		r.refuseType(form)
	}
	list := func(what string) []byte {
		n := r.count(maxArity, what)
		for range n {
			r.valueType()
		}
		return r.data[r.pos-int(n) : r.pos]
	}
	t := funcType{params: list("parameters"), results: list("results")}
	w.types = append(w.types, t)
	out.funcType(t)
}

func (w *writer) funcType(t funcType) {
	w.raw(typeFunc)
	w.sized(t.params)
	w.sized(t.results)
}

func (w *rewriter) readImport(r *reader, out *writer) {
	module, name := r.name(), r.name()
	refuseReserved(module)
	switch kind := r.byte(); kind {
	case kindFunc:
	case kindTag:
		unsupported(exceptions)
	case kindTable, kindMemory, kindGlobal:
		if kind == kindMemory {
			readLimits(r)
		}
		refuse("it imports the %s %q, and only functions can be imported; link it so that it defines its own",
			[]string{kindTable: "table", kindMemory: "memory", kindGlobal: "global"}[kind], module+"."+name)
	default:
		r.malformed("unknown kind of import")
	}
	out.sized([]byte(module))
	out.sized([]byte(name))
	out.raw(kindFunc)
	w.readFunction(r, out)
	w.Imports = append(w.Imports, Import{module, name, w.typeOf(uint32(len(w.Imports))).String()})
}

func refuseReserved(name string) {
	if strings.HasPrefix(name, reserved) {
		refuse("it uses the name %q, and names that start with %q belong to the host", name, reserved)
	}
}

func (w *rewriter) readFunction(r *reader, out *writer) {
	t := r.index(len(w.types), "type")
	w.funcTypes = append(w.funcTypes, t)
	out.u32(t)
}

func (w *rewriter) typeOf(function uint32) funcType { return w.types[w.funcTypes[function]] }

func readLimits(r *reader) (lower, upper uint32, bounded bool) {
	flags := r.byte()
	switch {
	case flags >= 0x10:
		r.malformed("unknown kind of limits")
	case flags&0x04 != 0:
		unsupported(memory64)
	case flags&0x02 != 0:
		unsupported(threads)
	case flags&0x08 != 0:
		unsupported(pageSizes)
	}
	lower = r.u32()
	if flags == 0 {
		return lower, 0, false
	}
	return lower, r.u32(), true
}

func (w *rewriter) readTable(r *reader, out *writer) {
	if r.peek() == typeNone {
		unsupported(typedRefs)
	}
	out.raw(r.refType(), 1)
	lower, upper, bounded := readLimits(r)
	if lower > maxTableSize {
		refuse("it declares a table of %d entries, and the limit is %d", lower, maxTableSize)
	}
	if !bounded || upper > maxTableSize {
		upper = maxTableSize
	}
	out.u32(lower)
	out.u32(upper)
	w.tables++
}

// readMemory leaves the memory limit to the allocator, so that compiled code
// does not depend on the operator's settings.
func (w *rewriter) readMemory(r *reader, out *writer) {
	if w.HasMemory {
		unsupported(multiMemory)
	}
	lower, upper, bounded := readLimits(r)
	if !bounded {
		upper = maxMemoryPages
	}
	out.raw(1)
	out.u32(lower)
	out.u32(upper)
	w.HasMemory, w.Memory = true, int64(lower)<<16
}

func (w *rewriter) readGlobal(r *reader, out *writer) {
	t, mutability := r.valueType(), r.byte()
	if mutability > 1 {
		r.malformed("unknown kind of global")
	}
	out.raw(t, mutability)
	w.constant(r, out)
	g := global{mutable: mutability == 1, restorable: t >= typeF64}
	if g.mutable && g.restorable {
		w.Globals = append(w.Globals, globalExport(len(w.globals)))
	}
	w.globals = append(w.globals, g)
}

func globalExport(index int) string { return reserved + "global" + strconv.Itoa(index) }

func (w *rewriter) readExport(r *reader, out *writer) {
	name := r.name()
	refuseReserved(name)
	kind := r.byte()
	var index uint32
	switch kind {
	case kindFunc:
		index = r.index(len(w.funcTypes), "function")
		t := w.typeOf(index)
		w.spend(int64(len(t.params)+len(t.results)) * valueWork)
		w.Exports[name] = t.String()
		index = w.shift(index)
	case kindTable, kindMemory:
		index = r.u32()
	case kindGlobal:
		index = r.index(len(w.globals), "global")
	default:
		r.malformed("unknown kind of export")
	}
	out.export(name, kind, index)
}

func (w *writer) export(name string, kind byte, index uint32) {
	w.sized([]byte(name))
	w.op(kind, index)
}

func (w *rewriter) readStart(r *reader) {
	function := r.index(len(w.funcTypes), "function")
	if t := w.typeOf(function); len(t.params)+len(t.results) > 0 {
		r.malformed("the start function takes or returns values")
	}
	exports := &w.sections[secExport]
	exports.export(StartExport, kindFunc, w.shift(function))
	exports.count++
	w.HasStart = true
}
