package gateway

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/credential"
	"github.com/forge-wasm/forge-wasm/internal/hosting"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// reconnectWait is how long a call waits for a server that is expected back.
const reconnectWait = 10 * time.Second

func reportKey(name string) string { return "server:" + name }

// attach puts n's offers in the catalog. Before there are any, the source is there
// all the same, so that a call to it can wait, and a cycle through it shows.
func (l *link) attach(n *standing) error {
	r := hosting.Remote[runtime.Request, runtime.Error]{
		Handle: l.handle, Timeout: n.settings.Timeout, NoMount: n.settings.NoMount,
		Watch: func(uris []string) {
			l.wanted.Store(&uris)
			poke(l.rewatch)
		},
	}
	if n.listed != nil {
		n.offered, n.tools = n.listed.chosen(n.settings)
	} else {
		n.offered, n.tools = new(offers), nil
		r.Await = func(ctx context.Context) *runtime.Error {
			if _, err := l.await(ctx, patience(n.settings)); err != nil {
				return l.unavailable(err)
			}
			return nil
		}
	}
	r.Manifest, r.Route = n.offered.Manifest, slices.Concat([]string{l.id}, n.offered.route)
	err := hosting.AttachRemote(l.set.rt, l.server.Name, r)
	l.attached = l.attached || err == nil
	return err
}

// patience is how long a call waits for a server's first connection.
func patience(s Server) time.Duration {
	if s.Timeout > 0 {
		return max(s.Timeout, 5*time.Second)
	}
	return 30 * time.Second
}

func (l *link) problems(n *standing) (problems []runtime.Problem) {
	messages := slices.Clone(n.offered.problems)
	if n.err != nil {
		message := "it is unavailable: " + reason(n.err)
		if c := l.child.Load(); c != nil && c.lastWords.Load() != nil && !errors.Is(n.err, errCycle) {
			message += fmt.Sprintf("; its last output was %.300q", *c.lastWords.Load())
		}
		messages = append(messages, message)
	}
	for _, message := range messages {
		problems = append(problems, runtime.Problem{Source: l.server.Name, Message: message})
	}
	return problems
}

var errNotYet = errors.New("it has not answered yet")

// await returns a standing with a live session. It waits, up to wait, only for a
// server that is starting or has just been lost.
func (l *link) await(ctx context.Context, wait time.Duration) (*standing, error) {
	var limit <-chan time.Time
	for {
		n := l.now.Load()
		if n.session != nil && n.session.ctx.Err() == nil {
			return n, nil
		}
		if !n.hopeful {
			return nil, n.err
		}
		if l.start(); limit == nil {
			limit = time.After(wait)
		}
		select {
		case <-n.replaced:
			continue
		case <-l.ctx.Done():
			return nil, errStopped
		case <-limit:
		case <-ctx.Done():
		}
		if n.err != nil {
			return nil, n.err
		}
		return nil, errNotYet
	}
}

func (l *link) unavailable(err error) *runtime.Error {
	advice := " Try again shortly."
	if errors.Is(err, errCycle) || errors.Is(err, credential.ErrUnauthorized) {
		advice = ""
	}
	return &runtime.Error{Code: runtime.ErrUnavailable, Message: fmt.Sprintf("The server %s is unavailable: %s.%s", l.server.Name, reason(err), advice)}
}
