package toon

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

var numeric = lazy.Regexp(`^[+-]?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?$`)

func (e *encoder) primitive(n *node) {
	switch {
	case n.kind == number:
		e.out.WriteString(canonical(n.scalar))
	case n.kind == text && e.needsQuotes(n.scalar):
		e.quoted(n.scalar)
	default:
		e.out.WriteString(n.scalar)
	}
}

func (e *encoder) needsQuotes(s string) bool {
	if s == "" || s == "true" || s == "false" || s == "null" || s[0] == '-' || s[0] == '#' || s[0] == ' ' || s[len(s)-1] == ' ' {
		return true
	}
	for _, c := range []byte(s) {
		switch c {
		case ':', '"', '\\', '[', ']', '{', '}', e.delimiter:
			return true
		}
		if c < ' ' {
			return true
		}
	}
	return s[0] <= '9' && numeric().MatchString(s)
}

func (e *encoder) key(s string) {
	bare := s != ""
	for i, c := range []byte(s) {
		bare = bare && (c == '_' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || i > 0 && (c == '.' || '0' <= c && c <= '9'))
	}
	if bare {
		e.out.WriteString(s)
	} else {
		e.quoted(s)
	}
}

func (e *encoder) quoted(s string) {
	e.out.WriteByte('"')
	for _, c := range []byte(s) {
		if at := strings.IndexByte("\\\"\n\r\t", c); at >= 0 {
			e.out.WriteByte('\\')
			e.out.WriteByte(`\"nrt`[at])
		} else if c < ' ' {
			fmt.Fprintf(&e.out, `\u%04x`, c)
		} else {
			e.out.WriteByte(c)
		}
	}
	e.out.WriteByte('"')
}

// canonical respells a JSON number. It moves digits and never rounds, so a 64-bit
// id survives.
func canonical(n string) string {
	n, negative := strings.CutPrefix(n, "-")
	exponent := 0
	if at := strings.IndexAny(n, "eE"); at >= 0 {
		exponent, _ = strconv.Atoi(n[at+1:]) // package jsonvalue bounds it
		n = n[:at]
	}
	whole, fraction, _ := strings.Cut(n, ".")
	digits := strings.TrimLeft(whole+fraction, "0")
	// point is how many of the digits stand before the decimal point.
	point := len(digits) - len(fraction) + exponent
	switch digits = strings.TrimRight(digits, "0"); {
	case digits == "":
		return "0"
	case point > 21 || point < -5:
		n = fmt.Sprintf("%se%+d", strings.TrimSuffix(digits[:1]+"."+digits[1:], "."), point-1)
	case point <= 0:
		n = "0." + strings.Repeat("0", -point) + digits
	case point < len(digits):
		n = digits[:point] + "." + digits[point:]
	default:
		n = digits + strings.Repeat("0", point-len(digits))
	}
	if negative {
		return "-" + n
	}
	return n
}
