// Package authtest owns a strict authorization server for tests, with a resource
// that it protects.
package authtest

import (
	"crypto/rand"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"

	"golang.org/x/oauth2"
)

// The client that is registered from the start.
const (
	ClientID     = "known"
	ClientSecret = "client-s3cret"
)

// Server gives refresh tokens that work once. Set its fields before it is used.
type Server struct {
	// URL is the protected endpoint, and Issuer the authorization server.
	URL, Issuer string
	// Resource and Metadata are what is published.
	Resource, Metadata map[string]any
	// Answer may change what the browser is sent back with.
	Answer func(url.Values)
	// Lifetime is that of access tokens, in seconds.
	Lifetime int

	mu              sync.Mutex
	redirects       map[string]string
	codes           map[string]url.Values
	access, refresh map[string]bool
	grants          []url.Values
	asked           url.Values
}

// New protects handler.
func New(t testing.TB, handler http.Handler) *Server {
	s := &Server{Lifetime: 3600, redirects: map[string]string{}, codes: map[string]url.Values{}, access: map[string]bool{}, refresh: map[string]bool{}}
	issuer, resource := http.NewServeMux(), http.NewServeMux()
	issuer.HandleFunc("GET /.well-known/oauth-authorization-server", func(w http.ResponseWriter, _ *http.Request) { send(w, http.StatusOK, s.Metadata) })
	issuer.HandleFunc("POST /register", s.register)
	issuer.HandleFunc("GET /authorize", s.authorize)
	issuer.HandleFunc("POST /token", s.token)
	resource.HandleFunc("GET /about", func(w http.ResponseWriter, _ *http.Request) { send(w, http.StatusOK, s.Resource) })
	protected := func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		valid := s.access[strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")]
		s.mu.Unlock()
		if valid {
			handler.ServeHTTP(w, r)
			return
		}
		w.Header().Set("WWW-Authenticate", `Bearer resource_metadata="http://`+r.Host+`/about", scope="read"`)
		w.WriteHeader(http.StatusUnauthorized)
	}
	resource.HandleFunc("/mcp", protected)
	resource.HandleFunc("/mcp/", protected)
	first, second := httptest.NewServer(issuer), httptest.NewServer(resource)
	t.Cleanup(first.Close)
	t.Cleanup(second.Close)
	s.Issuer, s.URL = first.URL, second.URL+"/mcp"
	s.Resource = map[string]any{"resource": s.URL, "authorization_servers": []string{s.Issuer}}
	s.Metadata = map[string]any{
		"issuer": s.Issuer, "authorization_endpoint": s.Issuer + "/authorize", "token_endpoint": s.Issuer + "/token",
		"registration_endpoint": s.Issuer + "/register", "code_challenge_methods_supported": []string{"S256"},
		"authorization_response_iss_parameter_supported": true,
	}
	return s
}

func send(w http.ResponseWriter, status int, value any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value)
}

// Revoke ends the access tokens, and with all the refresh tokens too.
func (s *Server) Revoke(all bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if clear(s.access); all {
		clear(s.refresh)
	}
}

// Grants returns the requests for a token so far.
func (s *Server) Grants() []url.Values {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.grants
}

// Asked returns the query of the last visit by a browser.
func (s *Server) Asked() url.Values {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.asked
}

func (s *Server) register(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var client struct {
		Redirects []string `json:"redirect_uris"`
	}
	_ = json.NewDecoder(r.Body).Decode(&client)
	id := rand.Text()
	s.redirects[id] = strings.Join(client.Redirects, " ")
	send(w, http.StatusCreated, map[string]any{"client_id": id})
}

func (s *Server) authorize(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	q := r.URL.Query()
	if q.Get("client_id") != ClientID && s.redirects[q.Get("client_id")] != q.Get("redirect_uri") || q.Get("resource") != s.Resource["resource"] {
		http.Error(w, "bad request", http.StatusBadRequest)
		return
	}
	answer := url.Values{"code": {rand.Text()}, "state": {q.Get("state")}, "iss": {s.Issuer}}
	if s.asked, s.codes[answer.Get("code")] = q, q; s.Answer != nil {
		s.Answer(answer)
	}
	http.Redirect(w, r, q.Get("redirect_uri")+"?"+answer.Encode(), http.StatusFound)
}

func (s *Server) token(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	_ = r.ParseForm()
	form := r.PostForm
	s.grants = append(s.grants, form)
	id, secret, basic := r.BasicAuth()
	if !basic {
		id, secret = form.Get("client_id"), form.Get("client_secret")
	}
	valid := id == ClientID && secret == ClientSecret || s.redirects[id] != ""
	switch asked := s.codes[form.Get("code")]; form.Get("grant_type") {
	case "authorization_code":
		valid = valid && asked.Get("code_challenge") == oauth2.S256ChallengeFromVerifier(form.Get("code_verifier")) &&
			asked.Get("redirect_uri") == form.Get("redirect_uri") && asked.Get("resource") == form.Get("resource")
		delete(s.codes, form.Get("code"))
	case "refresh_token":
		valid = valid && s.refresh[form.Get("refresh_token")] && form.Get("resource") == s.Resource["resource"]
		delete(s.refresh, form.Get("refresh_token"))
	}
	if !valid {
		// Careless servers repeat what they were sent.
		send(w, http.StatusBadRequest, map[string]any{"error": "invalid_grant", "error_description": secret + form.Encode()})
		return
	}
	access, refresh := "s3cret-"+rand.Text(), "s3cret-"+rand.Text()
	s.access[access], s.refresh[refresh] = true, true
	send(w, http.StatusOK, map[string]any{"access_token": access, "refresh_token": refresh, "token_type": "Bearer", "expires_in": s.Lifetime})
}
