package credential

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/modelcontextprotocol/go-sdk/oauthex"
	"golang.org/x/oauth2"
)

// Login runs MCP's authorization flow for the server at serverURL, and keeps the
// result for [Store.Transport]. visit must get the user to open a page, and not wait
// for that. Login waits until the user has answered or ctx ends. An error may quote
// the server.
func (s *Store) Login(ctx context.Context, name string, spec Spec, serverURL string, base http.RoundTripper, visit func(page string)) error {
	if spec.fixed() || spec.OAuth.isMachine() {
		return errors.New("its credentials are in the config, so a login would not be used. Remove them first")
	}
	server, err := url.Parse(serverURL)
	if err != nil {
		return errors.New("its url is not valid")
	}
	if base == nil {
		base = http.DefaultTransport
	}
	d := discoverer{server, &transport{spec: Spec{Headers: spec.Headers}, origins: []string{origin(server)}, base: base}}
	var given OAuth
	if spec.OAuth != nil {
		given = *spec.OAuth
	}
	a, err := d.authority(ctx, given)
	if err != nil {
		return err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:"+strconv.Itoa(given.CallbackPort))
	if err != nil {
		return fmt.Errorf("cannot wait for the browser: %w. Free the port, or change callback_port", err)
	}
	defer func() { _ = listener.Close() }()
	redirect := "http://" + listener.Addr().String() + callbackPath
	if given.CallbackPort != 0 { // the form in which other clients have it registered
		redirect = strings.Replace(redirect, "127.0.0.1", "localhost", 1)
	}
	client := tokenClient(d)
	cfg, err := a.client(ctx, given, redirect, client)
	if err != nil {
		return err
	}

	state, verifier := rand.Text(), oauth2.GenerateVerifier()
	var target []oauth2.AuthCodeOption
	for name, values := range targetOf(a.resource, given.Audience) {
		target = append(target, oauth2.SetAuthURLParam(name, values[0]))
	}
	visit(cfg.AuthCodeURL(state, append(slices.Clip(target), oauth2.S256ChallengeOption(verifier))...))
	answer, err := awaitAnswer(ctx, listener, state)
	if err != nil {
		return err
	}
	if err := a.accepts(answer); err != nil {
		return err
	}
	token, err := cfg.Exchange(context.WithValue(ctx, oauth2.HTTPClient, client), answer.Get("code"), append(target, oauth2.VerifierOption(verifier))...)
	if err != nil {
		cause, _ := tokenFailure(err)
		return errors.New(cause)
	}
	unlock, err := s.lock(ctx, name)
	if err != nil {
		return err
	}
	defer unlock()
	return s.write(fileName(name, serverURL), &login{token, a.resource, a.TokenEndpoint, cfg.ClientID, cfg.ClientSecret, cfg.Endpoint.AuthStyle})
}

// client is the configured one, or else newly registered.
func (a *authority) client(ctx context.Context, given OAuth, redirect string, via *http.Client) (*oauth2.Config, error) {
	cfg := &oauth2.Config{
		ClientID: given.ClientID, ClientSecret: given.ClientSecret, RedirectURL: redirect, Scopes: given.Scopes,
		Endpoint: oauth2.Endpoint{AuthURL: a.AuthorizationEndpoint, TokenURL: a.TokenEndpoint, AuthStyle: oauth2.AuthStyleInParams},
	}
	if len(cfg.Scopes) == 0 {
		// Some servers give a refresh token only for this scope.
		const offline = "offline_access"
		if cfg.Scopes = a.scopes; len(a.scopes) > 0 && slices.Contains(a.ScopesSupported, offline) && !slices.Contains(a.scopes, offline) {
			cfg.Scopes = append(cfg.Scopes, offline)
		}
	}
	methods := a.TokenEndpointAuthMethodsSupported
	if cfg.ClientID == "" {
		if a.RegistrationEndpoint == "" {
			return nil, errors.New("the authorization server registers no clients by itself. Register one there, with the redirect URI http://localhost:PORT/callback, and set client_id and callback_port in auth.oauth")
		}
		method := "none"
		if len(methods) > 0 && !slices.Contains(methods, method) {
			method = "client_secret_basic"
			if slices.Contains(methods, "client_secret_post") {
				method = "client_secret_post"
			}
		}
		made, err := oauthex.RegisterClient(ctx, a.RegistrationEndpoint, &oauthex.ClientRegistrationMetadata{
			ClientName: "forge-wasm", ApplicationType: "native", RedirectURIs: []string{redirect}, TokenEndpointAuthMethod: method,
			GrantTypes: []string{"authorization_code", "refresh_token"}, ResponseTypes: []string{"code"}, Scope: strings.Join(cfg.Scopes, " "),
		}, via)
		if err != nil {
			// The SDK's other errors quote the answer, which may hold a secret.
			cause := "its answer is not a client"
			if refusal, ok := errors.AsType[*oauthex.ClientRegistrationError](err); ok {
				cause = fmt.Sprintf("%.300q", refusal.ErrorCode+": "+refusal.ErrorDescription)
			} else if failed, ok := errors.AsType[*url.Error](err); ok {
				cause = failed.Err.Error()
			}
			return nil, fmt.Errorf("cannot register with the authorization server: %s. Register a client there, and set auth.oauth.client_id", cause)
		}
		if cfg.ClientID, cfg.ClientSecret, methods = made.ClientID, made.ClientSecret, []string{method}; made.TokenEndpointAuthMethod != "" {
			methods[0] = made.TokenEndpointAuthMethod
		}
	}
	if cfg.ClientSecret != "" && (len(methods) == 0 || slices.Contains(methods, "client_secret_basic")) {
		cfg.Endpoint.AuthStyle = oauth2.AuthStyleInHeader
	}
	return cfg, nil
}

// accepts checks who answered (RFC 9207), so that one server's code never goes to another.
// Endpoints from the config have no issuer, and were not chosen by a server.
func (a *authority) accepts(answer url.Values) error {
	switch {
	case a.Issuer != "" && (answer.Has("iss") || a.AuthorizationResponseIssParameterSupported) && answer.Get("iss") != a.Issuer:
		return fmt.Errorf("the answer is from %.200q, and not from the server that was asked", answer.Get("iss"))
	case answer.Get("code") == "":
		return fmt.Errorf("the authorization server refused: %.300q", strings.TrimSpace(answer.Get("error")+" "+answer.Get("error_description")))
	}
	return nil
}

const callbackPath = "/callback"

// awaitAnswer passes over requests without the state: any page can make one.
func awaitAnswer(ctx context.Context, listener net.Listener, state string) (url.Values, error) {
	answers := make(chan url.Values, 1)
	server := &http.Server{ReadHeaderTimeout: tokenWait, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		answer := r.URL.Query()
		if r.URL.Path != callbackPath || subtle.ConstantTimeCompare([]byte(answer.Get("state")), []byte(state)) != 1 {
			http.Error(w, "This is not the login that forge-wasm is waiting for.", http.StatusBadRequest)
			return
		}
		const page = "forge-wasm has the answer. Close this page, and see the terminal.\n"
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		w.Header().Set("Content-Length", strconv.Itoa(len(page)))
		_, _ = io.WriteString(w, page)
		_ = http.NewResponseController(w).Flush()
		select {
		case answers <- answer:
		default:
		}
	})}
	go func() { _ = server.Serve(listener) }()
	defer func() { _ = server.Close() }()
	select {
	case answer := <-answers:
		return answer, nil
	case <-ctx.Done():
		return nil, fmt.Errorf("no answer came from the browser: %w", context.Cause(ctx))
	}
}
