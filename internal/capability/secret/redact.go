package secret

import "strings"

// Redact replaces every value loaded so far with its placeholder, also where it is
// escaped for a URL, JSON or HTML, or encoded in hex or base64. It never changes b,
// and returns b itself when there is nothing to replace.
func (s *Set) Redact(b []byte) []byte {
	if s == nil {
		return b
	}
	x := s.index.Load()
	if x == nil {
		return b
	}
	var p pass
	out := p.replace(x, b, len(b))
	if out == nil {
		return b
	}
	return append(out, b[p.copied:]...)
}

// pass is how far the redaction of a text b has come.
type pass struct {
	last *form
	// b[:copied] is accounted for, and b[:covered] needs no more matches.
	copied, covered int
}

// replace returns b up to the last match that starts before end, redacted, or nil.
func (p *pass) replace(x *index, b []byte, end int) (out []byte) {
	// Places within a match are tried too, or the tail of an overlapping value would remain.
	starts := b[:min(end+1, len(b))]
	for at := x.next(starts, 0); at < end; at = x.next(starts, at+1) {
		f, n := x.longest(b[at:])
		if f == nil || at+n <= p.covered {
			continue
		}
		from, to := f.widen(b, at, at+n)
		p.covered = to
		if f.placeholder == "" {
			continue
		}
		if out == nil {
			out = make([]byte, 0, end+len(f.placeholder))
		}
		if at >= p.copied || f.placeholder != p.last.placeholder {
			out = append(append(out, b[p.copied:max(p.copied, from)]...), f.placeholder...)
		}
		p.copied, p.last = to, f
	}
	return out
}

// RedactString is [Set.Redact] for a string.
func (s *Set) RedactString(text string) string {
	if s == nil || s.index.Load() == nil {
		return text
	}
	return string(s.Redact([]byte(text)))
}

// widen takes in the base64 digits that a value shares with its neighbours.
func (f *form) widen(b []byte, from, to int) (int, int) {
	// The end of an escape stays, or JSON would be left with half of one.
	if f.before && from > 0 && isBase64(b[from-1]) && !endsInEscape(b[:from]) {
		from--
	}
	if f.after && to < len(b) && isBase64(b[to]) {
		to++
	}
	return from, to
}

func endsInEscape(b []byte) bool {
	for size := 2; size <= min(len(b), len(`\u0000`)); size++ {
		if _, n := unescape(b[len(b)-size:], anyEscape); n == size {
			return true
		}
	}
	return false
}

func isBase64(c byte) bool {
	return 'a' <= lower(c) && lower(c) <= 'z' || '0' <= c && c <= '9' || strings.IndexByte("+/-_", c) >= 0
}
