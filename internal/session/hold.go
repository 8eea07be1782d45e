package session

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/store"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

const (
	beatEvery = time.Second
	// defaultLapse is short, since it is how long a resume waits after a kill. If a run that
	// is alive overstays it, that run fails, and the conversation stays in order.
	defaultLapse = 5 * time.Second
	maxTitle     = 80
)

// Hold is the sole right to add to a conversation, among all that share the database.
type Hold struct {
	host    *Host
	claim   store.Hold
	entries []agent.Entry
	// taken is closed once the database has the claim.
	taken chan struct{}
}

// newHold is for a conversation that is yet to be stored.
func (h *Host) newHold(owner, id string) *Hold {
	return &Hold{host: h, claim: store.Hold{Owner: owner, ID: id, Holder: rand.Text()}, taken: make(chan struct{})}
}

// Hold claims a stored conversation, and [Hold.Run] must follow. If another run has it,
// Hold waits to see whether that is alive, and then returns [ErrBusy].
func (h *Host) Hold(ctx context.Context, owner, id string) (*Hold, error) {
	hold := h.newHold(owner, id)
	if err := hold.take(ctx); err != nil {
		return nil, err
	}
	t, err := ReadAll(ctx, Stored{h.DB, owner}, id)
	if err != nil {
		hold.release(ctx)
		return nil, err
	}
	hold.entries = t.Messages
	return hold, nil
}

func (h *Hold) take(ctx context.Context) error {
	db, lapse := h.host.DB, cmp.Or(h.host.Lapse, defaultLapse)
	var first time.Time
	for began := time.Now(); ; {
		c, err := Stored{db, h.claim.Owner}.Get(ctx, h.claim.ID)
		if err != nil {
			return err
		}
		if first.IsZero() {
			first = c.Beat
		}
		switch {
		// The wait is timed too, since the holder's clock may be ahead.
		case c.Beat.IsZero(), time.Since(c.Beat) > lapse, time.Since(began) > lapse && c.Beat.Equal(first):
			// An interrupt must not leave it unknown whether the claim was made.
			if err := db.Take(context.WithoutCancel(ctx), h.claim, c.Beat); err == nil {
				close(h.taken)
				return nil
			} else if !errors.Is(err, store.ErrConflict) {
				return err
			}
		case !c.Beat.Equal(first):
			return ErrBusy
		}
		if !pause(ctx, beatEvery/10) {
			return ctx.Err()
		}
	}
}

// release can fail, since the claim then lapses.
func (h *Hold) release(ctx context.Context) {
	if h.isTaken() {
		_ = h.host.DB.Release(context.WithoutCancel(ctx), h.claim)
	}
}

func (h *Hold) isTaken() bool {
	select {
	case <-h.taken:
		return true
	default:
		return false
	}
}

// Run is [agent.Agent.Run] in the conversation, and gives the hold up. The error of a
// run that was stopped is the cause of that.
func (h *Hold) Run(ctx context.Context, req agent.Request) (*agent.Result, error) {
	defer h.release(ctx)
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	// The beat goes on through an interrupt, until the last entry is saved.
	alive, end := context.WithCancel(context.WithoutCancel(ctx))
	var beating sync.WaitGroup
	defer beating.Wait()
	defer end()
	beating.Go(func() { h.beat(alive, stop) })

	req.Conversation = &agent.Conversation{ID: h.claim.ID, Entries: h.entries, Save: h.save}
	result, err := h.host.Agent.Run(ctx, &req)
	if cause, ok := errors.AsType[*Failure](context.Cause(ctx)); ok && err != nil {
		err = cause
	}
	return result, err
}

// beat outlasts an outage of the database, which ends the run only if an entry meets it.
func (h *Hold) beat(ctx context.Context, stop context.CancelCauseFunc) {
	for pause(ctx, beatEvery) {
		if !h.isTaken() {
			continue
		}
		if asked, err := h.host.DB.Renew(ctx, h.claim); errors.Is(err, store.ErrConflict) {
			stop(ErrLost)
		} else if asked {
			stop(ErrStopped)
		}
	}
}

func (h *Hold) save(ctx context.Context, index int, e agent.Entry) error {
	body, err := json.Marshal(e)
	if err == nil && !h.isTaken() {
		if _, err = h.host.DB.CreateConversation(ctx, h.claim.Owner, h.claim.ID, ""); err == nil {
			err = h.take(ctx)
		}
	}
	if err == nil {
		title := ""
		if index == 0 {
			title = Title(cmp.Or(e.Typed, e.Text()))
		}
		err = h.host.DB.Append(ctx, h.claim, index, body, title)
	}
	if errors.Is(err, store.ErrConflict) {
		return ErrLost
	}
	return err
}

// Title returns the start of a text, on one line.
func Title(text string) string {
	words := strings.Fields(fmt.Sprintf("%.*s", 10*maxTitle, strings.TrimSpace(text)))
	return strings.TrimSpace(fmt.Sprintf("%.*s", maxTitle, strings.Join(words, " ")))
}

// pause returns false if ctx ends first.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
