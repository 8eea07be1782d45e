package model

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"
)

// A reply may have this many bytes, parts and events.
const (
	maxReplyBytes  = 16 << 20
	maxReplyParts  = 256
	maxReplyEvents = 4 << 20
)

// Reply is a stream's events, put together.
type Reply struct {
	Message
	Usage Usage
	Stop  string
}

// Collect makes a request and assembles the reply. It gives each event to emit, which may
// be nil. On an error the reply has what came before it, without tool calls. Every tool
// call has an ID that no other in the conversation has.
func Collect(ctx context.Context, p Provider, req *Request, emit func(Event)) (Reply, error) {
	stream, cancel := context.WithCancel(ctx)
	defer cancel()
	c := collector{open: map[slot]*part{}}
	var tooMuch error
	err := p.Stream(stream, req, func(e Event) {
		if tooMuch != nil {
			return
		}
		if tooMuch = c.add(e); tooMuch != nil {
			cancel()
		} else if emit != nil {
			emit(e)
		}
	})
	switch {
	case ctx.Err() != nil && (err != nil || c.stop == ""):
		err = ctx.Err()
	case tooMuch != nil:
		err = tooMuch
	case err == nil && c.stop == "":
		err = &Error{Code: ErrCut, Message: "The reply broke off before its end."}
	}
	return c.reply(req, err == nil), err
}

type slot struct {
	kind  string
	index int
}

type part struct {
	kind, id, name  string
	text, signature strings.Builder
}

type collector struct {
	parts        []*part
	open         map[slot]*part
	usage        Usage
	stop         string
	size, events int
}

func (c *collector) add(e Event) error {
	c.size, c.events = c.size+len(e.Text)+len(e.ID)+len(e.Name)+len(e.Signature), c.events+1
	if c.size > maxReplyBytes || c.events > maxReplyEvents {
		return &Error{Code: ErrReply, Message: fmt.Sprintf("The reply is over the limit of %d MiB, or of %d events.", maxReplyBytes>>20, maxReplyEvents)}
	}
	switch e.Type {
	case EventUsage:
		c.usage = e.Usage.sane()
	case EventStop:
		c.stop = e.Stop
	case EventText, EventThinking, EventToolCall:
		at := slot{e.Type, e.Index}
		p := c.open[at]
		// Some servers give every call the index 0, and tell them apart by ID.
		if p == nil || e.ID != "" && p.id != "" && e.ID != p.id && e.Name != "" {
			if len(c.parts) == maxReplyParts {
				return &Error{Code: ErrReply, Message: fmt.Sprintf("The reply has more than %d tool calls and blocks of text.", maxReplyParts)}
			}
			p = &part{kind: e.Type}
			c.parts, c.open[at] = append(c.parts, p), p
		}
		if p.id == "" {
			p.id = e.ID
		}
		if p.name == "" {
			p.name = e.Name
		}
		p.text.WriteString(e.Text)
		p.signature.WriteString(e.Signature)
	}
	return nil
}

// sane keeps a service from winding a budget back, or overflowing it.
func (u Usage) sane() Usage {
	within := func(n, most int) int { return min(max(n, 0), most) }
	u.Input, u.Output = within(u.Input, 1<<28), within(u.Output, 1<<28)
	u.Cached = within(u.Cached, u.Input)
	u.CacheWrite, u.Reasoning = within(u.CacheWrite, u.Input-u.Cached), within(u.Reasoning, u.Output)
	return u
}

func (c *collector) reply(req *Request, whole bool) Reply {
	r := Reply{Message: Message{Role: Assistant}, Usage: c.usage, Stop: c.stop}
	taken := map[string]bool{"": true}
	for _, m := range req.Messages {
		for _, p := range m.Parts {
			taken[p.ID] = true
		}
	}
	for _, p := range c.parts {
		done := Part{Type: p.kind, Text: strings.ToValidUTF8(p.text.String(), "\uFFFD"), Signature: p.signature.String()}
		switch {
		case p.kind == EventToolCall && whole:
			if done.ID = p.id; taken[p.id] {
				done.ID = "call_" + rand.Text()
			}
			done.Name, done.Arguments, done.Text, taken[done.ID] = p.name, done.Text, "", true
			// Some servers report an ordinary end after tool calls.
			if r.Stop == StopEnd {
				r.Stop = StopTools
			}
		case p.kind == EventToolCall, p.kind == EventThinking && !whole, done.Text == "" && done.Signature == "":
			continue
		}
		r.Parts = append(r.Parts, done)
	}
	return r
}
