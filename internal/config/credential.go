package config

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
	"golang.org/x/net/http/httpguts"

	"github.com/forge-wasm/forge-wasm/internal/credential"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

// No message here quotes a value, since any may be a secret.

// credentials adds headers and auth to the keys of a section. Call
// checkCredentials once the section is read.
func credentials(spec *credential.Spec, known keys) keys {
	known["headers"] = into(&spec.Headers, value.headers)
	known["auth"] = func(v value) error { return v.auth(spec) }
	return known
}

// checkCredentials refuses two things that would each be the Authorization header.
func (v value) checkCredentials(spec credential.Spec) error {
	_, header := spec.Headers["Authorization"]
	given := slices.DeleteFunc([]bool{header, spec.Bearer != "", spec.Basic != nil, spec.OAuth != nil}, func(set bool) bool { return !set })
	if len(given) > 1 {
		return v.errorf("%s has more than one of bearer, basic, oauth and an Authorization header. Keep one", v.name)
	}
	return nil
}

// wantMapping is for where members would quote a misplaced secret.
func (v value) wantMapping(example string) error {
	if v.node.Kind != yaml.MappingNode && !v.isNull() {
		return v.errorf("%s must hold keys with values. Write %s", v.name, example)
	}
	return nil
}

var onlyVariables = lazy.Regexp(`^(\w+ )?\$\{\w+\}$`)

// private is text that may be a secret. A file that spells it out is hidden from guests.
func (v value) private(want string) (string, error) {
	if !onlyVariables().MatchString(v.node.Value) {
		v.hide(v.file)
	}
	return v.text(want)
}

func (v value) hide(path string) {
	if v.policy != nil && path != storedFile && !slices.Contains(v.policy.Hidden, path) {
		v.policy.Hidden = append(v.policy.Hidden, path)
	}
}

func (v value) headerValue() (string, error) {
	text, err := v.private("text")
	if text = strings.TrimSpace(text); err == nil && !httpguts.ValidHeaderFieldValue(text) {
		return "", v.errorf("%s has a line break or another control character. Remove it", v.name)
	}
	return text, err
}

// headers has canonical names.
func (v value) headers() (map[string]string, error) {
	if err := v.wantMapping(`{Authorization: "Bearer ${TOKEN}"}`); err != nil {
		return nil, err
	}
	members, err := v.members()
	if len(members) == 0 {
		return nil, err
	}
	headers := map[string]string{}
	for _, m := range members {
		name := http.CanonicalHeaderKey(m.key.Value)
		if !httpguts.ValidHeaderFieldName(name) {
			return nil, m.keyErrorf("%s has a key that is not a header's name. Use letters, digits and dashes", v.name)
		}
		if _, twice := headers[name]; twice {
			return nil, m.keyErrorf("%s has %s twice. Remove one", v.name, name)
		}
		if headers[name], err = m.headerValue(); err != nil {
			return nil, err
		}
	}
	return headers, nil
}

func (v value) auth(spec *credential.Spec) error {
	if err := v.wantMapping(`{bearer: "${TOKEN}"}, or basic or oauth in place of bearer`); err != nil {
		return err
	}
	return v.section(keys{
		"bearer": into(&spec.Bearer, value.bearer),
		"basic":  into(&spec.Basic, value.basic),
		"oauth":  into(&spec.OAuth, value.oauth),
	})
}

func (v value) bearer() (string, error) {
	token, err := v.headerValue()
	if err == nil && token == "" {
		err = v.errorf("%s is empty. Give it the token", v.name)
	}
	return strings.TrimPrefix(token, "Bearer "), err
}

func (v value) basic() (*credential.Basic, error) {
	if err := v.wantMapping(`{username: NAME, password: "${PASSWORD}"}`); err != nil {
		return nil, err
	}
	var b credential.Basic
	// Some services take a key as the name.
	text := func(v value) (string, error) { return v.private("text") }
	err := v.section(keys{"username": into(&b.Username, text), "password": into(&b.Password, text)})
	if err == nil && (b == credential.Basic{} || strings.Contains(b.Username, ":")) {
		err = v.errorf("%s needs a username, without a colon, and a password", v.name)
	}
	return &b, err
}

func (v value) oauth() (*credential.OAuth, error) {
	if err := v.wantMapping("{client_id: ID, scopes: [SCOPE]}"); err != nil {
		return nil, err
	}
	var o credential.OAuth
	word := func(v value) (string, error) { return v.word("text") }
	known := keys{
		"client_id":     into(&o.ClientID, word),
		"client_secret": into(&o.ClientSecret, value.headerValue),
		"authorize_url": into(&o.AuthorizeURL, value.endpoint),
		"token_url":     into(&o.TokenURL, value.endpoint),
		"scopes":        into(&o.Scopes, listOf(word)),
		"resource":      into(&o.Resource, word),
		"audience":      into(&o.Audience, word),
		"callback_port": into(&o.CallbackPort, value.count),
	}
	if v.foreign != nil {
		known["clientId"], known["clientSecret"], known["callbackPort"] = known["client_id"], known["client_secret"], known["callback_port"]
		known["CLIENT_ID"], known["CLIENT_SECRET"] = known["client_id"], known["client_secret"]
	}
	err := v.section(known)
	if o.Scopes != nil {
		o.Scopes = strings.Fields(strings.Join(o.Scopes, " "))
	}
	switch {
	case err != nil:
		return nil, err
	case o.AuthorizeURL != "" && (o.TokenURL == "" || o.ClientID == ""):
		return nil, v.errorf("%s has an authorize_url, so it needs a token_url and a client_id", v.name)
	case o.AuthorizeURL == "" && o.TokenURL != "" && (o.ClientID == "" || o.ClientSecret == ""):
		return nil, v.errorf("%s has a token_url, so it needs a client_id and a client_secret. For a login in the browser, remove token_url or add authorize_url", v.name)
	case o.ClientSecret != "" && o.ClientID == "":
		return nil, v.errorf("%s has a client_secret. Add its client_id", v.name)
	case o.CallbackPort > 65535:
		return nil, v.errorf("%s has a callback port above 65535. Choose a lower one", v.name)
	}
	return &o, nil
}

// endpoint is an HTTP URL. Errors and logs show URLs, so it may hold no password.
func (v value) endpoint() (string, error) {
	text, err := v.word("a URL, such as https://mcp.example.com/mcp")
	if err != nil {
		return "", err
	}
	u, err := url.Parse(text)
	switch {
	case err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https":
		return "", v.errorf("%s is not an HTTP URL. Write one such as https://mcp.example.com/mcp", v.name)
	case u.User != nil:
		return "", v.errorf("%s holds a user's name or password. Move them to auth: {basic: {username: NAME, password: PASSWORD}}", v.name)
	case strings.Contains(v.node.Value, "?"):
		v.hide(v.file)
	}
	return text, nil
}
