package rest

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
)

const (
	// maxHead bounds a request's URL, and each of its headers.
	maxHead   = 64 << 10
	maxSpread = 4 << 20
)

// methodField replaces a request's method in many web frameworks.
const methodField = "_method"

var (
	errSpread      = errors.New("they have too many values to send as parameters or as a form")
	errMethodField = errors.New(methodField + " could change the request's method; leave it out")
)

// request's error is a fault of the arguments.
func (e *endpoint) request(ctx context.Context, arguments []byte) (*http.Request, error) {
	value, err := jsonvalue.Parse(arguments)
	if err != nil {
		return nil, err
	}
	args, _ := value.(object)
	path, err := e.fillPath(args)
	if err != nil {
		return nil, err
	}
	header := http.Header{"Accept": {cmp.Or(e.accept, "application/json, */*;q=0.8")}, "User-Agent": {"forge-wasm"}}
	pairs, others := map[string][]string{}, maps.Clone(args)
	params := slices.Clone(e.params)
	for _, p := range params {
		for _, name := range p.arguments() {
			delete(others, name)
		}
	}
	if e.others == inQuery {
		for _, name := range sortedKeys(others) {
			p := param{in: inQuery, name: name, argument: name, explode: true, undeclared: !e.listed[name]}
			if _, ok := others[name].(object); ok {
				p.style = "deepObject"
			}
			params = append(params, p)
		}
	}
	for _, p := range params {
		switch value := p.value(args); {
		case value == nil || p.in == inPath:
		case spread(value, len(p.name)) > maxSpread:
			return nil, errSpread
		case p.in == inHeader:
			line := p.single(value, verbatim)
			if !httpguts.ValidHeaderFieldValue(line) || len(line) > maxHead {
				return nil, fmt.Errorf("%s goes in a header, so it cannot have a line break or a control character, or pass 64 KiB", strings.Join(p.arguments(), " or "))
			}
			header.Set(p.name, line)
		default:
			for _, pair := range p.pairs(value) {
				if len(pairs[p.in]) > maxHead/2 { // No URL holds more, and each costs a look at every parameter.
					return nil, errSpread
				}
				name, _, _ := strings.Cut(pair, "=")
				name, _ = url.QueryUnescape(name)
				if err := e.checkName(p, name); err != nil {
					return nil, err
				}
				pairs[p.in] = append(pairs[p.in], pair)
			}
		}
	}

	content, contentType, err := e.content(arguments, args, others)
	if err != nil {
		return nil, err
	}
	if contentType != "" {
		header.Set("Content-Type", contentType)
	}
	for _, f := range e.fixed {
		switch f.in {
		case inHeader:
			header.Set(f.name, f.value)
		case inCookie:
			pairs[f.in] = append(pairs[f.in], f.name+"="+f.value)
		default:
			pairs[f.in] = append(pairs[f.in], escape(f.name)+"="+escape(f.value))
		}
	}
	cookies := strings.Join(append(header["Cookie"], pairs[inCookie]...), "; ")
	if cookies != "" {
		header.Set("Cookie", cookies)
	}
	target := strings.TrimSuffix(e.origin+path+"?"+strings.Join(pairs[inQuery], "&"), "?")
	if len(target)+len(cookies) > maxHead {
		return nil, errors.New("they make a URL and cookies longer than 64 KiB")
	}
	req, err := http.NewRequestWithContext(ctx, e.method, target, bytes.NewReader(content))
	if err != nil {
		return nil, errors.New("they do not make a URL") // The cause would quote the operator's query.
	}
	req.Header = header
	return req, nil
}

// checkName judges a name that p writes. The keys of an object and undeclared arguments
// are the caller's choice, and must not stand in for what has been set or validated.
func (e *endpoint) checkName(p param, name string) error {
	chosen := p.undeclared || name != p.name
	switch {
	case e.isFixed(p.in, name), chosen && slices.ContainsFunc(e.fixed, func(f fixed) bool { return f.in == p.in && overlap(f.name, name) }):
		return fmt.Errorf("the %s parameter %.80q is set by the operator; leave it out", p.in, name)
	case !chosen:
		return nil
	case p.in == inQuery && overlap(name, methodField):
		return errMethodField
	}
	for _, other := range e.params {
		if other.in == p.in && other != p && overlap(other.name, name) {
			return fmt.Errorf("the %s parameter %.80q has its own argument; give it as %s", p.in, name, strings.Join(other.arguments(), " and "))
		}
	}
	return nil
}

// overlap reports whether two names are one, or one is a part of the other, as a[b] is of a.
func overlap(a, b string) bool {
	if len(a) > len(b) {
		a, b = b, a
	}
	return strings.EqualFold(a, b[:len(a)]) && (len(a) == len(b) || b[len(a)] == '[')
}

// value is nil if an argument that it needs is absent.
func (p param) value(args object) any {
	if p.template == "" {
		return args[p.argument]
	}
	if slices.ContainsFunc(p.arguments(), func(name string) bool { return args[name] == nil }) {
		return nil
	}
	return placeholder().ReplaceAllStringFunc(p.template, func(match string) string {
		return p.single(args[match[1:len(match)-1]], verbatim)
	})
}

func (e *endpoint) fillPath(args object) (_ string, err error) {
	var names []string
	path := placeholder().ReplaceAllStringFunc(e.path, func(match string) string {
		i := slices.IndexFunc(e.params, func(p param) bool { return p.in == inPath && "{"+p.name+"}" == match })
		p := e.params[i]
		names = append(names, p.argument)
		value := args[p.argument]
		if spread(value, len(p.name)) > maxSpread {
			err = errSpread
			return ""
		}
		// With nothing in it, /users/{id} would be /users/.
		pieces, _ := p.pieces(value, verbatim)
		bare := strings.Join(pieces, "")
		for range 3 {
			bare = decodeLeniently(bare)
		}
		if value == nil || strings.Trim(bare, `/\ `) == "" {
			err = fmt.Errorf("%s is part of the path, so it cannot be empty or only slashes", p.argument)
		}
		return p.single(value, escape)
	})
	// The whole is checked, since neighbours can make a dot segment together.
	if err == nil && climbs(path) {
		err = fmt.Errorf(`%s is part of the path, so it cannot be or hold a "." or ".." segment, or a control character`, strings.Join(names, " or "))
	}
	return path, err
}

func (e *endpoint) content(raw []byte, args, others object) (content []byte, contentType string, err error) {
	switch {
	case e.wrap != nil:
		content, err = e.wrap(raw)
		return content, jsonType, err
	case e.others == inBody:
		return e.body.write(others)
	case e.body != nil:
		if value, ok := args[e.body.argument]; ok {
			return e.body.write(value)
		}
	}
	return nil, "", nil
}
