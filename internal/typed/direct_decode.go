package typed

import (
	"reflect"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"
	"unsafe"
)

// In Wasm, encoding/json takes about 100 ns for each byte, and writes to pages that must be
// reset. So the usual types are read and written directly. On anything unusual, wrong or
// in doubt, that gives up and leaves all to encoding/json, which alone words errors and
// runs a type's own methods.

const maxDirectDepth = 100

type reader struct {
	data  []byte
	pos   int
	depth int
}

// readDirect fills the zero value v, with defaults. If it reports false, v may be part filled.
func readDirect(data []byte, s *shape, v reflect.Value, depth int) bool {
	r := reader{data: data, depth: depth}
	return r.value(s, v) && r.peek() == 0 && r.pos == len(data)
}

// peek skips white space, and returns 0 at the end.
func (r *reader) peek() byte {
	for ; r.pos < len(r.data); r.pos++ {
		if c := r.data[r.pos]; c != ' ' && c != '\n' && c != '\t' && c != '\r' {
			return c
		}
	}
	return 0
}

func (r *reader) take(c byte) bool {
	if r.peek() != c {
		return false
	}
	r.pos++
	return true
}

func (r *reader) word(w string) bool {
	if r.peek() != w[0] || len(r.data)-r.pos < len(w) || string(r.data[r.pos:r.pos+len(w)]) != w {
		return false
	}
	r.pos += len(w)
	return true
}

func (r *reader) value(s *shape, v reflect.Value) bool {
	switch s.kind {
	case kindString:
		text, ok := r.text()
		v.SetString(string(text))
		return ok
	case kindBool:
		v.SetBool(r.word("true"))
		return v.Bool() || r.word("false")
	case kindInteger, kindNumber:
		return r.number(v)
	case kindPointer:
		if r.word("null") {
			return true
		}
		v.Set(reflect.New(s.elem.typ))
		return r.value(s.elem, v.Elem())
	case kindSlice:
		return r.items('[', ']', func(i int) bool {
			v.Grow(1)
			v.SetLen(i + 1)
			return r.value(s.elem, v.Index(i))
		}) && (v.Len() > 0 || setEmpty(v))
	case kindStruct:
		return len(s.fields) <= 64 && r.fields(s, v)
	}
	return false
}

func setEmpty(slice reflect.Value) bool {
	slice.Set(reflect.MakeSlice(slice.Type(), 0, 0))
	return true
}

func (r *reader) items(open, end byte, item func(i int) bool) bool {
	if r.depth++; r.depth > maxDirectDepth || !r.take(open) {
		return false
	}
	for i := 0; !r.take(end); i++ {
		if i > 0 && !r.take(',') || !item(i) {
			return false
		}
	}
	r.depth--
	return true
}

func (r *reader) fields(s *shape, v reflect.Value) bool {
	var present uint64
	whole := r.items('{', '}', func(int) bool {
		key, ok := r.text()
		for i, f := range s.fields {
			if ok && f.name == string(key) && present&(1<<i) == 0 {
				present |= 1 << i
				return f.isDirect() && r.take(':') && r.value(f.shape, v.FieldByIndex(f.index))
			}
		}
		return false
	})
	for i, f := range s.fields {
		if whole && present&(1<<i) == 0 && f.fallback != "" {
			whole = f.isDirect() && readDirect([]byte(f.fallback), f.shape, v.FieldByIndex(f.index), r.depth+1)
		}
	}
	return whole
}

func (f *field) isDirect() bool { return !f.quoted && !f.behindPointer && f.decl.IsExported() }

func (r *reader) digits() bool {
	start := r.pos
	for r.pos < len(r.data) && r.data[r.pos]-'0' <= 9 {
		r.pos++
	}
	return r.pos > start
}

// number leaves exponents to encoding/json.
func (r *reader) number(v reflect.Value) bool {
	first := r.peek()
	start := r.pos
	if first == '-' {
		r.pos++
	}
	if whole := r.pos; !r.digits() || r.data[whole] == '0' && r.pos > whole+1 {
		return false
	}
	if r.pos < len(r.data) && r.data[r.pos] == '.' {
		if r.pos++; !r.digits() {
			return false
		}
	}
	switch text := string(r.data[start:r.pos]); {
	case v.CanInt():
		n, err := strconv.ParseInt(text, 10, v.Type().Bits())
		v.SetInt(n)
		return err == nil
	case v.CanUint():
		n, err := strconv.ParseUint(text, 10, v.Type().Bits())
		v.SetUint(n)
		return err == nil
	case v.CanFloat():
		n, err := strconv.ParseFloat(text, v.Type().Bits())
		v.SetFloat(n)
		return err == nil
	}
	return false
}

// plainRun returns how many bytes at the start of s need no escape, and whether any of
// those may be beyond ASCII. It takes eight at a time.
func plainRun(s string) (n int, wide bool) {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	var seen uint64
	for ; n+8 <= len(s); n += 8 {
		w := *(*uint64)(unsafe.Add(unsafe.Pointer(unsafe.StringData(s)), n))
		if ((w-ones*' ')|((w^ones*'"')-ones)|((w^ones*'\\')-ones))&^w&highs != 0 {
			break
		}
		seen |= w
	}
	for ; n < len(s) && s[n] >= ' ' && s[n] != '"' && s[n] != '\\'; n++ {
		seen |= uint64(s[n])
	}
	return n, seen&highs != 0
}

// text returns a string's contents, which may be a part of the data.
func (r *reader) text() (out []byte, ok bool) {
	if !r.take('"') {
		return nil, false
	}
	for {
		rest := r.data[r.pos:]
		n, wide := plainRun(unsafe.String(unsafe.SliceData(rest), len(rest)))
		if n == len(rest) || wide && !utf8.Valid(rest[:n]) {
			return nil, false
		}
		if r.pos += n + 1; rest[n] == '"' && out == nil {
			return rest[:n], true
		}
		if out = append(out, rest[:n]...); rest[n] != '\\' {
			return out, rest[n] == '"'
		}
		c := r.escape()
		if utf16.IsSurrogate(c) && r.pos < len(r.data) && r.data[r.pos] == '\\' {
			r.pos++
			if c = utf16.DecodeRune(c, r.escape()); c == utf8.RuneError {
				return nil, false
			}
		}
		if !utf8.ValidRune(c) {
			return nil, false
		}
		out = utf8.AppendRune(out, c)
	}
}

// The letters of the short escapes, and what they stand for.
const escapeLetters, escaped = `n"\tr/bf`, "\n\"\\\t\r/\b\f"

// escape reads what follows a backslash, and returns -1 if that is not an escape.
func (r *reader) escape() rune {
	rest := r.data[r.pos:]
	for i := range len(escapeLetters) {
		if len(rest) > 0 && rest[0] == escapeLetters[i] {
			r.pos++
			return rune(escaped[i])
		}
	}
	if len(rest) >= 5 && rest[0] == 'u' {
		if c, err := strconv.ParseUint(string(rest[1:5]), 16, 16); err == nil {
			r.pos += 5
			return rune(c)
		}
	}
	return -1
}
