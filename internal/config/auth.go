package config

import (
	"net/netip"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// Auth says how the HTTP server tells who is calling, beside its own tokens.
type Auth struct {
	// Required is nil to have that decided by the rest.
	Required *bool
	// OIDC publishes its keys, and JWT shares one. Either may be nil.
	OIDC, JWT *Issuer
}

// Issuer is one whose JWTs are accepted.
type Issuer struct {
	Issuer string
	// Audience has those of which a JWT must name one.
	Audience []string
	Key      string
	// ScopeClaim is "" for scope and scp.
	ScopeClaim string
	AllowAdmin bool
	// Default is what each of its subjects has.
	Default runtime.Scope
	// RequestScopes are the OAuth scopes that clients are told to ask for.
	RequestScopes []string
}

// HTTP says how the server is reached.
type HTTP struct {
	// BasePath is "", or starts with a slash and does not end with one.
	BasePath string
	// PublicURL is nil, or has a path like BasePath.
	PublicURL *url.URL
	// AllowedHosts and CORSOrigins are in lower case.
	AllowedHosts, CORSOrigins []string
	CertFile, KeyFile         string
}

// minSharedKey is the size of HS256's hash, as RFC 7518 asks.
const minSharedKey = 32

var (
	basePath   = lazy.Regexp(`^(/[A-Za-z0-9._~-]+)*$`)
	hostName   = lazy.Regexp(`^[a-z0-9._-]+$`)
	oauthScope = lazy.Regexp(`^[!#-\[\]-~]+$`)
)

func (v value) serverAuth() (a Auth, err error) {
	err = v.section(keys{
		"required": into(&a.Required, func(v value) (*bool, error) { on, err := v.boolean(); return &on, err }),
		"oidc":     into(&a.OIDC, func(v value) (*Issuer, error) { return v.issuer(false) }),
		"jwt":      into(&a.JWT, func(v value) (*Issuer, error) { return v.issuer(true) }),
	})
	return a, err
}

func (v value) issuer(shared bool) (*Issuer, error) {
	i := new(Issuer)
	word := func(want string) reader[string] { return func(v value) (string, error) { return v.word(want) } }
	known := keys{
		"issuer":          into(&i.Issuer, value.issuerURL),
		"audience":        into(&i.Audience, listOf(word("the aud claim, such as https://tools.example.com/mcp"))),
		"scope_claim":     into(&i.ScopeClaim, word("a claim's name, such as roles")),
		"allow_admin":     into(&i.AllowAdmin, value.boolean),
		"default_tools":   into(&i.Default.Tools, listOf(word("a pattern, such as text__*"))),
		"default_servers": into(&i.Default.Servers, listOf(word("a virtual server's name"))),
		"request_scopes":  into(&i.RequestScopes, listOf(value.requestScope)),
	}
	if shared {
		known["issuer"], known["key"] = into(&i.Issuer, word("the iss claim")), into(&i.Key, value.sharedKey)
	}
	switch err := v.section(known); {
	case err != nil:
		return nil, err
	case i.Issuer == "" || len(i.Audience) == 0:
		return nil, v.keyErrorf("%s needs both issuer and audience, or a JWT that is meant for another service would get in", v.name)
	case shared && i.Key == "":
		return nil, v.keyErrorf("%s needs a key, such as key: ${JWT_KEY}. For an issuer that publishes its keys, use auth.oidc", v.name)
	}
	return i, nil
}

func (v value) requestScope() (string, error) {
	text, err := v.word("an OAuth scope")
	if err == nil && !oauthScope().MatchString(text) {
		err = v.invalid("is no OAuth scope. Write each as an item of its own, with no spaces or quotes")
	}
	return text, err
}

func (v value) sharedKey() (string, error) {
	key, err := v.private("a key, such as ${JWT_KEY}")
	if err == nil && len(key) < minSharedKey {
		err = v.errorf("%s is shorter than %d bytes, so it could be guessed. Make one with: openssl rand -hex 32", v.name, minSharedKey)
	}
	return key, err
}

func (v value) issuerURL() (string, error) {
	text, err := v.endpoint()
	if u, _ := url.Parse(text); err == nil && u.Scheme != "https" && !IsLoopback(u.Hostname()) {
		err = v.invalid("is not HTTPS, so its keys could be replaced on the way. Write https://")
	}
	return text, err
}

// IsLoopback resolves no name, since a resolver could answer with any address.
func IsLoopback(host string) bool {
	if strings.EqualFold(host, "localhost") {
		return true
	}
	addr, err := netip.ParseAddr(host)
	return err == nil && addr.IsLoopback()
}

func (v value) http() (h HTTP, err error) {
	err = v.section(keys{
		"base_path":     into(&h.BasePath, value.basePath),
		"public_url":    into(&h.PublicURL, value.publicURL),
		"allowed_hosts": into(&h.AllowedHosts, listOf(value.allowedHost)),
		"cors_origins":  into(&h.CORSOrigins, listOf(value.origin)),
		"tls":           func(v value) error { return v.tls(&h) },
	})
	if h.PublicURL != nil && h.PublicURL.Path == "" {
		h.PublicURL.Path = h.BasePath
	}
	return h, err
}

func (v value) tls(h *HTTP) error {
	if err := v.section(keys{"cert_file": into(&h.CertFile, value.path), "key_file": into(&h.KeyFile, value.path)}); err != nil {
		return err
	}
	if h.CertFile == "" || h.KeyFile == "" {
		return v.keyErrorf("%s needs both cert_file and key_file", v.name)
	}
	v.hide(h.KeyFile)
	v.policy.ReadOnly = append(v.policy.ReadOnly, h.CertFile)
	return nil
}

func isBasePath(p string) bool { return p == "" || basePath().MatchString(p) && path.Clean(p) == p }

func (v value) basePath() (string, error) {
	text, err := v.text("a path, such as /tools")
	if text = strings.TrimSuffix("/"+strings.TrimPrefix(text, "/"), "/"); err == nil && !isBasePath(text) {
		err = v.invalid("is not a plain path. Write letters, digits and . _ ~ - between slashes, such as /tools")
	}
	return text, err
}

func (v value) publicURL() (*url.URL, error) {
	text, err := v.endpoint()
	if err != nil {
		return nil, err
	}
	u, err := url.Parse(strings.TrimSuffix(text, "/"))
	if err != nil || strings.ContainsAny(text, `?#"`) || !isBasePath(u.Path) {
		return nil, v.invalid("is more than a host and a plain path. Write what comes before /mcp, such as https://example.com/tools")
	}
	u.Host = plainHost(u)
	return u, nil
}

// plainHost is as a browser writes it in an Origin.
func plainHost(u *url.URL) string {
	return strings.TrimSuffix(strings.ToLower(u.Host), map[string]string{"http": ":80", "https": ":443"}[u.Scheme])
}

func (v value) allowedHost() (string, error) {
	text, err := v.word("a host, such as tools.example.com")
	text = strings.ToLower(strings.Trim(text, "[]"))
	if _, notIP := netip.ParseAddr(text); err == nil && notIP != nil && !hostName().MatchString(text) {
		err = v.invalid("is not a host. Write a name with no scheme, port or *, such as tools.example.com")
	}
	return text, err
}

func (v value) origin() (string, error) {
	text, err := v.word("an origin, such as https://app.example.com")
	if err != nil || text == "*" {
		return text, err
	}
	u, err := url.Parse(text)
	if err != nil || u.Scheme == "" || u.Host == "" || u.User != nil || !slices.Contains([]string{"", "/"}, u.Path) || strings.ContainsAny(text, "*?#") {
		return "", v.invalid(`is not an origin. Write a scheme and a host, such as https://app.example.com, or "*" alone`)
	}
	return u.Scheme + "://" + plainHost(u), nil
}
