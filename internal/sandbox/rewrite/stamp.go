package rewrite

// Stamp returns wasm with a manifest in its [manifestSection]. Of several such
// sections, the last counts.
func Stamp(wasm, manifest []byte) []byte {
	var section writer
	section.sized([]byte(manifestSection))
	section.raw(manifest...)
	out := writer{buf: append(wasm[:len(wasm):len(wasm)], secCustom)}
	out.sized(section.buf)
	return out.buf
}
