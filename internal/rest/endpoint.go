package rest

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/credential"
	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
	"github.com/forge-wasm/forge-wasm/internal/schemafix"
)

type object = map[string]any

// An endpoint is a tool, and how its arguments become a request.
type endpoint struct {
	tool   abi.Tool
	method string
	// origin is apart from the rest of the URL, so that no argument comes near it.
	origin string
	// path is escaped, and has a {name} for each path parameter.
	path string
	// fixed are the operator's values. No argument can have one of their names.
	fixed  []fixed
	params []param
	accept string

	// body is nil for none.
	body *body
	// others says where arguments go that are no param: inQuery, inBody or nowhere.
	others string
	// listed has the properties of a declared tool's schema.
	listed map[string]bool
	// wrap, if set, makes the body from all the arguments.
	wrap func(arguments json.RawMessage) ([]byte, error)

	auth credential.Spec
	// ownAuth says that auth is not the source's.
	ownAuth bool
	client  *http.Client
}

const (
	inPath   = "path"
	inQuery  = "query"
	inHeader = "header"
	inCookie = "cookie"
	inBody   = "body"
)

type fixed struct{ in, name, value string }

// A param is one value of a request, outside its body.
type param struct {
	in, name string
	// argument has the value, unless template makes it from several.
	argument, template string
	style              string
	explode            bool
	asJSON             bool
	// undeclared says that the caller chose the name.
	undeclared bool
}

var (
	methods     = []string{"GET", "HEAD", "OPTIONS", "POST", "PUT", "PATCH", "DELETE"}
	placeholder = lazy.Regexp(`\{([^{}/"]+)\}`)
)

func isSafe(method string) bool { return method == "GET" || method == "HEAD" || method == "OPTIONS" }

func annotations(method string) abi.Annotations {
	if isSafe(method) {
		return abi.Annotations{ReadOnlyHint: true, IdempotentHint: true}
	}
	// A POST may do anything, so it keeps MCP's default, which is destructive.
	a := abi.Annotations{IdempotentHint: method == "PUT" || method == "DELETE"}
	if method != "POST" {
		a.DestructiveHint = new(true)
	}
	return a
}

func (s *Source) newEndpoint(method string) *endpoint {
	e := &endpoint{method: method, auth: s.Auth, tool: abi.Tool{Annotations: annotations(method)}}
	for _, name := range sortedKeys(s.Query) {
		e.fixed = append(e.fixed, fixed{inQuery, name, s.Query[name]})
	}
	for _, name := range sortedKeys(s.Auth.Headers) {
		if isCookie(name) {
			e.fixed = append(e.fixed, fixed{inHeader, name, s.Auth.Headers[name]})
		}
	}
	return e
}

// setURL takes an absolute URL template, or one that starts with a slash and follows base.
func (e *endpoint) setURL(base, template string) error {
	if strings.HasPrefix(template, "/") {
		if base == "" {
			return errors.New("its URL has no host. Write a whole URL, or set base_url")
		}
		template = strings.TrimRight(base, "/") + template
	}
	template, _, _ = strings.Cut(template, "#")
	template, query, _ := strings.Cut(template, "?")
	scheme, rest, _ := strings.Cut(template, "://")
	host, path, _ := strings.Cut(rest, "/")
	u, err := parseURL(scheme + "://" + host)
	if err != nil {
		return fmt.Errorf("its URL %w", err)
	}
	e.origin, e.path = origin(u), "/"+mapLiterals(path, escapeLiteral)
	if bare := placeholder().ReplaceAllString(path, "x"); climbs(bare) || strings.ContainsAny(bare, "{}") {
		return errors.New("its path has a dot segment, a control character or a stray brace")
	}
	for pair := range strings.SplitSeq(query, "&") {
		rawName, rawValue, _ := strings.Cut(pair, "=")
		name, nameErr := url.QueryUnescape(rawName)
		value, valueErr := url.QueryUnescape(rawValue)
		switch {
		case pair == "":
		case nameErr != nil || valueErr != nil || strings.ContainsAny(rawName, "{}"):
			return errors.New("its query has a bad % escape, or an argument in a parameter's name")
		case placeholder().MatchString(rawValue):
			e.params = append(e.params, templateParam(inQuery, name, value))
		default:
			e.fixed = append(e.fixed, fixed{inQuery, name, value})
		}
	}
	return nil
}

func templateParam(in, name, template string) param {
	if names := placeholders(template); len(names) == 1 && template == "{"+names[0]+"}" {
		return param{in: in, name: name, argument: names[0], explode: in == inQuery}
	}
	return param{in: in, name: name, template: template}
}

func placeholders(template string) (names []string) {
	for _, match := range placeholder().FindAllStringSubmatch(template, -1) {
		names = append(names, match[1])
	}
	return names
}

// mapLiterals changes the text between placeholders.
func mapLiterals(template string, change func(string) string) string {
	var out strings.Builder
	last := 0
	for _, at := range placeholder().FindAllStringIndex(template, -1) {
		out.WriteString(change(template[last:at[0]]) + template[at[0]:at[1]])
		last = at[1]
	}
	return out.String() + change(template[last:])
}

// escapeLiteral leaves alone what is escaped already. One unescaped byte would make
// net/url encode the whole path anew, and turn an argument's %2F into a slash.
func escapeLiteral(text string) string {
	var out strings.Builder
	for i := range len(text) {
		_, err := url.PathUnescape(text[i:min(i+3, len(text))])
		if c := text[i]; c == '%' && err == nil || strings.IndexByte("/!$&'()*+,;=:@", c) >= 0 {
			out.WriteByte(c)
		} else {
			out.WriteString(escape(text[i : i+1]))
		}
	}
	return out.String()
}

// isFixed reports whether the operator has set that value.
func (e *endpoint) isFixed(in, name string) bool {
	for header := range e.auth.Headers {
		if in == inHeader && strings.EqualFold(header, name) {
			return true
		}
	}
	is := func(f fixed) bool { return f.in == in && strings.EqualFold(f.name, name) }
	return slices.ContainsFunc(e.fixed, func(f fixed) bool { return is(f) || slices.ContainsFunc(f.cookies(), is) })
}

func isCookie(header string) bool { return strings.EqualFold(header, "Cookie") }

// cookies splits a Cookie header.
func (f fixed) cookies() (all []fixed) {
	if f.in != inHeader || !isCookie(f.name) {
		return nil
	}
	for pair := range strings.SplitSeq(f.value, ";") {
		name, value, _ := strings.Cut(strings.TrimSpace(pair), "=")
		all = append(all, fixed{inCookie, name, value})
	}
	return all
}

// routingHeaders decide where a request goes, where it ends or what it does.
var routingHeaders = []string{
	"host", "connection", "content-length", "transfer-encoding", "te", "trailer", "upgrade", "expect", "keep-alive",
	"accept-encoding", "proxy-authorization", "proxy-connection", "forwarded", "x-forwarded-host",
	"x-original-url", "x-rewrite-url", "x-http-method", "x-http-method-override", "x-method-override",
}

func usableHeader(name string) bool {
	return httpguts.ValidHeaderFieldName(name) && !slices.Contains(routingHeaders, strings.ToLower(name))
}

func (e *endpoint) setInput(schema any) error {
	raw, err := jsonvalue.Marshal(schema)
	if err == nil {
		e.tool.InputSchema, err = schemafix.Input(raw)
	}
	if err != nil {
		return fmt.Errorf("its input schema is not valid: %w", err)
	}
	return nil
}
