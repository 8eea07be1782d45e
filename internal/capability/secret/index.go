package secret

import "strings"

// lineEnds has NUL for binary protocols, whose frames start with some.
const lineEnds = "\n\x00"

// index finds any of many forms in one pass. It does not change once made.
type index struct {
	// pairs has a bit for each two bytes that a match can start with, which rules
	// out nearly every place in a text at the cost of one load.
	pairs [1 << 16 / 8]byte
	// byFirst has the forms that can start with each byte, once it is unescaped.
	byFirst [256][]*form
	// lineEnds is the most that a form has, but for the space around it.
	lineEnds int
}

func newIndex(forms []form) *index {
	x := &index{}
	for i := range forms {
		f := &forms[i]
		x.lineEnds = max(x.lineEnds, strings.Count(strings.TrimSpace(f.text), "\n")+strings.Count(f.text, "\x00"))
		for first := range 256 {
			if !f.same(f.text[0], byte(first)) {
				continue
			}
			x.byFirst[first] = append(x.byFirst[first], f)
			for second := range 256 {
				if c := byte(second); len(f.text) == 1 || f.same(f.text[1], c) || f.wraps && isBreak(c) {
					x.mark(byte(first), c)
				}
			}
			for _, c := range []byte(escapeStarts) {
				x.mark(byte(first), c)
			}
		}
	}
	for _, c := range []byte(escapeStarts) {
		for second := range 256 {
			x.mark(c, byte(second))
		}
	}
	return x
}

func (x *index) mark(first, second byte) {
	pair := uint16(first)<<8 | uint16(second)
	x.pairs[pair/8] |= 1 << (pair % 8)
}

// next returns the first place from at on where a match may start, or len(b).
func (x *index) next(b []byte, at int) int {
	for ; at+1 < len(b); at++ {
		if pair := uint16(b[at])<<8 | uint16(b[at+1]); x.pairs[pair/8]&(1<<(pair%8)) != 0 {
			break
		}
	}
	return at
}

// longest returns the form with the longest match at the start of b, if any.
func (x *index) longest(b []byte) (best *form, size int) {
	try := func(first byte) {
		for _, f := range x.byFirst[first] {
			if n := f.match(b); n > size {
				best, size = f, n
			}
		}
	}
	try(b[0])
	if c, n := unescape(b, anyEscape); n > 0 && c.bytes[0] != b[0] {
		try(c.bytes[0])
	}
	return best, size
}
