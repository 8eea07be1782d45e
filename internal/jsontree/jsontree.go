// Package jsontree owns JSON values that are edited and keep their members' order. A value
// is nil, a bool, a json.Number, a string, a []any or an [*Object].
package jsontree

import (
	"bytes"
	"encoding/json"
	"slices"
)

// Object keeps its members in order.
type Object struct {
	Keys   []string
	Values map[string]any
}

func NewObject() *Object { return &Object{Values: map[string]any{}} }

func (o *Object) Has(key string) bool {
	_, ok := o.Values[key]
	return ok
}

// Set keeps the place of a key that is there, and returns o.
func (o *Object) Set(key string, value any) *Object {
	if !o.Has(key) {
		o.Keys = append(o.Keys, key)
	}
	o.Values[key] = value
	return o
}

func (o *Object) Remove(key string) {
	if o.Has(key) {
		delete(o.Values, key)
		o.Keys = slices.DeleteFunc(slices.Clone(o.Keys), func(k string) bool { return k == key })
	}
}

// Rename does nothing unless from is there and to is not.
func (o *Object) Rename(from, to string) {
	if o.Has(from) && !o.Has(to) {
		o.Keys[slices.Index(o.Keys, from)], o.Values[to] = to, o.Values[from]
		delete(o.Values, from)
	}
}

// Parse takes text that jsonvalue has checked, so it meets no error.
func Parse(raw []byte) any {
	dec := json.NewDecoder(bytes.NewReader(raw))
	dec.UseNumber()
	return next(dec)
}

func next(dec *json.Decoder) any {
	token, _ := dec.Token()
	switch token {
	case json.Delim('{'):
		o := NewObject()
		for dec.More() {
			key, _ := next(dec).(string)
			o.Set(key, next(dec))
		}
		_, _ = dec.Token()
		return o
	case json.Delim('['):
		list := []any{}
		for dec.More() {
			list = append(list, next(dec))
		}
		_, _ = dec.Token()
		return list
	}
	return token
}

func Encode(value any) []byte {
	var b bytes.Buffer
	enc := json.NewEncoder(&b)
	enc.SetEscapeHTML(false)
	var write func(any)
	write = func(value any) {
		switch value := value.(type) {
		case *Object:
			b.WriteByte('{')
			for i, key := range value.Keys {
				if i > 0 {
					b.WriteByte(',')
				}
				write(key)
				b.WriteByte(':')
				write(value.Values[key])
			}
			b.WriteByte('}')
		case []any:
			b.WriteByte('[')
			for i, item := range value {
				if i > 0 {
					b.WriteByte(',')
				}
				write(item)
			}
			b.WriteByte(']')
		default:
			_ = enc.Encode(value) // a scalar that was decoded
			b.Truncate(b.Len() - 1)
		}
	}
	write(value)
	return b.Bytes()
}
