package typed

import (
	"math"
	"reflect"
	"strconv"
	"strings"
	"unicode/utf8"
)

// writeDirect appends what encoding/json would, without HTML escaping, or returns nil.
func writeDirect(out []byte, s *shape, v reflect.Value, depth int) []byte {
	switch {
	case depth > maxDirectDepth:
	case s.kind == kindString:
		return writeText(out, v.String())
	case s.kind == kindBool:
		return strconv.AppendBool(out, v.Bool())
	case s.kind == kindInteger && v.CanInt():
		return strconv.AppendInt(out, v.Int(), 10)
	case s.kind == kindInteger && v.CanUint():
		return strconv.AppendUint(out, v.Uint(), 10)
	case s.kind == kindNumber && v.CanFloat():
		// Well within where encoding/json writes no exponent.
		if size := math.Abs(v.Float()); size == 0 || 1e-5 <= size && size < 1e20 {
			return strconv.AppendFloat(out, v.Float(), 'f', -1, s.typ.Bits())
		}
	case (s.kind == kindPointer || s.kind == kindSlice) && v.IsNil():
		return append(out, "null"...)
	case s.kind == kindPointer:
		return writeDirect(out, s.elem, v.Elem(), depth+1)
	case s.kind == kindSlice:
		out = append(out, '[')
		for i := range v.Len() {
			if out = writeDirect(separated(out), s.elem, v.Index(i), depth+1); out == nil {
				return nil
			}
		}
		return append(out, ']')
	case s.kind == kindStruct:
		return writeFields(append(out, '{'), s, v, depth+1)
	}
	return nil
}

func separated(out []byte) []byte {
	if last := out[len(out)-1]; last != '{' && last != '[' {
		return append(out, ',')
	}
	return out
}

func writeFields(out []byte, s *shape, v reflect.Value, depth int) []byte {
	for _, f := range s.fields {
		if !f.isDirect() || f.omitZero { // which asks the type
			return nil
		}
		if value := v.FieldByIndex(f.index); !f.omitEmpty || !isEmpty(value) {
			if out = writeDirect(append(append(separated(out), f.key...), ':'), f.shape, value, depth); out == nil {
				return nil
			}
		}
	}
	return append(out, '}')
}

// isEmpty is as omitempty has it.
func isEmpty(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.String, reflect.Slice, reflect.Map, reflect.Array:
		return v.Len() == 0
	case reflect.Struct:
		return false
	}
	return v.IsZero()
}

func writeText(out []byte, s string) []byte {
	out = append(out, '"')
	for {
		n, wide := plainRun(s)
		if wide && (!utf8.ValidString(s[:n]) || strings.Contains(s[:n], "\u2028") || strings.Contains(s[:n], "\u2029")) {
			return nil
		}
		if out = append(out, s[:n]...); n == len(s) {
			return append(out, '"')
		}
		if i := strings.IndexByte(escaped, s[n]); i >= 0 {
			out = append(out, '\\', escapeLetters[i])
		} else {
			out = append(out, '\\', 'u', '0', '0', '0'+s[n]>>4, "0123456789abcdef"[s[n]&15])
		}
		s = s[n+1:]
	}
}
