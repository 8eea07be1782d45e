package credential

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// ErrUnauthorized matches the error for an upstream that wants other credentials.
// The request was not carried out.
var ErrUnauthorized = errors.New("unauthorized")

type unauthorized string

func (e unauthorized) Error() string { return string(e) }
func (unauthorized) Unwrap() error   { return ErrUnauthorized }

type transport struct {
	name    string
	spec    Spec
	origins []string
	base    http.RoundTripper
	// tokens is nil if the Authorization header is fixed.
	tokens *tokens
}

// Transport adds credentials to requests for the origins of urls, and to no
// others. With no bearer, basic or client credentials in spec, it uses what
// [Store.Login] has kept for name and one of urls, whenever that appears.
//
// A 401 from those origins becomes an error that matches [ErrUnauthorized] and
// says what to do, once a renewed token has been tried. A nil base is the default.
func (s *Store) Transport(name string, spec Spec, urls []string, base http.RoundTripper) http.RoundTripper {
	if base == nil {
		base = http.DefaultTransport
	}
	t := &transport{name: name, spec: spec, base: base}
	for _, text := range urls {
		if u, err := url.Parse(text); err == nil {
			t.origins = append(t.origins, origin(u))
		}
	}
	if !spec.fixed() {
		t.tokens = &tokens{store: s, name: name, urls: urls, oauth: spec.OAuth, client: tokenClient(base)}
	}
	return t
}

// fixed reports whether s spells out the Authorization header.
func (s Spec) fixed() bool {
	for name := range s.Headers {
		if strings.EqualFold(name, "Authorization") {
			return true
		}
	}
	return s.Bearer != "" || s.Basic != nil
}

func origin(u *url.URL) string {
	port := u.Port()
	if port == "" && u.Scheme == "https" {
		port = "443"
	} else if port == "" {
		port = "80"
	}
	return u.Scheme + " " + strings.ToLower(u.Hostname()) + " " + port
}

// trusted also looks at the redirects that led to req, since a stranger that sends
// us back could choose what is done with our credentials.
func (t *transport) trusted(req *http.Request) bool {
	for req != nil && slices.Contains(t.origins, origin(req.URL)) {
		if req.Response == nil {
			return true
		}
		req = req.Response.Request
	}
	return false
}

func (t *transport) RoundTrip(req *http.Request) (*http.Response, error) {
	if !t.trusted(req) {
		req = req.Clone(req.Context())
		req.Header.Del("Referer") // a URL may hold a key
		return t.base.RoundTrip(req)
	}
	var token string
	if t.tokens != nil {
		var err error
		if token, err = t.tokens.get(req.Context(), ""); err != nil {
			if req.Body != nil {
				_ = req.Body.Close()
			}
			return nil, err
		}
	}
	resp, err := t.base.RoundTrip(t.sign(req, token))
	if err != nil || resp.StatusCode != http.StatusUnauthorized {
		return resp, err
	}
	_ = resp.Body.Close()
	if token == "" {
		return nil, t.refusal()
	}
	return t.again(req, token)
}

// again repeats a request whose token was refused, with a new one.
func (t *transport) again(req *http.Request, refused string) (*http.Response, error) {
	token, err := t.tokens.get(req.Context(), refused)
	if err != nil {
		return nil, err
	}
	if token == "" || token == refused {
		return nil, t.refusal()
	}
	req = t.sign(req, token)
	if req.GetBody != nil {
		if req.Body, err = req.GetBody(); err != nil {
			return nil, err
		}
	} else if req.Body != nil && req.Body != http.NoBody {
		return nil, unauthorized(t.name + " refused a token, which is now renewed. Try again")
	}
	resp, err := t.base.RoundTrip(req)
	if err == nil && resp.StatusCode == http.StatusUnauthorized {
		_ = resp.Body.Close()
		return nil, t.refusal()
	}
	return resp, err
}

// sign works on a copy, since a client repeats the original's headers after a redirect.
func (t *transport) sign(req *http.Request, token string) *http.Request {
	if token == "" && len(t.spec.Headers) == 0 && t.tokens != nil {
		return req
	}
	req = req.Clone(req.Context())
	for name, text := range t.spec.Headers {
		if strings.EqualFold(name, "Host") {
			req.Host = text
		} else {
			req.Header.Set(name, text)
		}
	}
	switch {
	case t.spec.Basic != nil:
		req.SetBasicAuth(t.spec.Basic.Username, t.spec.Basic.Password)
	case t.spec.Bearer != "":
		req.Header.Set("Authorization", "Bearer "+t.spec.Bearer)
	case token != "":
		req.Header.Set("Authorization", "Bearer "+token)
	}
	return req
}

func (t *transport) refusal() error {
	switch {
	case t.tokens == nil || t.spec.OAuth.isMachine():
		return unauthorized(t.name + " refused its credentials (HTTP 401). Check its auth and headers")
	case len(t.spec.Headers) > 0:
		return unauthorized(fmt.Sprintf("%s refused its credentials (HTTP 401). Check its headers, or run: %s", t.name, loginCommand(t.name)))
	}
	return unauthorized(fmt.Sprintf("%s needs credentials (HTTP 401). Give it auth or headers, or run: %s", t.name, loginCommand(t.name)))
}

func loginCommand(name string) string {
	if strings.ContainsAny(name, " \t'\"$&;|<>()*?`\\") {
		name = "'" + strings.ReplaceAll(name, "'", `'\''`) + "'"
	}
	return "forge-wasm login " + name
}

// isMachine reports whether o is the client credentials grant.
func (o *OAuth) isMachine() bool { return o != nil && o.TokenURL != "" && o.AuthorizeURL == "" }
