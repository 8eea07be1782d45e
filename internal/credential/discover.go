package credential

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/modelcontextprotocol/go-sdk/auth"
	"github.com/modelcontextprotocol/go-sdk/oauthex"
)

const maxMetadata = 1 << 20

// authority is what a server says about logging in to it.
type authority struct {
	*oauthex.AuthServerMeta
	resource string
	scopes   []string
}

// discoverer carries the requests of a login, most of them to URLs that the server chose.
type discoverer struct {
	server *url.URL
	// headers adds the configured ones, for the server's own origin.
	headers *transport
}

func (d discoverer) RoundTrip(req *http.Request) (*http.Response, error) {
	if err := d.allows(req.URL); err != nil {
		return nil, err
	}
	if d.headers.trusted(req) {
		req = d.headers.sign(req, "")
	}
	return d.headers.base.RoundTrip(req)
}

func (d discoverer) allows(u *url.URL) error {
	switch {
	case isLoopback(u) && !isLoopback(d.server):
		return errors.New("a remote server may not send a login to this machine")
	case u.Scheme != "https" && (u.Scheme != "http" || !isLoopback(u)):
		return errors.New("a login needs https, except on this machine")
	}
	return nil
}

func isLoopback(u *url.URL) bool {
	host := strings.TrimSuffix(strings.ToLower(u.Hostname()), ".")
	ip, _ := netip.ParseAddr(host)
	return host == "localhost" || strings.HasSuffix(host, ".localhost") || ip.Unmap().IsLoopback() || ip.Unmap().IsUnspecified()
}

// authority returns the one that the config spells out, or else the server's.
func (d discoverer) authority(ctx context.Context, given OAuth) (*authority, error) {
	if given.AuthorizeURL == "" {
		return d.discover(ctx)
	}
	a := &authority{resource: given.Resource, AuthServerMeta: &oauthex.AuthServerMeta{
		AuthorizationEndpoint: given.AuthorizeURL, TokenEndpoint: given.TokenURL, CodeChallengeMethodsSupported: []string{"S256"},
	}}
	return a, d.check(a)
}

func (d discoverer) discover(ctx context.Context) (*authority, error) {
	client := &http.Client{Transport: d, Timeout: tokenWait}
	challenge, err := d.challenge(ctx, client)
	if err != nil {
		return nil, err
	}
	root := d.server.Scheme + "://" + d.server.Host
	a := &authority{resource: root + d.server.EscapedPath(), scopes: strings.Fields(challenge["scope"])}
	// Before revision 2025-06-18, a server was its own authorization server.
	issuer := root
	const wellKnown = "/.well-known/oauth-protected-resource"
	for _, at := range []string{challenge["resource_metadata"], root + wellKnown + strings.TrimSuffix(d.server.EscapedPath(), "/"), root + wellKnown} {
		meta := resourceMetadata(ctx, client, at)
		if meta == nil {
			continue
		}
		if !covers(meta.Resource, d.server) {
			return nil, fmt.Errorf("the server asks for a token that is meant for %.200q. Check its url", meta.Resource)
		}
		if issuer, a.resource = meta.AuthorizationServers[0], meta.Resource; len(a.scopes) == 0 {
			a.scopes = meta.ScopesSupported
		}
		break
	}
	if a.AuthServerMeta, err = auth.GetAuthServerMetadata(ctx, issuer, client); err != nil {
		return nil, fmt.Errorf("cannot read the metadata of the authorization server: %.500v", err.Error())
	}
	return a, d.check(a)
}

func (d discoverer) check(a *authority) error {
	if a.AuthServerMeta == nil {
		return errors.New("the server publishes no OAuth metadata. If it takes a key, put that in its headers or auth")
	}
	if !slices.Contains(a.CodeChallengeMethodsSupported, "S256") {
		return errors.New("the authorization server does not offer PKCE with S256, which MCP requires. Use a token in auth.bearer")
	}
	for _, endpoint := range []string{a.AuthorizationEndpoint, a.TokenEndpoint} {
		u, err := url.Parse(endpoint)
		if err == nil {
			err = d.allows(u)
		}
		if err != nil {
			return fmt.Errorf("cannot use the endpoint %.200q: %w", endpoint, err)
		}
	}
	return nil
}

// challenge returns the parameters with which the server refuses a stranger, if it does.
func (d discoverer) challenge(ctx context.Context, client *http.Client) (map[string]string, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, d.server.String(), strings.NewReader(`{"jsonrpc":"2.0","id":1,"method":"ping"}`))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("Accept", "application/json, text/event-stream")
	resp, err := client.Do(req)
	if err != nil {
		// The outer error quotes the URL, which may hold a key.
		return nil, fmt.Errorf("cannot reach the server: %w", cmp.Or(errors.Unwrap(err), err))
	}
	_ = resp.Body.Close()
	challenges, _ := oauthex.ParseWWWAuthenticate(resp.Header.Values("WWW-Authenticate")) // There are the well-known paths too.
	for _, c := range challenges {
		if c.Scheme == "bearer" {
			return c.Params, nil
		}
	}
	return nil, nil
}

// resourceMetadata returns nil if there is none at that URL. The SDK's reader wants
// the resource known beforehand, but many servers name a parent of their endpoint.
func resourceMetadata(ctx context.Context, client *http.Client, at string) *oauthex.ProtectedResourceMetadata {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, at, nil)
	if err != nil {
		return nil
	}
	resp, err := client.Do(req)
	if err != nil {
		return nil
	}
	defer func() { _ = resp.Body.Close() }()
	var meta oauthex.ProtectedResourceMetadata
	if resp.StatusCode != http.StatusOK || json.NewDecoder(io.LimitReader(resp.Body, maxMetadata)).Decode(&meta) != nil || len(meta.AuthorizationServers) == 0 {
		return nil
	}
	return &meta
}

// covers keeps a server from collecting a token for another.
func covers(resource string, server *url.URL) bool {
	u, err := url.Parse(resource)
	return err == nil && origin(u) == origin(server) && strings.HasPrefix(server.Path+"/", strings.TrimSuffix(u.Path, "/")+"/")
}
