package providers

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"
)

// maxLogged is how much of each body is logged.
const maxLogged = 4 << 20

// exchange is a line of the payload log. A nil one records nothing.
type exchange struct {
	Time     time.Time `json:"time"`
	Provider string    `json:"provider"`
	Method   string    `json:"method"`
	// URL has no query, and Headers only names.
	URL      string   `json:"url"`
	Headers  []string `json:"headers"`
	Request  string   `json:"request,omitempty"`
	Status   int      `json:"status,omitempty"`
	Response string   `json:"response,omitempty"`
	Error    string   `json:"error,omitempty"`
	Millis   int64    `json:"ms"`

	// mu guards response, since a body may be closed while it is read.
	mu       sync.Mutex
	response []byte
}

// newExchange reads the request's body, and gives it another.
func newExchange(provider string, req *http.Request) *exchange {
	e := &exchange{Time: time.Now().UTC(), Provider: provider, Method: req.Method, URL: req.URL.Scheme + "://" + req.URL.Host + req.URL.Path}
	for name := range req.Header {
		e.Headers = append(e.Headers, name)
	}
	if slices.Sort(e.Headers); req.Body != nil && req.Body != http.NoBody {
		start, _ := io.ReadAll(io.LimitReader(req.Body, maxLogged)) // the rest gives the error again
		e.Request, req.Body = string(start), struct {
			io.Reader
			io.Closer
		}{io.MultiReader(bytes.NewReader(start), req.Body), req.Body}
	}
	return e
}

func (e *exchange) failed(err error) {
	if e != nil {
		e.Error = err.Error()
	}
}

func (e *exchange) answered(resp *http.Response) {
	if e != nil {
		e.Status = resp.StatusCode
	}
}

func (e *exchange) read(p []byte) {
	if e != nil {
		e.mu.Lock()
		defer e.mu.Unlock()
		e.response = append(e.response, p[:min(len(p), maxLogged-len(e.response))]...)
	}
}

func (e *exchange) write(w io.Writer, s *secrets) {
	if e == nil {
		return
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.URL, e.Request, e.Response, e.Error = s.redact(e.URL), s.redact(e.Request), s.redact(string(e.response)), s.redact(e.Error)
	e.Millis = time.Since(e.Time).Milliseconds()
	_ = json.NewEncoder(w).Encode(e) // a log must not fail the request
}

// secrets has the latest credentials that were sent to a service, which may echo them.
type secrets struct {
	mu     sync.Mutex
	values []string
}

// A shorter value would match ordinary text.
const minSecret, maxSecrets = 8, 64

func (s *secrets) add(value string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(value) >= minSecret {
		s.values = append(slices.DeleteFunc(s.values, func(v string) bool { return v == value }), value)
		s.values = s.values[max(0, len(s.values)-maxSecrets):]
	}
}

func (s *secrets) addFrom(req *http.Request) {
	for _, named := range []map[string][]string{req.Header, req.URL.Query()} {
		for name, values := range named {
			if slices.ContainsFunc([]string{"auth", "key", "token", "secret", "cookie", "password", "sig"}, func(word string) bool {
				return strings.Contains(strings.ToLower(name), word)
			}) {
				for _, v := range values {
					s.add(v[strings.LastIndexByte(v, ' ')+1:])
				}
			}
		}
	}
}

func (s *secrets) redact(text string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, v := range s.values {
		text = strings.ReplaceAll(text, v, "[secret]")
	}
	return text
}
