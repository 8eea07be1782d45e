// Package modeltest has loopback servers that speak the wire formats of model APIs, from
// a script. They are written from the documented formats and use no SDK.
package modeltest

import (
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"

	"github.com/forge-wasm/forge-wasm/abi/model"
)

// Turn is one response.
type Turn struct {
	Thinking, Text string
	Calls          []Call
	Usage          model.Usage

	// Status, if not zero, makes it an error with Text as its message.
	Status     int
	RetryAfter string
	// Cut drops the connection after the text. Refuse ends it as the API ends a refusal.
	Cut, Refuse bool
	// Hold, if set, keeps the stream open after the text, until it is closed or the
	// client leaves.
	Hold <-chan struct{}
}

// Call is a tool call in a response.
type Call struct{ ID, Name, Arguments string }

// Request is one that a server got.
type Request struct {
	// URL is the path and the query.
	Method, URL string
	Header      http.Header
	Body        string
}

// An API writes a turn in its wire format. It refuses a request that the real service
// would, and answers a GET with its list of models.
type API func(w http.ResponseWriter, r *http.Request, body []byte, t Turn)

// Server answers each POST with a turn.
type Server struct {
	URL string

	mu       sync.Mutex
	requests []Request
}

// Serve starts a server that gives the turns in order, and fails the test if asked for more.
func Serve(t testing.TB, api API, turns ...Turn) *Server {
	return ServeFunc(t, api, func(n int, _ Request) Turn {
		if n >= len(turns) {
			t.Errorf("the model was asked %d times, and has %d turns", n+1, len(turns))
			return Turn{Status: http.StatusBadRequest, Text: "the script has ended"}
		}
		return turns[n]
	})
}

// ServeFunc starts a server whose nth turn, from 0, is what next returns.
func ServeFunc(t testing.TB, api API, next func(n int, r Request) Turn) *Server {
	s, posts := &Server{}, 0
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		got := Request{r.Method, r.URL.RequestURI(), r.Header.Clone(), string(body)}
		s.mu.Lock()
		n := posts
		if s.requests = append(s.requests, got); r.Method == http.MethodPost {
			posts++
		}
		s.mu.Unlock()
		var turn Turn
		if r.Method == http.MethodPost {
			turn = next(n, got)
		}
		if turn.RetryAfter != "" {
			w.Header().Set("Retry-After", turn.RetryAfter)
		}
		api(w, r, body, turn)
	}))
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	s.URL = server.URL
	return s
}

// Requests returns those so far.
func (s *Server) Requests() []Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.requests)
}

// afterText applies Hold and Cut.
func (t Turn) afterText(w http.ResponseWriter, r *http.Request) {
	_ = http.NewResponseController(w).Flush()
	if t.Hold != nil {
		select {
		case <-t.Hold:
		case <-r.Context().Done():
		}
	}
	if t.Cut {
		panic(http.ErrAbortHandler)
	}
}

// pieces splits a text as a stream would, between characters.
func pieces(text string) (all []string) {
	for piece := range slices.Chunk([]rune(text), max(4, len(text)/64)) {
		all = append(all, string(piece))
	}
	return all
}
