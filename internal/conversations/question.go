package conversations

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/session"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

const defaultAskTimeout = 5 * time.Minute

// question has an ID of its own, since a model chooses that of the call, and could repeat one.
type question struct {
	session.Question
	// event is the number of the one that put it.
	event    int
	allow    bool
	answered chan struct{}
}

// ask takes silence for a denial.
func (f *feed) ask(ctx context.Context, c agent.Call, patience time.Duration) bool {
	q := &question{Question: session.Question{ID: rand.Text(), Call: &c}, answered: make(chan struct{})}
	data := encode(q.Question)
	f.mu.Lock()
	f.add(session.EventPermission, data)
	f.asked, q.event = q, f.last()
	f.mu.Unlock()

	select {
	case <-q.answered:
	case <-time.After(patience):
	case <-ctx.Done():
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.asked = nil
	f.add(session.EventPermissionResult, encode(session.Question{ID: q.ID, Allow: &q.allow}))
	return q.allow
}

func answer(r *request) (any, error) {
	var a session.Answer
	if err := r.read(&a, maxBody); err != nil {
		return nil, err
	} else if a.Allow == nil {
		return nil, invalid(`The answer is missing. Send {"allow": true} or {"allow": false}.`)
	}
	if f := r.find(r.id); f == nil || !f.answer(r.http.PathValue("question"), *a.Allow) {
		return nil, notFound("No such question is waiting here. It has been answered, has timed out, or is on another replica.")
	}
	return nil, nil
}

func (f *feed) answer(id string, allow bool) (waiting bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	q := f.asked
	if q == nil || q.ID != id {
		return false
	}
	f.asked, q.allow = nil, allow
	close(q.answered)
	return true
}
