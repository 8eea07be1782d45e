package secret

import (
	"bytes"
	"strings"
)

// A Stream redacts a text that comes in pieces, as [Set.Redact] would the whole.
//
// What it holds back depends on the shape of the text and on how many lines a value
// has, and never on whether the text looks like the start of one. A guest that saw
// such a piece withheld could guess the value a byte at a time.
type Stream struct {
	set  *Set
	held []byte
	pass pass
	// No value that starts before lines goes on beyond held, and no hex or base64 of one
	// that starts before digits.
	lines, digits int
}

// Stream returns a new stream.
func (s *Set) Stream() *Stream { return &Stream{set: s} }

// Add takes the next piece, and returns the text that is now safe, which may be piece itself.
func (s *Stream) Add(piece []byte) []byte {
	x := s.index()
	if x == nil {
		return piece
	}
	for i, c := range piece {
		// Digits can be wrapped and escaped, but do not start with a break.
		at := len(s.held) + i
		if isBreak(c) && s.digits == at || !isBreak(c) && !isBase64(c) && strings.IndexByte(escapeStarts+"#;", c) < 0 {
			s.digits = at + 1
		}
	}
	s.held = append(s.held, piece...)
	if bytes.ContainsAny(piece, lineEnds) {
		end := len(s.held)
		for n := 0; n <= x.lineEnds && end >= 0; n++ {
			end = bytes.LastIndexAny(s.held[:end], lineEnds)
		}
		s.lines = max(s.lines, end+1)
	}
	return s.release(x, min(s.lines, s.digits))
}

// End returns the rest. It is not for a text that broke off, which could end within a value.
func (s *Stream) End() []byte {
	if x := s.index(); x != nil {
		return s.release(x, len(s.held))
	}
	return nil
}

func (s *Stream) index() *index {
	if s.set == nil {
		return nil
	}
	return s.set.index.Load()
}

func (s *Stream) release(x *index, end int) []byte {
	if end <= 0 {
		return nil
	}
	p := &s.pass
	out := p.replace(x, s.held, end)
	out = append(out, s.held[min(p.copied, end):end]...)
	p.copied, p.covered = max(p.copied-end, 0), max(p.covered-end, 0)
	s.held, s.lines, s.digits = s.held[end:], s.lines-end, s.digits-end
	return out
}
