package runtime

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/forge-wasm/forge-wasm/abi"
)

// attachment is a source that the program answers for.
type attachment struct {
	manifest abi.Manifest
	handle   func(ctx context.Context, op string, body []byte) (abi.Status, []byte, error)
	// remote, if set, answers in place of handle.
	remote *remote
}

// Attach adds a whole source, in place of one attached under that name before.
// It offers what m lists, and handle answers the operations of package abi, as a
// guest would. An offer that is not valid is left out; see [Runtime.Problems].
//
// handle is the program's own code and is not sandboxed, so m.Needs is ignored.
// Requests and replies are validated, and the source's limits on time and output
// apply. To fail with a code other than [ErrTool], it returns an [*Error].
func (rt *Runtime) Attach(source string, m abi.Manifest, handle func(ctx context.Context, op string, body []byte) (abi.Status, []byte, error)) error {
	if source == "" || handle == nil {
		return errors.New("attaching a source: it needs a name and a handler")
	}
	return rt.attach(source, &attachment{manifest: m, handle: handle})
}

func (rt *Runtime) attach(source string, a *attachment) error {
	s := attachedSource(source, a)
	err := rt.update(func() error {
		if old := rt.added[source]; old != nil && old.attached == nil {
			return errors.New("a module or registered functions have that name; choose another, or remove them first")
		}
		rt.added[source] = s
		return nil
	})
	if err != nil {
		return fmt.Errorf("attaching %s: %w", source, err)
	}
	return nil
}

func attachedSource(name string, a *attachment) *source {
	s, seen := &source{name: name, attached: a}, map[string]bool{}
	good := func(kind, name string, err error) bool {
		if err == nil && seen[kind+name] {
			err = fmt.Errorf("an earlier %s has the same name", kind)
		}
		if err != nil {
			s.problems = append(s.problems, fmt.Sprintf("its %s %.100q is left out: %v", kind, name, err))
			return false
		}
		seen[kind+name] = true
		return true
	}
	for _, offer := range a.manifest.Tools {
		if t := newTool(name, offer); good("tool", t.local, t.check()) {
			s.tools = append(s.tools, t)
		}
	}
	for _, offer := range a.manifest.Prompts {
		if p := newPrompt(name, offer); good("prompt", p.local, p.check()) {
			s.prompts = append(s.prompts, p)
		}
	}
	for _, offer := range a.manifest.Resources {
		if r := newResource(name, offer); good("resource", r.key(), r.check()) {
			s.resources = append(s.resources, r)
		}
	}
	return s
}

func runAttached[T any](ctx context.Context, rt *Runtime, o operation, decode func(abi.Status, []byte) (*T, *Error)) (*T, error) {
	// To the limits, an operation is the same as a registered function.
	asFunc := &tool{Tool: Tool{Name: o.name}, fn: func(ctx context.Context, body []byte) (abi.Status, []byte, error) {
		return o.source.attached.handle(ctx, o.op, body)
	}}
	status, reply, err := rt.runFunc(ctx, entry{asFunc, o.binding}, o.body)
	if err != nil {
		return nil, err
	}
	result, err := decode(status, reply)
	if err != nil {
		return nil, err
	}
	return result, nil
}

// extensionOp keeps a method from standing for a tool, whose arguments would
// then go unchecked.
const extensionOp = "extension/"

// Extension asks an attached source to answer a method of a protocol extension,
// req.Name, with req.Arguments. The source sees the op "extension/METHOD", and
// replies with a JSON object. The error is an [*Error], with [ErrUnavailable] if
// the view has no such source.
func (v *View) Extension(ctx context.Context, source string, req *Request) (map[string]json.RawMessage, error) {
	type members = map[string]json.RawMessage
	result, err := perform(ctx, v, func(ctx context.Context, v *View, c *catalog) (*members, error) {
		b := c.bindings[source]
		if b == nil || b.source.attached == nil || !slices.ContainsFunc(v.bindings(c), func(b *binding) bool { return b.source.name == source }) {
			return nil, missing{func() *Error { return errorf(ErrUnavailable, "Nothing here answers %.100s.", req.Name) }}
		}
		o := operation{binding: b, name: req.Name, op: extensionOp + req.Name}
		var err error
		if o.body, err = encodeArguments(req.Arguments); err != nil {
			return nil, invalidArguments(o.name, err)
		}
		return runGuest(ctx, v.rt, o, req, decodeValue(o, nil, func(m *members) error {
			if *m == nil {
				return errors.New("it is not an object")
			}
			return nil
		}))
	})
	if err != nil {
		return nil, err
	}
	return *result, nil
}
