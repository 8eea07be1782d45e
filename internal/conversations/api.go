// Package conversations owns the HTTP routes under /conversations: what a caller may
// choose, the runs that outlast their requests, and the streams of their events. Who the
// caller is has been settled before it.
package conversations

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"sync"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/identity"
	"github.com/forge-wasm/forge-wasm/internal/session"
	"github.com/forge-wasm/forge-wasm/internal/store"
)

const (
	prefix = "/conversations"
	// maxMessage fits the longest prompt with room for its escapes. maxBody is for the other routes.
	maxMessage = 8 << 20
	maxBody    = 64 << 10
)

// Options are all needed.
type Options struct {
	// Host is called once, by the first request. Its DB is nil where there is no database.
	Host func() *session.Host
	// Settings returns those in force.
	Settings func() config.Conversations
	Log      *slog.Logger
}

// API serves callers whose context has an identity. The HTTP server must bound how long a
// read or a write may take.
type API struct {
	Options
	mux http.ServeMux

	// life is that of every run. ended is closed when they have all ended after it.
	life    context.Context
	stop    context.CancelCauseFunc
	running sync.WaitGroup
	ended   chan struct{}
	once    sync.Once

	// mu guards the rest, and is taken before a feed's.
	mu            sync.Mutex
	feeds         map[string]*feed
	idle          []*feed
	runs, streams tally
}

type route struct {
	method, path string
	// status is that of a success, or zero if handle answers by itself.
	status int
	handle func(*request) (any, error)
}

func routes() []route {
	return []route{
		{"POST", "", http.StatusCreated, create},
		{"GET", "", http.StatusOK, list},
		{"GET", "/info", http.StatusOK, info},
		{"GET", "/{id}", http.StatusOK, history},
		{"DELETE", "/{id}", http.StatusNoContent, remove},
		{"GET", "/{id}/messages", http.StatusOK, history},
		{"POST", "/{id}/messages", http.StatusAccepted, send},
		{"POST", "/{id}/cancel", http.StatusOK, cancel},
		{"POST", "/{id}/permissions/{question}", http.StatusNoContent, answer},
		{"GET", "/{id}/stream", 0, stream},
	}
}

// Routes returns the patterns that the API serves, such as "GET /conversations/{id}".
func Routes() (patterns []string) {
	for _, r := range routes() {
		patterns = append(patterns, r.method+" "+prefix+r.path)
	}
	return patterns
}

// New returns an API whose runs end with ctx.
func New(ctx context.Context, o Options) *API {
	o.Host = sync.OnceValue(o.Host)
	a := &API{Options: o, ended: make(chan struct{}), feeds: map[string]*feed{}}
	a.life, a.stop = context.WithCancelCause(ctx)
	for _, rt := range routes() {
		a.mux.HandleFunc(rt.method+" "+prefix+rt.path, func(w http.ResponseWriter, r *http.Request) { a.serve(rt, w, r) })
	}
	a.mux.HandleFunc("/", a.noRoute)
	return a
}

// Enabled reports whether the operator has turned it on. If not, every request is a 404.
func (a *API) Enabled() bool { return a.Settings().Enabled }

func (a *API) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	switch caller, _ := identity.From(r.Context()); {
	case !a.Enabled():
		fail(w, notFound("This server does not serve conversations. To turn them on, give serve --conversations, or set conversations.enabled in forge.yaml."))
	case caller.ID == "":
		w.Header().Set("WWW-Authenticate", "Bearer")
		fail(w, refusal(http.StatusUnauthorized, "unauthorized")("Conversations need a token. Make one with: forge-wasm token create NAME"))
	case a.Host().DB == nil:
		fail(w, unavailable("There is no database. Set FORGE_WASM_HOME or database_url."))
	default:
		a.mux.ServeHTTP(w, r)
	}
}

func (a *API) noRoute(w http.ResponseWriter, r *http.Request) {
	var allowed []string
	for _, method := range []string{"GET", "POST", "DELETE"} {
		if _, pattern := a.mux.Handler(&http.Request{Method: method, URL: r.URL}); strings.HasPrefix(pattern, method) {
			allowed = append(allowed, method)
		}
	}
	if allowed == nil {
		fail(w, notFound("There is no such route. These are: %s.", strings.Join(Routes(), ", ")))
		return
	}
	w.Header().Set("Allow", strings.Join(allowed, ", "))
	fail(w, refusal(http.StatusMethodNotAllowed, "invalid")("This path takes only %s.", strings.Join(allowed, ", ")))
}

// request is one use of a route.
type request struct {
	*API
	ctx    context.Context
	w      http.ResponseWriter
	http   *http.Request
	caller identity.Principal
	theirs session.Stored
	// id is that of the conversation in the path, which has been found to be the caller's.
	id           string
	conversation store.Conversation
}

func (a *API) serve(rt route, w http.ResponseWriter, req *http.Request) {
	r := &request{API: a, ctx: req.Context(), w: w, http: req, id: req.PathValue("id")}
	r.caller, _ = identity.From(r.ctx)
	r.theirs = session.Stored{DB: a.Host().DB, Owner: r.caller.ID}
	var body any
	var err error
	if r.id != "" {
		r.conversation, err = r.theirs.Get(r.ctx, r.id)
	}
	if err == nil {
		body, err = rt.handle(r)
	}
	switch {
	case err != nil:
		fail(w, a.explain(err))
	case rt.status == http.StatusNoContent:
		w.WriteHeader(rt.status)
	case rt.status != 0:
		write(w, rt.status, body)
	}
}

// read takes no body for an empty object.
func (r *request) read(into any, limit int64) error {
	dec := json.NewDecoder(http.MaxBytesReader(r.w, r.http.Body, limit))
	dec.DisallowUnknownFields()
	err := dec.Decode(into)
	if err == nil {
		if _, err = dec.Token(); err == nil {
			return invalid("The body must be one JSON object.")
		}
	}
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return refusal(http.StatusRequestEntityTooLarge, "too_large")("The body is larger than %d KiB, the most for this route.", limit>>10)
	} else if bad, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && bad.Field != "" {
		return invalid("%s cannot be a JSON %.40s.", strings.TrimPrefix(bad.Field, "Request."), bad.Value)
	} else if ok {
		return invalid("The body must be one JSON object.")
	} else if !errors.Is(err, io.EOF) {
		return invalid("The body does not fit: %.200v.", err)
	}
	return nil
}

func (r *request) query(key string) string { return r.http.URL.Query().Get(key) }

// number is zero if the query does not have it.
func (r *request) number(key string, most int) (int, error) {
	if r.query(key) == "" {
		return 0, nil
	}
	n, err := strconv.Atoi(r.query(key))
	if err != nil || n < 0 || n > most {
		return 0, invalid("%s must be a number from 0 to %d.", key, most)
	}
	return n, nil
}

func write(w http.ResponseWriter, status int, v any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(encode(v)) // the caller has left
}
