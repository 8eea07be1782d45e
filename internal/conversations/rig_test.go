package conversations

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/bridge"
	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/identity"
	"github.com/forge-wasm/forge-wasm/internal/session"
	"github.com/forge-wasm/forge-wasm/internal/store"
	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// obedient is a model that does as the last message says: "call TOOL", "hang" after a
// word, or "flood" with 16 MB. It repeats anything else, a tool's result too.
type obedient struct{}

func (obedient) Stream(ctx context.Context, req *model.Request, emit func(model.Event)) error {
	parts := req.Messages[len(req.Messages)-1].Parts
	text := parts[len(parts)-1].Text
	switch tool, isCall := strings.CutPrefix(text, "call "); {
	case isCall:
		emit(model.Event{Type: model.EventThinking, Text: "hm"})
		emit(model.Event{Type: model.EventToolCall, ID: "c", Name: tool, Text: `{"a":1}`})
	case text == "hang":
		emit(model.Event{Type: model.EventText, Text: "Half"})
		<-ctx.Done()
		return ctx.Err()
	case text == "flood":
		for range 160 {
			emit(model.Event{Type: model.EventThinking, Text: strings.Repeat("x", 100_000)})
		}
		return &model.Error{Code: model.ErrCut, Message: "cut"}
	default:
		for word := range strings.SplitAfterSeq(text, " ") {
			emit(model.Event{Type: model.EventText, Text: word})
		}
	}
	emit(model.Event{Type: model.EventStop, Stop: model.StopEnd})
	return nil
}

// rig is one replica. A token is taken for its caller's name, and "small" has only mine__*.
type rig struct {
	*testing.T
	*API
	url, file string
	host      *session.Host
	settings  atomic.Pointer[config.Conversations]
}

func newRig(t *testing.T, c config.Conversations) *rig {
	return replica(t, c, filepath.Join(t.TempDir(), "forge.db"))
}

func replica(t *testing.T, c config.Conversations, file string) *rig {
	rt, err := runtime.New(t.Context(), runtime.Options{})
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{T: t, file: file}
	r.set(c)
	r.must(rt.Load(t.Context(), "mine", wasmtest.Echo("echo")))
	r.must(rt.Load(t.Context(), "theirs", wasmtest.Echo("echo")))
	models := func(_ context.Context, name string) (*agent.Model, error) {
		return &agent.Model{Provider: obedient{}, Name: "m/" + strings.TrimPrefix(name, "m/"), Context: 1 << 30, Price: &model.Price{}}, nil
	}
	settings := func() agent.Settings {
		return agent.Settings{Allow: []string{"notes__*"}, Limits: agent.Limits{Turns: 10, Tokens: 1 << 30, Cost: 1}}
	}
	r.host = &session.Host{
		Runtime: rt, DB: store.New(file), Agent: agent.New(t.Context(), rt, agent.Options{Models: models, Settings: settings}),
		Model: models, Names: func() []string { return []string{"m/listed"} }, Lapse: time.Hour,
	}
	r.API = New(t.Context(), Options{
		Host: func() *session.Host { return r.host }, Settings: func() config.Conversations { return *r.settings.Load() }, Log: slog.New(slog.DiscardHandler),
	})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		p := identity.Principal{ID: req.Header.Get("Token")}
		if p.ID == "small" {
			p.Scope = &runtime.Scope{Tools: []string{"mine__*"}}
		}
		r.ServeHTTP(w, req.WithContext(identity.With(req.Context(), p)))
	}))
	t.Cleanup(func() {
		r.must(r.Shutdown(context.Background()))
		server.CloseClientConnections()
		server.Close()
		_, _ = rt.Close(), r.host.DB.Close()
	})
	r.url = server.URL
	return r
}

func (r *rig) set(c config.Conversations) {
	c.Enabled = true
	r.settings.Store(&c)
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) same(got, want any) {
	r.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		r.Errorf("got %.300s, want %v", fmt.Sprint(got), want)
	}
}

func (r *rig) has(got any, want string) {
	r.Helper()
	if !strings.Contains(fmt.Sprint(got), want) {
		r.Errorf("got %.500s, want it to have %q", fmt.Sprint(got), want)
	}
}

func (r *rig) open(who, route, body string) *http.Response {
	r.Helper()
	method, path, _ := strings.Cut(route, " ")
	req, err := http.NewRequestWithContext(r.Context(), method, r.url+path, strings.NewReader(body))
	r.must(err)
	req.Header.Set("Token", who)
	resp, err := http.DefaultClient.Do(req)
	r.must(err)
	return resp
}

// want checks the status, and returns the body unless it is a stream.
func (r *rig) want(status int, who, route, body string) string {
	r.Helper()
	resp := r.open(who, route, body)
	defer func() { _ = resp.Body.Close() }()
	var data []byte
	if resp.Header.Get("Content-Type") != "text/event-stream" {
		data, _ = io.ReadAll(resp.Body)
	}
	if resp.StatusCode != status {
		r.Fatalf("%s as %q with %.100s: %d %.300s, want %d", route, who, body, resp.StatusCode, data, status)
	}
	return string(data)
}

// create returns the path of a new conversation.
func (r *rig) create(who string) string {
	r.Helper()
	var c store.Conversation
	r.must(json.Unmarshal([]byte(r.want(201, who, "POST /conversations", "")), &c))
	return "/conversations/" + c.ID
}

type event struct{ id, name, data string }

// reader is an open stream, of which nothing is read unasked.
type reader struct {
	*rig
	resp   *http.Response
	events chan event
}

func (r *rig) listen(who, path, after string) *reader {
	r.Helper()
	s := &reader{r, r.open(who, "GET "+path+"/stream?after="+after, ""), make(chan event)} //nolint:bodyclose // it closes below
	r.same(s.resp.StatusCode, 200)
	go func() {
		defer close(s.events)
		defer func() { _ = s.resp.Body.Close() }()
		_ = bridge.ReadEvents(s.resp.Body, func(id, name string, data []byte) bool {
			select {
			case s.events <- event{id, name, string(data)}:
				return true
			case <-r.Context().Done():
				return false
			}
		})
	}()
	r.same((<-s.events).name, "ping")
	return s
}

// until returns the next event of that name, and the names up to it.
func (s *reader) until(name string) (_ event, names string) {
	s.Helper()
	for e := range s.events {
		if e.name != "ping" {
			names += e.name + " "
		}
		if e.name == name {
			return e, strings.TrimSpace(names)
		}
	}
	s.Fatalf("the stream ended with no %s, after: %s", name, names)
	return event{}, ""
}

// start sends a message, and returns the stream of its run.
func (r *rig) start(who, path, body string) *reader {
	r.Helper()
	var started session.Started
	r.must(json.Unmarshal([]byte(r.want(202, who, "POST "+path+"/messages", body)), &started))
	return r.listen(who, path, started.After)
}

// run returns the data of the run's last event.
func (r *rig) run(who, path, body string) string {
	r.Helper()
	s := r.start(who, path, body)
	defer func() { _ = s.resp.Body.Close() }()
	e, _ := s.until("complete")
	return e.data
}

type transport func(*http.Request) (*http.Response, error)

func (t transport) RoundTrip(r *http.Request) (*http.Response, error) { return t(r) }

// client passes the body of each stream through wrap, unless that is nil.
func (r *rig) client(who string, wrap func(io.ReadCloser) io.ReadCloser) *session.Client {
	return &session.Client{URL: r.url, Transport: transport(func(req *http.Request) (*http.Response, error) {
		req.Header.Set("Token", who)
		resp, err := http.DefaultTransport.RoundTrip(req)
		if err == nil && wrap != nil && strings.HasSuffix(req.URL.Path, "/stream") {
			resp.Body = wrap(resp.Body)
		}
		return resp, err
	})}
}
