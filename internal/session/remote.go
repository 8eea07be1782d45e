package session

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/store"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// cancelWait is how long an interrupted Send waits for the server to end the run.
const cancelWait = 10 * time.Second

type remote struct {
	client *Client
	id     atomic.Pointer[string]
}

// Session returns one in the conversation of that ID, or for "" in a new one.
func (c *Client) Session(ctx context.Context, id string) (_ Session, err error) {
	s := &remote{client: c}
	if s.id.Store(&id); id != "" {
		_, err = c.Read(ctx, id, 0, 1)
	}
	return s, err
}

func (s *remote) ID() string { return *s.id.Load() }

func (s *remote) Clear(context.Context) error {
	s.id.Store(new(""))
	return nil
}

func (s *remote) Info(ctx context.Context, model string) (*Info, error) {
	info := new(Info)
	if err := s.client.do(ctx, http.MethodGet, "/info?model="+url.QueryEscape(model), nil, info); err != nil {
		return nil, err
	}
	return info, nil
}

func (s *remote) History(ctx context.Context) ([]agent.Entry, error) {
	id := s.ID()
	if id == "" {
		return nil, nil
	}
	all, err := ReadAll(ctx, s.client, id)
	if err != nil {
		return nil, err
	}
	return all.Messages, nil
}

func (s *remote) Send(ctx context.Context, req *agent.Request) (*agent.Result, error) {
	fresh := s.ID() == ""
	if fresh {
		var made store.Conversation
		if err := s.client.do(ctx, http.MethodPost, "", nil, &made); err != nil {
			return &agent.Result{}, err
		}
		s.id.Store(&made.ID)
	}
	if ctx.Err() != nil {
		return &agent.Result{}, ctx.Err()
	}
	// An interrupt must not leave it unknown whether the run began, nor lose its end.
	lasting, end := context.WithCancel(context.WithoutCancel(ctx))
	defer end()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(cancelWait, end) })()

	f := &follower{client: s.client, path: pathOf(s.ID()), req: req, user: ctx}
	var started Started
	err := s.client.do(lasting, http.MethodPost, f.path+"/messages", Message{*req, new(req.Ask != nil)}, &started)
	if err == nil {
		f.after = started.After
		err = f.follow(lasting)
	} else if refused, ok := errors.AsType[*Failure](err); fresh && ok && refused.Status/100 == 4 {
		// Left empty, it would be the one that --continue takes.
		_ = s.client.Delete(lasting, s.ID())
		s.id.Store(new(""))
	}
	if err != nil && ctx.Err() != nil {
		err = ctx.Err()
	}
	return &f.result, err
}
