package typed

import (
	"encoding/json"
	"reflect"
)

// Encode returns a result of [Func.Call] as JSON, without HTML escaping or a
// trailing newline. Where there is an OutputSchema, a nil map is encoded as an
// empty one and a nil pointer as its zero value, since null is not an object.
func (f *Func) Encode(out any) (data []byte, err error) {
	defer catch(&err)
	if v := reflect.ValueOf(out); v.IsValid() && v.Type() == f.out.typ && (v.Kind() != reflect.Pointer || !v.IsNil() && f.out.elem.kind != kindPointer) {
		if data = writeDirect(make([]byte, 0, 128), f.out, v, 0); data != nil {
			return data, nil
		}
	}
	return marshal(f.encodable(out))
}

func encodable[Out any](m *model) func(any) any {
	t := m.root.typ
	switch {
	case m.isObject() && t.Kind() != reflect.Struct:
		return nonNil
	case needsAddress(t):
		return func(out any) any {
			if value, ok := out.(Out); ok {
				return &value
			}
			return out
		}
	}
	return func(out any) any { return out }
}

func nonNil(out any) any {
	v := reflect.ValueOf(out)
	for v.Kind() == reflect.Pointer {
		if v.IsNil() {
			v = reflect.New(v.Type().Elem())
			out = v.Interface()
		}
		v = v.Elem()
	}
	if v.Kind() == reflect.Map && v.IsNil() {
		return struct{}{}
	}
	return out
}

func marshal(v any) ([]byte, error) {
	var out sink
	enc := json.NewEncoder(&out)
	enc.SetEscapeHTML(false)
	if err := enc.Encode(v); err != nil {
		return nil, err
	}
	return out[:len(out)-1], nil
}

// sink sizes itself to the encoder's single write, which bytes.Buffer does not.
type sink []byte

func (s *sink) Write(p []byte) (int, error) {
	*s = append(*s, p...)
	return len(p), nil
}

func quote(s string) string {
	data, _ := marshal(s) // Every string can be encoded.
	return string(data)
}
