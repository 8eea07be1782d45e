package rewrite

// MemoryExport is the name that [Module.WithMemoryExported] adds.
const MemoryExport = reserved + "memory"

// WithMemoryExported returns the binary for an engine that reaches a memory only
// through an export, which a guest need not have.
func (m *Module) WithMemoryExported() []byte {
	if !m.HasMemory {
		return m.Binary
	}
	r, out := &reader{data: m.Binary}, writer{buf: make([]byte, 0, len(m.Binary)+32)}
	out.raw(r.bytes(8)...)
	for !r.done() {
		id := r.byte()
		part := r.part()
		if out.raw(id); id != secExport {
			out.sized(part.data[part.pos:])
			continue
		}
		var exports writer
		exports.u32(part.u32() + 1)
		exports.raw(part.data[part.pos:]...)
		exports.export(MemoryExport, kindMemory, 0)
		out.sized(exports.buf)
	}
	return out.buf
}
