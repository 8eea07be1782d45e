package modules

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/hosting"
	"github.com/forge-wasm/forge-wasm/internal/sandbox"
	"github.com/forge-wasm/forge-wasm/internal/state"
	"github.com/forge-wasm/forge-wasm/runtime"
)

const (
	// blobWait bounds reading one module, and retryAfter is the pause after that has failed.
	blobWait   = time.Minute
	retryAfter = time.Second
)

var errUnread = errors.New("it cannot be read from the database")

// load is one attempt to bring a record into the catalog.
type load struct {
	body   string
	cancel context.CancelFunc
	done   chan struct{}
	// err is guarded by the set's lock.
	err error
}

// Follow keeps rt in step with the records until ctx ends. It returns when those that
// are there now have loaded or failed. Call it once.
func (s *Set) Follow(ctx context.Context, rt *runtime.Runtime) {
	s.ctx, s.rt = ctx, rt
	close(s.following)
	if s.state == nil {
		return
	}
	s.state.OnChange(s.apply)
	for _, r := range s.state.Now().Of(Kind) {
		_ = s.await(ctx, r.Name) // it is among the runtime's problems
	}
}

// apply waits for no module, since other listeners wait for it.
func (s *Set) apply(now *state.Snapshot) {
	s.mu.Lock()
	defer s.mu.Unlock()
	stored := map[string]bool{}
	for _, r := range now.Of(Kind) {
		if stored[r.Name] = true; s.loads[r.Name] == nil || s.loads[r.Name].body != string(r.Body) {
			s.start(r.Name, string(r.Body))
		}
	}
	for name, l := range s.loads {
		if !stored[name] {
			l.cancel()
			delete(s.loads, name)
			_ = hosting.SetStored(s.ctx, s.rt, name, nil) // it fails only once the runtime has closed
			s.rt.Report(reportKey(name), nil)
		}
	}
}

// Retry loads again what has failed, which new limits or keys may suit. It does not wait.
func (s *Set) Retry() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for name, l := range s.loads {
		if l.err != nil {
			s.start(name, l.body)
		}
	}
}

func reportKey(name string) string { return "stored module " + name }

// start needs the lock.
func (s *Set) start(name, body string) {
	old := s.loads[name]
	if old != nil {
		old.cancel()
	}
	ctx, cancel := context.WithCancel(s.ctx)
	l := &load{body: body, cancel: cancel, done: make(chan struct{})}
	s.loads[name] = l
	go func() {
		defer close(l.done)
		err := s.load(ctx, name, body)
		s.mu.Lock()
		defer s.mu.Unlock()
		if ctx.Err() != nil {
			return
		}
		if l.err = err; err == nil {
			if old != nil {
				s.rt.Report(reportKey(name), nil)
			}
			return
		}
		// A version that has been replaced must not go on being served.
		_ = hosting.SetStored(ctx, s.rt, name, nil)
		s.rt.Report(reportKey(name), []runtime.Problem{{Source: name, Message: "the stored module is not loaded: " + err.Error()}})
		if errors.Is(err, errUnread) || errors.Is(err, sandbox.BudgetSpent) || errors.Is(err, runtime.ErrBusy) {
			time.AfterFunc(retryAfter, func() {
				s.mu.Lock()
				defer s.mu.Unlock()
				if ctx.Err() == nil {
					s.start(name, body)
				}
			})
		}
	}()
}

func (s *Set) load(ctx context.Context, name, body string) error {
	var r record
	if json.Unmarshal([]byte(body), &r) != nil {
		return errors.New("its record is damaged; upload it again")
	}
	select {
	case s.describing <- struct{}{}:
		defer func() { <-s.describing }()
	case <-ctx.Done():
		return ctx.Err()
	}
	return hosting.SetStored(ctx, s.rt, name, &hosting.StoredModule{Digest: r.Digest, Size: r.Size, Signature: r.Signature, Open: func(ctx context.Context) ([]byte, error) {
		ctx, cancel := context.WithTimeout(ctx, blobWait)
		defer cancel()
		wasm, err := s.state.DB.Blob(ctx, Kind, name)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", errUnread, err)
		}
		return wasm, nil
	}})
}

// await returns the outcome of the latest attempt to load a module.
func (s *Set) await(ctx context.Context, name string) error {
	for finished := (*load)(nil); ; {
		s.mu.Lock()
		l := s.loads[name]
		s.mu.Unlock()
		switch l {
		case nil:
			return nil
		case finished:
			return l.err
		}
		if err := wait(ctx, l.done); err != nil {
			return err
		}
		finished = l
	}
}
