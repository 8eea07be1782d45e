package conversations

import (
	"bufio"
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/session"
	"github.com/forge-wasm/forge-wasm/internal/store"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// dropping breaks a stream a few bytes after a ping and two events.
func dropping(body io.ReadCloser) io.ReadCloser {
	from, to := io.Pipe()
	go func() {
		defer func() { _ = body.Close() }()
		lines := bufio.NewReader(body)
		for blank := 0; blank < 3; {
			line, err := lines.ReadString('\n')
			if _, _ = io.WriteString(to, line); err != nil {
				break
			} else if line == "\n" {
				blank++
			}
		}
		_, _ = io.WriteString(to, "id: half-1\nevent: token\ndata: {")
		_ = to.CloseWithError(io.ErrUnexpectedEOF)
	}()
	return from
}

func TestEverySessionBehavesAlike(t *testing.T) {
	for name, open := range map[string]func(*rig) (session.Session, error){
		"local": func(r *rig) (session.Session, error) { return r.host.Local(r.Context(), "cli:", "") },
		"memory": func(r *rig) (session.Session, error) {
			host := *r.host
			host.DB = nil
			return host.Local(r.Context(), "", "")
		},
		"remote":   func(r *rig) (session.Session, error) { return r.client("ann", nil).Session(r.Context(), "") },
		"dropping": func(r *rig) (session.Session, error) { return r.client("ann", dropping).Session(r.Context(), "") },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, config.Conversations{})
			s, err := open(r)
			r.must(err)
			var seen []string
			result, err := s.Send(t.Context(), &agent.Request{
				Prompt: "call mine__echo", OnEvent: func(e agent.Event) { seen = append(seen, e.Type) },
				Ask: func(_ context.Context, c agent.Call) bool { return c.Tool == "mine__echo" },
			})
			r.must(err)
			r.same(seen, "[thinking status tool_call tool_result text status]")
			r.same([]any{result.Text, result.Turns}, `[{"a":1} 2]`)

			ctx, interrupt := context.WithCancel(t.Context())
			defer interrupt()
			result, err = s.Send(ctx, &agent.Request{Prompt: "hang", OnEvent: func(agent.Event) { interrupt() }})
			r.same([]any{result.Text, err}, "[Half context canceled]")
			entries, err := s.History(t.Context())
			r.must(err)
			r.same([]any{len(entries), entries[len(entries)-1].Text()}, "[6 Half]")

			_, err = s.Send(t.Context(), &agent.Request{Prompt: "call mine__echo", Limits: agent.Limits{Turns: 1}})
			r.same(errors.Is(err, agent.ErrLimit), true)
			_, err = s.Send(t.Context(), &agent.Request{Prompt: "/absent"})
			r.same(errors.Is(err, runtime.ErrNotFound), true)
			info, err := s.Info(t.Context(), "m/listed")
			r.must(err)
			r.same([]any{info.Model.Name, info.Models, info.Tools, info.Mode}, "[m/listed [m/listed] 2 default]")

			before := s.ID()
			r.must(s.Clear(t.Context()))
			entries, err = s.History(t.Context())
			r.same([]any{len(entries), err, s.ID() == before}, "[0 <nil> false]")
		})
	}
}

func TestAQuestionThatTimesOutIsWithdrawn(t *testing.T) {
	r := newRig(t, config.Conversations{AskTimeout: time.Millisecond})
	s, err := r.client("ann", nil).Session(t.Context(), "")
	r.must(err)
	withdrawn := false
	result, err := s.Send(t.Context(), &agent.Request{
		Prompt: "call mine__echo",
		Ask:    func(ctx context.Context, _ agent.Call) bool { <-ctx.Done(); withdrawn = true; return true },
		OnEvent: func(e agent.Event) {
			if e.Type == agent.EventToolResult {
				r.same(withdrawn, true)
			}
		},
	})
	r.must(err)
	r.has(result.Text, "did not allow")
}

func TestTheHoldOfARunThatDiedLapses(t *testing.T) {
	r := newRig(t, config.Conversations{})
	r.host.Lapse = 150 * time.Millisecond
	id := strings.TrimPrefix(r.create("ann"), prefix+"/")
	dead, err := r.host.Hold(t.Context(), "ann", id)
	r.must(err)
	r.has(r.run("ann", prefix+"/"+id, `{"prompt":"mine"}`), `"text":"mine"`)
	_, err = dead.Run(t.Context(), agent.Request{Prompt: "late"})
	r.same(err, session.ErrLost)

	// An empty conversation is not the one to continue.
	r.create("ann")
	for _, archive := range []session.Archive{r.client("ann", nil), session.Stored{DB: r.host.DB, Owner: "ann"}} {
		latest, err := session.Latest(t.Context(), archive)
		r.same([]any{latest, err}, []any{id, nil})
	}
}

func TestALongHistoryIsReadInPages(t *testing.T) {
	r := newRig(t, config.Conversations{})
	h := store.Hold{Owner: "ann", ID: strings.TrimPrefix(r.create("ann"), prefix+"/"), Holder: "test"}
	r.must(r.host.DB.Take(t.Context(), h, time.Time{}))
	for i, text := range []string{strings.Repeat("x", 4<<20), "last"} {
		r.must(r.host.DB.Append(t.Context(), h, i, []byte(`{"typed":"`+text+`"}`), ""))
	}
	all, err := session.ReadAll(t.Context(), r.client("ann", nil), h.ID)
	r.must(err)
	r.same([]any{len(all.Messages), all.Messages[len(all.Messages)-1].Typed}, "[2 last]")
}
