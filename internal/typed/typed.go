// Package typed turns a typed Go function into a JSON tool. It owns the mapping
// from Go types and struct tags to JSON Schema 2020-12, the decoding of
// arguments and the encoding of results. It does not validate arguments against
// the schema: the host's call path has done that.
//
// Types mean what they mean to encoding/json. These tags add to them:
//
//	description:"..."  what the field is for
//	enum:"a,b,c"       the allowed values, of the field's type
//	default:"..."      used when the key is absent: plain text for a string, otherwise JSON
//	min:"1" max:"9"    bound a number's value, a string's length, or a slice's or map's size
//	pattern:"..."      a regular expression that a string must match
//	format:"..."       a JSON Schema format, such as uri
//	required:"true"    or "false"; by default a field is required unless it is a
//	                   pointer, has omitempty or omitzero, or has a default
//
// On a slice or array, enum, pattern and format apply to the items. An argument
// may be null only where it is a pointer that is not required.
//
// An output schema holds for every value of the type, so that a tool which has
// done its work is not failed over a zero value. It therefore leaves out min,
// max, pattern and default, and gives enum as examples.
//
// The package is linked into every Go guest, so it keeps to light imports and
// reads neither the clock nor randomness.
package typed

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
)

// Func is a function that takes and returns JSON. It is safe for concurrent use.
type Func struct {
	// InputSchema describes the arguments, and always has the type "object".
	InputSchema json.RawMessage

	// OutputSchema is nil unless every result encodes as a JSON object.
	OutputSchema json.RawMessage

	in   *model
	out  *shape
	call func(context.Context, []byte) (any, error)

	// encodable returns what to give encoding/json in place of a result.
	encodable func(any) any

	// blanks make encoding/json build Out's codecs, yet hold no Out to marshal.
	blanks [2]any
}

// Wrap derives the schemas of fn. In must be a struct, a pointer to one, or a map.
func Wrap[In, Out any](fn func(context.Context, In) (Out, error)) (*Func, error) {
	if fn == nil {
		return nil, errors.New("the tool's function is nil")
	}
	in, err := newModel(reflect.TypeFor[In](), input)
	if err != nil {
		return nil, err
	}
	out, err := newModel(reflect.TypeFor[Out](), output)
	if err != nil {
		return nil, err
	}
	if !in.isObject() {
		return nil, fmt.Errorf("input type %s is not read from a JSON object: use a struct, a pointer to a struct or a map", in.root.typ)
	}
	f := &Func{
		InputSchema: in.schema(),
		in:          in,
		out:         out.root,
		encodable:   encodable[Out](out),
		blanks:      [2]any{[]Out(nil), (*Out)(nil)},
		call: func(ctx context.Context, args []byte) (any, error) {
			var value In
			if err := in.decode(args, &value); err != nil {
				return nil, err
			}
			result, err := fn(ctx, value)
			if err != nil {
				return nil, err
			}
			return result, nil
		},
	}
	if out.isObject() {
		f.OutputSchema = out.schema()
	}
	return f, nil
}

// Call decodes args, applies defaults and returns the function's Out value.
// Empty or null args stand for {}. Args that cannot be decoded give an
// [*ArgumentError], and a panic becomes an error.
func (f *Func) Call(ctx context.Context, args []byte) (out any, err error) {
	defer catch(&err)
	return f.call(ctx, args)
}

// Warm fills encoding/json's caches for In and Out, without running the function
// or any marshaler. A guest is restored to its state after init for every call,
// so a cache that is cold then would be rebuilt each time.
func (f *Func) Warm() {
	for _, blank := range f.blanks {
		_, _ = marshal(blank)
	}
	for _, s := range f.in.structs {
		_ = f.in.unmarshal([]byte("{}"), reflect.New(s.typ).Interface())
	}
	json.Valid([]byte("{}")) // Leaves a scanner in the pool.
}

// catch must be deferred directly.
func catch(err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("panic: %v", r)
	}
}
