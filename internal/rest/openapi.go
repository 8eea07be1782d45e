package rest

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

// An api is an OpenAPI document on its way to being tools.
type api struct {
	*Source
	root object
	// home is the one origin that its requests may go to.
	home string
	// work is how many more bytes may be visited, since references multiply a document.
	work int
}

const maxWork = 256 << 20

func (s *Source) openAPI(doc any) (*offer, error) {
	root, _ := doc.(object)
	switch version := text(root, "openapi") + "."; {
	case root["swagger"] != nil:
		return nil, errors.New("the document is Swagger 2.0. Convert it to OpenAPI 3.0 or 3.1")
	case !strings.HasPrefix(version, "3.0.") && !strings.HasPrefix(version, "3.1."):
		return nil, errors.New(`the document is not OpenAPI 3.0 or 3.1. Check that it is the one with "openapi" and "paths", and not a page about it`)
	}
	a := &api{Source: s, root: root, work: maxWork}
	if err := errors.Join(a.findHome(), a.checkSecurity()); err != nil {
		return nil, err
	}
	o, paths, taken := new(offer), child(root, "paths"), map[string]bool{}
	for _, path := range sortedKeys(paths) {
		if strings.HasPrefix(path, "x-") {
			continue
		}
		item, err := a.resolve(paths[path])
		if err != nil {
			o.leaveOut(path, err)
		}
		for _, method := range methods {
			op := child(item, strings.ToLower(method))
			if op == nil {
				continue
			}
			route := method + " " + path
			name := toolName(text(op, "operationId"), route, taken)
			known := []string{name, route, text(op, "operationId")}
			for _, tag := range list(op, "tags") {
				tag, _ := tag.(string)
				known = append(known, "tag:"+tag)
			}
			if a.work -= 256 + weight(known[2]) + weight(op["tags"]); a.work < 0 {
				return nil, errTooMany
			}
			if s.wants(known...) {
				e, err := a.operation(name, method, path, item, op)
				if err := o.add(route, e, err); err != nil {
					return nil, err
				}
			}
		}
	}
	if len(o.endpoints)+len(o.problems) == 0 {
		o.problems = []string{"the document has no operations, or include and exclude leave none"}
	}
	return o, nil
}

var notInName = lazy.Regexp(`[^A-Za-z0-9_-]+`)

func plainName(name string) string { return strings.Trim(notInName().ReplaceAllString(name, "_"), "_") }

// toolName is called for filtered operations too, so that a filter renames nothing.
func toolName(id, route string, taken map[string]bool) string {
	method, path, _ := strings.Cut(route, " ")
	name := cmp.Or(plainName(id), plainName(strings.ToLower(method)+path))
	if taken[name] || len(name) > 200 {
		sum := sha256.Sum256([]byte(route))
		name = fmt.Sprintf("%.200s_%x", name, sum[:3])
	}
	taken[name] = true
	return name
}

func (a *api) operation(name, method, path string, item, op object) (*endpoint, error) {
	if !strings.HasPrefix(path, "/") {
		return nil, errors.New("its path does not start with a slash")
	}
	base, err := a.server(op, item, a.root)
	if err != nil {
		return nil, err
	}
	e := a.newEndpoint(method)
	if err := e.setURL(base, path); err != nil {
		return nil, err
	}
	if e.origin != a.home {
		return nil, fmt.Errorf("it is served by %s, and this source reaches only %s. Give it a source with that base_url", e.origin, a.home)
	}
	e.params = nil // A query in a path is not OpenAPI; the declared parameters stand for it.
	a.secure(e, op)

	summary, description := strings.TrimSpace(text(op, "summary")), strings.TrimSpace(text(op, "description"))
	e.tool.Name, e.tool.Title = name, shorten(summary, 120)
	if !strings.HasPrefix(description, summary) {
		description = strings.TrimSpace(shorten(summary, maxDescription) + "\n\n" + shorten(description, maxDescription))
	}
	e.tool.Description = shorten(cmp.Or(description, method+" "+path), maxDescription)
	if op["deprecated"] == true {
		e.tool.Description = "Deprecated. " + e.tool.Description
	}
	e.accept = a.accept(op)

	in := &inputs{taken: map[string]bool{}}
	if err := a.requestBody(e, op, in); err != nil {
		return nil, err
	}
	if err := a.parameters(e, item, op, in); err != nil {
		return nil, err
	}
	schema, err := a.inputSchema(in)
	if err != nil {
		return nil, err
	}
	return e, e.setInput(schema)
}

// accept asks for JSON where a success can be that, and for anything otherwise.
func (a *api) accept(op object) string {
	responses := child(op, "responses")
	a.work -= 64 * len(responses)
	for _, status := range sortedKeys(responses) {
		if !strings.HasPrefix(status, "2") {
			continue
		}
		response, _ := a.resolve(responses[status]) // A response is not needed to call.
		a.work -= 64 * len(child(response, "content"))
		if mediaType := bestType(child(response, "content")); isJSON(essence(mediaType)) && essence(mediaType) != "" {
			return withParameters(mediaType)
		}
		break
	}
	return ""
}
