package session

import (
	"context"
	"slices"
	"sync"

	"github.com/google/uuid"

	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

type local struct {
	host  *Host
	owner string

	mu  sync.Mutex
	now *talk
}

// talk is one conversation of a local session, under the session's lock.
type talk struct {
	id     string
	stored bool
	// entries is used only with no database.
	entries []agent.Entry
}

// Local returns a session in the owner's conversation of that ID, or for "" in a new one.
func (h *Host) Local(ctx context.Context, owner, id string) (Session, error) {
	s := &local{host: h, owner: owner, now: &talk{id: id, stored: true}}
	if id == "" {
		return s, s.Clear(ctx)
	}
	_, err := Stored{h.DB, owner}.Get(ctx, id)
	return s, err
}

func (s *local) current() (at *talk, was talk) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.now, *s.now
}

func (s *local) locked(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
}

func (s *local) ID() string {
	_, t := s.current()
	return t.id
}

func (s *local) Clear(context.Context) error {
	s.locked(func() { s.now = &talk{id: uuid.NewString()} })
	return nil
}

func (s *local) Info(ctx context.Context, model string) (*Info, error) {
	return s.host.Info(ctx, model, nil)
}

func (s *local) History(ctx context.Context) ([]agent.Entry, error) {
	_, t := s.current()
	if !t.stored {
		return slices.Clone(t.entries), nil
	}
	all, err := ReadAll(ctx, Stored{s.host.DB, s.owner}, t.id)
	if err != nil {
		return nil, err
	}
	return all.Messages, nil
}

func (s *local) Send(ctx context.Context, given *agent.Request) (*agent.Result, error) {
	req := *given
	req.Caller, req.Scope = "", nil
	at, t := s.current()
	switch {
	case s.host.DB == nil:
		req.Conversation = &agent.Conversation{ID: t.id, Entries: slices.Clone(t.entries)}
		defer s.locked(func() { at.entries = req.Conversation.Entries })
		return s.host.Agent.Run(ctx, &req)
	case !t.stored:
		hold := s.host.newHold(s.owner, t.id)
		defer s.locked(func() { at.stored = hold.isTaken() })
		return hold.Run(ctx, req)
	}
	hold, err := s.host.Hold(ctx, s.owner, t.id)
	if err != nil {
		return &agent.Result{}, err
	}
	return hold.Run(ctx, req)
}
