package credential

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
	"golang.org/x/sync/singleflight"
)

// tokenWait bounds one exchange with an authorization server.
const tokenWait = 30 * time.Second

// tokens supplies one upstream's access token.
type tokens struct {
	store  *Store
	name   string
	urls   []string
	oauth  *OAuth
	client *http.Client

	// granted is the token of the client credentials, which is never stored.
	granted  atomic.Pointer[oauth2.Token]
	renewing singleflight.Group
}

// tokenClient follows no redirect, since a request's body holds secrets.
func tokenClient(base http.RoundTripper) *http.Client {
	return &http.Client{Transport: base, Timeout: tokenWait, CheckRedirect: func(*http.Request, []*http.Request) error {
		return http.ErrUseLastResponse
	}}
}

func usable(token *oauth2.Token, refused string) bool {
	return token.Valid() && token.AccessToken != refused
}

// get returns a token other than refused if it can, and "" if nobody has logged in.
func (t *tokens) get(ctx context.Context, refused string) (string, error) {
	token, renew := t.granted.Load(), t.grant
	if !t.oauth.isMachine() {
		l, _, err := t.stored()
		if l == nil {
			return "", err
		}
		token, renew = l.Token, t.refresh
	}
	if usable(token, refused) {
		return token.AccessToken, nil
	}
	// A renewal outlasts its caller, or the only valid refresh token could be lost.
	done := t.renewing.DoChan(refused, func() (any, error) {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*tokenWait)
		defer cancel()
		return renew(context.WithValue(ctx, oauth2.HTTPClient, t.client), refused)
	})
	select {
	case result := <-done:
		renewed, _ := result.Val.(string)
		return renewed, result.Err
	case <-ctx.Done():
		return "", ctx.Err()
	}
}

func (t *tokens) stored() (l *login, file string, err error) {
	for _, u := range t.urls {
		file = fileName(t.name, u)
		if l, err = t.store.read(file); l != nil || err != nil {
			break
		}
	}
	return l, file, err
}

func (t *tokens) grant(ctx context.Context, refused string) (string, error) {
	if token := t.granted.Load(); usable(token, refused) {
		return token.AccessToken, nil
	}
	o := t.oauth
	grant := clientcredentials.Config{ClientID: o.ClientID, ClientSecret: o.ClientSecret, TokenURL: o.TokenURL, Scopes: o.Scopes, EndpointParams: targetOf(o.Resource, o.Audience)}
	token, err := grant.Token(ctx)
	if err != nil {
		cause, final := tokenFailure(err)
		if final {
			return "", unauthorized(fmt.Sprintf("%s got no token: %s. Check its auth.oauth", t.name, cause))
		}
		return "", fmt.Errorf("%s got no token: %s", t.name, cause)
	}
	t.granted.Store(token)
	return token.AccessToken, nil
}

// targetOf names the API that a token is for, to a server that wants to be told.
func targetOf(resource, audience string) url.Values {
	params := url.Values{}
	for name, text := range map[string]string{"resource": resource, "audience": audience} {
		if text != "" {
			params.Set(name, text)
		}
	}
	return params
}

func (t *tokens) refresh(ctx context.Context, refused string) (string, error) {
	unlock, err := t.store.lock(ctx, t.name)
	if err != nil {
		return "", err
	}
	defer unlock()
	l, file, err := t.stored()
	switch {
	case l == nil:
		return "", err
	case usable(l.Token, refused) || l.Token.RefreshToken == "":
		return l.Token.AccessToken, nil
	}
	// A refresh token may work only once, so it is not spent while the next could not be kept.
	if err := t.store.write(file, l); err != nil {
		return "", fmt.Errorf("the login to %s is not renewed: %w", t.name, err)
	}
	// The library's own refresh cannot send the resource, which MCP requires.
	params := targetOf(l.Resource, "")
	params["grant_type"], params["refresh_token"] = []string{"refresh_token"}, []string{l.Token.RefreshToken}
	token, err := (&clientcredentials.Config{
		ClientID: l.ClientID, ClientSecret: l.ClientSecret, TokenURL: l.TokenURL, AuthStyle: l.AuthStyle, EndpointParams: params,
	}).Token(ctx)
	if err != nil {
		cause, final := tokenFailure(err)
		if final {
			return "", unauthorized(fmt.Sprintf("the login to %s has ended: %s. Run: %s", t.name, cause, loginCommand(t.name)))
		}
		return "", fmt.Errorf("cannot renew the login to %s: %s", t.name, cause)
	}
	l.Token = token // It has the old refresh token, if the server gave no other.
	return token.AccessToken, t.store.write(file, l)
}

var errorCodes = []string{
	"invalid_request", "invalid_client", "invalid_grant", "invalid_scope", "invalid_target", "unauthorized_client",
	"unsupported_grant_type", "unsupported_response_type", "access_denied", "server_error", "temporarily_unavailable",
}

// tokenFailure repeats none of the server's own words, which may echo a secret.
// final says that asking again will not help.
func tokenFailure(err error) (cause string, final bool) {
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		status := refusal.Response.StatusCode
		cause = fmt.Sprintf("the authorization server answered HTTP %d", status)
		if slices.Contains(errorCodes, refusal.ErrorCode) {
			cause += ", " + refusal.ErrorCode
		}
		return cause, status < 500 && status != http.StatusTooManyRequests
	}
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return fmt.Sprintf("cannot reach the authorization server: %v", failed.Err), false
	}
	return "the authorization server's answer holds no token", false
}
