package conversations

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/identity"
	"github.com/forge-wasm/forge-wasm/internal/session"
	"github.com/forge-wasm/forge-wasm/internal/store"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

const defaultRuns, defaultCallerRuns = 32, 4

var (
	errShutdown = &session.Failure{Code: session.CodeUnavailable, Message: "The server is shutting down. The conversation is saved, and can be continued."}
	errExpired  = &session.Failure{Code: session.CodeCanceled, Message: "The run has stopped, because its token expired or was revoked."}
)

// tally counts what each caller has under way.
type tally struct {
	all int
	of  map[string]int
}

func (t *tally) take(caller string, each, all int, what, fix string) error {
	switch {
	case t.of[caller] >= each:
		return tooMany("You have %d %s, which is the most. %s", t.of[caller], what, fix)
	case t.all >= all:
		return unavailable("The server has %d %s, which is the most. Try again later.", t.all, what)
	case t.of == nil:
		t.of = map[string]int{}
	}
	t.all++
	t.of[caller]++
	return nil
}

func (t *tally) give(caller string) {
	t.all--
	if t.of[caller]--; t.of[caller] == 0 {
		delete(t.of, caller)
	}
}

// send starts a run, which outlasts the request and not its credential.
func send(r *request) (any, error) {
	var m session.Message
	if err := r.read(&m, maxMessage); err != nil {
		return nil, err
	}
	req := m.Request
	if err := r.permit(&req); err != nil {
		return nil, err
	}
	if strings.TrimSpace(req.Prompt) == "" && r.conversation.Entries == 0 {
		return nil, invalid(`The prompt is empty. Send {"prompt": "what to do"}.`)
	}
	ctx, stop := context.WithCancelCause(r.life)
	f, after, err := r.begin(stop)
	if err != nil {
		stop(nil)
		return nil, err
	}
	hold, err := r.Host().Hold(r.ctx, r.theirs.Owner, r.id)
	if err != nil {
		r.end(f, r.caller.ID, nil)
		return nil, err
	}

	req.Caller, req.Scope = r.caller.ID, r.caller.Scope
	req.OnEvent = func(e agent.Event) {
		if e.Type == agent.EventText {
			e.Type = session.EventToken
		}
		f.publish(e.Type, e)
	}
	a := r.API
	if m.Ask == nil || *m.Ask {
		req.Ask = func(ctx context.Context, c agent.Call) bool {
			return f.ask(ctx, c, cmp.Or(a.Settings().AskTimeout, defaultAskTimeout))
		}
	}
	unwatch := context.AfterFunc(identity.Lifetime(r.ctx), func() { stop(errExpired) })
	go func() {
		defer unwatch()
		a.end(f, req.Caller, a.completion(hold.Run(ctx, req)))
	}()
	return session.Started{After: after}, nil
}

func (a *API) completion(result *agent.Result, err error) []byte {
	c := session.Complete{Result: *result}
	if err != nil {
		f := a.explain(err)
		c.Error, c.Code = f.Message, f.Code
	}
	data := encode(c)
	if len(data) > maxEvent {
		c.Text, c.Error, c.Code = "", "The answer is too large for an event. The conversation's messages have it.", "too_large"
		return encode(c)
	}
	return data
}

// begin takes a place for a run, and returns the ID that comes before its first event.
func (r *request) begin(stop context.CancelCauseFunc) (_ *feed, after string, _ error) {
	s := r.Settings()
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.life.Err() != nil {
		return nil, "", errShutdown
	}
	f := r.use(r.id)
	defer r.leave(f)
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.stop != nil {
		return nil, "", session.ErrBusy
	}
	err := r.runs.take(r.caller.ID, cmp.Or(s.RunsPerCaller, defaultCallerRuns), cmp.Or(s.Runs, defaultRuns), "runs under way", "Wait for one to end, or cancel it.")
	if err != nil {
		return nil, "", err
	}
	r.running.Add(1)
	f.users++
	f.stop, f.began = stop, f.last()
	return f, f.id(f.began), nil
}

// end frees the run's place as its last event appears, so that whoever reads that can send
// the next message. complete is nil for a run that did not start.
func (a *API) end(f *feed, caller string, complete []byte) {
	defer a.running.Done()
	a.mu.Lock()
	defer a.mu.Unlock()
	a.runs.give(caller)
	defer a.leave(f)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.stop(nil)
	if f.stop = nil; complete != nil {
		f.add(session.EventComplete, complete)
		f.ended = f.last()
	}
	f.wake()
}

// cancel does not wait for the run to end. With after, it is only for the run that began there.
func cancel(r *request) (any, error) {
	type outcome struct {
		Canceled bool `json:"canceled"`
	}
	after := r.query("after")
	if f := r.find(r.id); f != nil {
		if canceled, known := f.cancel(after); known {
			return outcome{canceled}, nil
		}
	}
	err := r.theirs.DB.AskToStop(r.ctx, r.theirs.Owner, r.id)
	if errors.Is(err, store.ErrNotFound) {
		return outcome{false}, nil
	}
	return outcome{true}, err
}

// cancel says with known that the run is, or was, in this process.
func (f *feed) cancel(after string) (canceled, known bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.stop != nil && (after == "" || after == f.id(f.began)) {
		f.stop(session.ErrStopped)
		return true, true
	}
	return false, strings.HasPrefix(after, f.epoch+"-")
}

// Shutdown refuses new runs, ends those under way, and waits until they have saved their
// entries or ctx ends. Streams then end, after their last events.
func (a *API) Shutdown(ctx context.Context) error {
	a.once.Do(func() {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.stop(errShutdown)
		go func() {
			a.running.Wait()
			close(a.ended)
		}()
	})
	select {
	case <-a.ended:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
