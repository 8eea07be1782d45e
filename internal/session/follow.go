package session

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/bridge"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

const (
	// silence is three of a server's pings. A stream with nothing for so long is taken up anew.
	silence = 45 * time.Second
	// retryFor is how long a server may be out of reach in the middle of a run.
	retryFor = 30 * time.Second
	// maxPartial is the most of a reply that is kept in case its run's end never comes.
	maxPartial = 16 << 20
)

// follower gives a request the events of its run on a server.
type follower struct {
	client *Client
	path   string
	req    *agent.Request
	// user ends with an interrupt.
	user context.Context

	// after is the ID of the last event that was handled.
	after string
	// heard is when the last connection that had events ended.
	heard time.Time
	// reply is the text since the last tool call.
	reply strings.Builder

	// asked is the ID of the last question, and withdraw returns once that is no longer put.
	asked    string
	withdraw func()

	result   agent.Result
	complete bool
	failure  error
}

// follow returns when the run has ended, and cancels it if the user leaves first.
func (f *follower) follow(ctx context.Context) error {
	ctx, end := context.WithCancel(ctx)
	var canceling sync.WaitGroup
	defer canceling.Wait()
	defer end()
	// The run is named, so that a request that comes late does not cancel the next.
	cancel := f.path + "/cancel?after=" + url.QueryEscape(f.after)
	canceling.Go(func() {
		select {
		case <-f.user.Done():
			f.post(ctx, cancel, nil)
		case <-ctx.Done():
		}
	})
	f.withdraw, f.heard = func() {}, time.Now()
	defer func() { f.withdraw() }()

	err := persist(ctx, &f.heard, func() error { return f.read(ctx) })
	if f.complete {
		return f.failure
	}
	f.result.Text = f.reply.String()
	return failure(CodeUnavailable, "The run's stream was lost, and the run may be going on. What it has saved can be continued. %v", err)
}

// persist repeats do until it succeeds or is refused for good, or retryFor has passed since.
func persist(ctx context.Context, since *time.Time, do func() error) error {
	for {
		err := do()
		f, _ := errors.AsType[*Failure](err)
		final := f != nil && f.Status != 0 && f.Status < 500 && f.Status != http.StatusTooManyRequests
		waited := time.Since(*since)
		if err == nil || final || waited > retryFor || !pause(ctx, min(50*time.Millisecond+waited/2, 2*time.Second)) {
			return err
		}
	}
}

// post can fail: the stream tells of a run that goes on, or of a question that timed out.
func (f *follower) post(ctx context.Context, path string, body any) {
	_ = persist(ctx, new(time.Now()), func() error { return f.client.do(ctx, http.MethodPost, path, body, nil) })
}

// read handles the events of one connection, and returns nil after the run's last.
func (f *follower) read(ctx context.Context) error {
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	watchdog := time.AfterFunc(silence, hangUp)
	defer watchdog.Stop()
	resp, err := f.client.open(ctx, http.MethodGet, f.path+"/stream", nil, http.Header{"Accept": {"text/event-stream"}, "Last-Event-Id": {f.after}})
	if err != nil {
		return err
	}
	defer func() { _ = resp.Body.Close() }()
	alive := false
	err = bridge.ReadEvents(watched{resp.Body, watchdog}, func(id, name string, data []byte) bool {
		if f.handle(name, data); id != "" {
			f.after = id
		}
		alive = true
		return !f.complete
	})
	if alive {
		f.heard = time.Now()
	}
	return err
}

// watched runs the timer only while a read waits.
type watched struct {
	io.Reader
	timer *time.Timer
}

func (w watched) Read(p []byte) (int, error) {
	w.timer.Reset(silence)
	defer w.timer.Stop()
	return w.Reader.Read(p)
}

// handle skips what it does not know, which a newer server may send.
func (f *follower) handle(name string, data []byte) {
	switch name {
	case EventComplete:
		var c Complete
		if err := json.Unmarshal(data, &c); err != nil {
			c.Error, c.Code = "The end of the run cannot be read: "+err.Error(), string(model.ErrReply)
		}
		if f.result, f.complete = c.Result, true; c.Error != "" {
			f.failure = &Failure{Message: c.Error, Code: c.Code}
		}
	case EventPermission:
		var q Question
		if json.Unmarshal(data, &q) == nil && q.Call != nil && q.ID != f.asked {
			f.ask(q)
		}
	case EventPermissionResult:
		f.withdraw()
	case EventGap:
		f.emit(agent.Event{Type: agent.EventNotice, Text: "The connection fell behind, and some of the run is not shown. The conversation has it all."})
	case EventToken:
		name = agent.EventText
		fallthrough
	case agent.EventThinking, agent.EventToolCall, agent.EventToolProgress, agent.EventToolResult, agent.EventStatus, agent.EventNotice:
		var e agent.Event
		err := json.Unmarshal(data, &e)
		// A front counts on an event having what its type promises.
		if e.Type = name; err == nil && (e.Call != nil || !strings.HasPrefix(name, "tool_")) && (e.Status != nil || name != agent.EventStatus) {
			f.emit(e)
		}
	}
}

func (f *follower) emit(e agent.Event) {
	switch {
	case e.Type == agent.EventStatus:
		f.result.Status = *e.Status
	case e.Agent != "":
	case e.Type == agent.EventToolCall:
		f.reply.Reset()
	case e.Type == agent.EventText && f.reply.Len() < maxPartial:
		f.reply.WriteString(e.Text)
	}
	if f.req.OnEvent != nil {
		f.req.OnEvent(e)
	}
}

// ask does not wait for the user, since the stream may say that the question has timed out.
func (f *follower) ask(q Question) {
	f.withdraw()
	ctx, cancel := context.WithCancel(f.user)
	var asking sync.WaitGroup
	f.asked, f.withdraw = q.ID, func() { cancel(); asking.Wait() }
	asking.Go(func() {
		if allow := f.req.Ask != nil && f.req.Ask(ctx, *q.Call); ctx.Err() == nil {
			f.post(ctx, f.path+"/permissions"+pathOf(q.ID), Answer{&allow})
		}
	})
}
