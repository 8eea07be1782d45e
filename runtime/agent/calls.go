package agent

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"sync"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/search"
	"github.com/forge-wasm/forge-wasm/internal/selection"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// callsAtOnce bounds the calls of one reply that run together.
const callsAtOnce = 8

var errNotRun error = &runtime.Error{Code: runtime.ErrCanceled, Message: "The run was interrupted, and this call was not made."}

// outcome is what a call gave, and the skill that it put in force, if any.
type outcome struct {
	result *runtime.Result
	err    error
	skill  *Skill
}

// callAll makes a reply's calls together, and saves each result as it comes. The user
// is asked in the model's order, and an edit keeps its place among the calls of its kind. cutOff says that
// the last call is not whole.
func (b *toolbox) callAll(ctx context.Context, parts []model.Part, cutOff bool) error {
	var running sync.WaitGroup
	// edited has the last edit, if any, and filed also the reads since.
	var filed, edited []chan struct{}
	places, unsaved, skills := make(chan struct{}, callsAtOnce), make([]error, len(parts)), make([]*Skill, len(parts))
	for i, p := range parts {
		c, err := b.parse(p)
		if cutOff && i == len(parts)-1 {
			err = invalid("The reply reached its limit in the middle of this call, so it was not made. Do the work in smaller pieces.")
		}
		b.emit(Event{Type: EventToolCall, Call: &c})
		work := b.prepare(ctx, c, err)
		done := make(chan struct{})
		var before []chan struct{}
		switch tool, _ := find(b.catalog, c.Tool); {
		case !selection.Match(b.settings.Edits, c.Tool):
		case onlyReads(tool):
			before, filed = edited, append(filed, done)
		default:
			before, filed, edited = filed, []chan struct{}{done}, []chan struct{}{done}
		}
		places <- struct{}{}
		running.Go(func() {
			defer func() { close(done); <-places }()
			for _, earlier := range before {
				<-earlier
			}
			o := outcome{err: errNotRun}
			if ctx.Err() == nil {
				o = work()
			}
			skills[i], unsaved[i] = o.skill, b.finish(ctx, p, &c, o)
		})
	}
	running.Wait()
	if err := cmp.Or(unsaved...); err != nil {
		return err
	}
	for _, s := range skills {
		if s != nil {
			if err := b.obey(ctx, s); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

// parse reads a model's call, and takes it out of call_tool.
func (b *toolbox) parse(p model.Part) (Call, error) {
	c := Call{ID: p.ID, Tool: p.Name}
	arguments, err := object(p.Arguments)
	if err == nil && b.finder != nil && c.Tool == search.CallTool {
		var inner struct {
			Name      string
			Arguments json.RawMessage
		}
		if json.Unmarshal(arguments, &inner) != nil || inner.Name == "" {
			c.Arguments = arguments
			return c, invalid("call_tool needs the name of a tool, as search_tools gave it.")
		}
		c.Tool = inner.Name
		arguments, err = object(strings.TrimPrefix(string(inner.Arguments), "null"))
	}
	if c.Arguments = arguments; err != nil {
		c.Arguments, _ = json.Marshal(p.Arguments)
		return c, malformed(p.Arguments, err)
	}
	return c, nil
}

func malformed(arguments string, why error) error {
	return invalid("The arguments must be one JSON object: %v. The call was not made. You wrote: %s", why, cutMiddle(arguments, 1000))
}

// prepare decides on a call, asking the user if need be, and returns what makes it.
func (b *toolbox) prepare(ctx context.Context, c Call, err error) func() outcome {
	req := &runtime.Request{Name: c.Tool, Arguments: c.Arguments, Client: runtime.Client{ID: b.req.Caller, Progress: func(p abi.Progress) {
		b.emit(Event{Type: EventToolProgress, Call: &c, Text: cmp.Or(p.Message, progress(p))})
	}}}
	var view *runtime.View
	switch d, isMember := b.member(c.Tool); {
	case err != nil:
	case isMember: // its own calls are asked about
		return func() outcome { return b.delegate(ctx, d, c.Arguments) }
	case b.finder != nil && c.Tool == search.SearchTool:
		return func() (o outcome) {
			o.result, o.err = b.finder.Call(ctx, req)
			return o
		}
	default:
		view, err = b.permit(ctx, c)
	}
	return func() (o outcome) {
		switch {
		case err != nil:
			o.err = err
		case c.Tool == readSkill:
			o = b.readSkill(ctx, req)
		default:
			o.result, o.err = view.Call(ctx, req)
		}
		return o
	}
}

func progress(p abi.Progress) string {
	if p.Total > 0 {
		return fmt.Sprintf("%g of %g", p.Progress, p.Total)
	}
	return fmt.Sprint(p.Progress)
}

func (b *toolbox) finish(ctx context.Context, call model.Part, c *Call, o outcome) error {
	p := resultPart(o.result, o.err)
	if p.ID, p.Name = call.ID, call.Name; o.skill != nil { // instructions are of no use without their middle
		p.Text = o.result.Text()
	}
	err := b.add(ctx, Entry{Message: model.Message{Role: model.User, Parts: []model.Part{p}}, Skill: o.skill})
	b.emit(Event{Type: EventToolResult, Call: c, Text: p.Text, IsError: p.IsError})
	return err
}
