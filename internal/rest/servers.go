package rest

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
)

// findHome settles the origin. The operator has named base_url and the document's
// URL, and can see a file. A fetched document may say something else tomorrow.
func (a *api) findHome() error {
	first := firstServer(a.root)
	for name := range a.Variables {
		if child(first, "variables")[name] == nil {
			return fmt.Errorf("the document's first server has no variable %q. Remove it from variables", name)
		}
	}
	base, err := a.server(a.root)
	if err != nil {
		return err
	}
	u, err := parseURL(base)
	if err != nil {
		return errors.New("the document's first server is not an http or https URL with a host. Set base_url")
	}
	a.home = origin(u)
	if from, err := parseURL(a.OpenAPI); err == nil && a.BaseURL == "" && origin(from) != a.home {
		return fmt.Errorf("the document is from %s, and sends requests to %.200q. If that is right, set it as base_url", origin(from), base)
	}
	return nil
}

func firstServer(levels ...object) object {
	for _, level := range levels {
		if servers := list(level, "servers"); len(servers) > 0 {
			server, _ := servers[0].(object)
			return server
		}
	}
	return nil
}

// server returns the base URL from the first level that has servers.
func (a *api) server(levels ...object) (_ string, err error) {
	if a.BaseURL != "" {
		return a.BaseURL, nil
	}
	const maxURL = 2048
	server := firstServer(levels...)
	base := placeholder().ReplaceAllStringFunc(shorten(text(server, "url"), maxURL), func(match string) string {
		name := match[1 : len(match)-1]
		variable := child(child(server, "variables"), name)
		value, given := a.Variables[name]
		choices := list(variable, "enum")
		switch {
		case !given && variable["default"] == nil:
			err = fmt.Errorf("the server's variable %.80q has no default. Set it under variables, or set base_url", name)
		case !given:
			value = text(variable, "default")
		case len(choices) > 0 && !slices.ContainsFunc(choices, func(c any) bool { return plain(c) == value }):
			err = fmt.Errorf("variables.%s must be one of %.200s", name, plain(choices))
		}
		return shorten(value, maxURL)
	})
	if err == nil && len(base) > maxURL {
		err = errors.New("the server's URL is too long. Set base_url")
	}
	if from, fromErr := parseURL(a.OpenAPI); fromErr == nil {
		if relative, err := url.Parse(cmp.Or(base, "/")); err == nil {
			base = from.ResolveReference(relative).String()
		}
	}
	return base, err
}

func (a *api) schemes() object { return child(child(a.root, "components"), "securitySchemes") }

func (a *api) checkSecurity() error {
	for _, name := range sortedKeys(a.Security) {
		if a.schemes()[name] == nil {
			return fmt.Errorf("the document has no security scheme %q. It has %.200q", name, sortedKeys(a.schemes()))
		}
		if _, err := a.proof(name); err != nil {
			return fmt.Errorf("security.%s: %w", name, err)
		}
	}
	return nil
}

// proof places the operator's secret as a scheme says. A scheme's own URLs, such as
// tokenUrl, are never used.
func (a *api) proof(name string) (fixed, error) {
	scheme, err := a.resolve(a.schemes()[name])
	if err != nil {
		return fixed{}, err
	}
	secret, kind, how := a.Security[name], text(scheme, "type"), strings.ToLower(text(scheme, "scheme"))
	switch in, key := text(scheme, "in"), text(scheme, "name"); {
	case kind == "apiKey" && (in == inQuery && key != "" || (in == inHeader || in == inCookie) && usableHeader(key)):
		return fixed{in, key, secret}, nil
	case kind == "http" && how == "basic":
		return fixed{inHeader, "Authorization", "Basic " + base64.StdEncoding.EncodeToString([]byte(secret))}, nil
	case kind == "http" && how == "bearer", kind == "oauth2", kind == "openIdConnect":
		return fixed{inHeader, "Authorization", "Bearer " + secret}, nil
	}
	return fixed{}, errors.New("that kind of scheme is not supported. Use auth or headers")
}

// secure meets the first of an operation's requirements that it has all secrets for.
// With none it sends none, since auth or headers may be what the service wants.
func (a *api) secure(e *endpoint, op object) {
	requirements, own := op["security"].([]any)
	if !own {
		requirements, own = a.root["security"].([]any)
	}
	if !own { // Many documents define a scheme and never require it.
		for _, name := range sortedKeys(a.Security) {
			requirements = append(requirements, object{name: nil})
		}
	}
	a.work -= weight(requirements)
	for _, requirement := range requirements {
		names, _ := requirement.(object)
		var proofs []fixed
		for _, name := range sortedKeys(names) {
			if _, ok := a.Security[name]; ok {
				proof, _ := a.proof(name) // checkSecurity has seen it
				proofs = append(proofs, proof)
			}
		}
		if len(names) > 0 && len(proofs) == len(names) {
			e.fixed = append(e.fixed, proofs...)
			return
		}
	}
}
