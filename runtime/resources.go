package runtime

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/yosida95/uritemplate/v3"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

// Resource is a resource or a resource template in the catalog. URIs have no
// prefix, so that links to them work. Where sources share one, the source whose
// name sorts first has it.
type Resource struct {
	abi.Resource
	Source string `json:"source"`
}

type resource struct {
	Resource
	template func() (*uritemplate.Template, error)
}

const (
	maxURI       = 4096
	maxVariables = 16
	// maxUpdates bounds the notifications of one call.
	maxUpdates = 256
)

func newResource(source string, r abi.Resource) *resource {
	return &resource{Resource{r, source}, sync.OnceValues(func() (*uritemplate.Template, error) { return uritemplate.New(r.URITemplate) })}
}

func (r *resource) key() string { return r.URI + r.URITemplate }

var (
	// A template starts with its scheme, so that it cannot claim every URI.
	schemed = lazy.Regexp(`^[A-Za-z][A-Za-z0-9+.-]*:`)
	// A prefix modifier, as in {id:9999}, multiplies the cost of matching.
	prefixModifier = lazy.Regexp(`\{[^}]*:`)
)

func (r *resource) check() error {
	switch {
	case (r.URI == "") == (r.URITemplate == ""):
		return errors.New("it must have a uri or a uriTemplate, and not both")
	case len(r.key()) > maxURI || !schemed().MatchString(r.key()):
		return fmt.Errorf("its URI must start with a scheme, and have at most %d bytes", maxURI)
	case r.URI != "":
		if _, err := url.Parse(r.URI); err != nil {
			return errors.New("its URI is not valid")
		}
	default:
		t, err := r.template()
		if err != nil || len(t.Varnames()) > maxVariables || strings.Count(r.URITemplate, "{") > maxVariables || prefixModifier().MatchString(r.URITemplate) {
			return fmt.Errorf("its template must follow RFC 6570, with at most %d variables and no prefix modifiers", maxVariables)
		}
	}
	return checkOffer(r.Name, r.Icons, r.Title, r.Description, r.MIMEType)
}

// match returns the variables of a URI that fits the template.
func (r *resource) match(uri string) (map[string]string, bool) {
	literal, _, _ := strings.Cut(r.URITemplate, "{")
	if r.URITemplate == "" || !strings.HasPrefix(uri, literal) {
		return nil, false
	}
	t, err := r.template()
	if err != nil {
		return nil, false
	}
	values, variables := t.Match(uri), map[string]string{}
	for name, value := range values {
		variables[name] = strings.Join(value.V, ",")
	}
	return variables, values != nil
}

// Resources returns the resources and the templates, sorted by URI.
func (v *View) Resources() []Resource {
	resources, seen := []Resource{}, map[string]bool{}
	for _, b := range v.bindings(v.rt.catalog.Load()) {
		for _, r := range b.source.resources {
			if !seen[r.key()] {
				resources, seen[r.key()] = append(resources, r.Resource), true
			}
		}
	}
	slices.SortFunc(resources, func(a, b Resource) int { return cmp.Compare(a.URI+a.URITemplate, b.URI+b.URITemplate) })
	return resources
}

func (c *catalog) reportSharedURIs() {
	owners := map[string]string{}
	for _, b := range c.sorted {
		for _, r := range b.source.resources {
			if owner, taken := owners[r.key()]; taken {
				c.report(b.source, fmt.Sprintf("%s also offers the resource %.200q, and has it except on this source's own endpoint", owner, r.key()))
			} else {
				owners[r.key()] = b.source.name
			}
		}
	}
}

// findResource prefers a listed URI to any template.
func findResource(bindings []*binding, uri string) (*resource, *binding, map[string]string) {
	if uri == "" || len(uri) > maxURI {
		return nil, nil, nil
	}
	for _, b := range bindings {
		if i := slices.IndexFunc(b.source.resources, func(r *resource) bool { return r.URI == uri }); i >= 0 {
			return b.source.resources[i], b, nil
		}
	}
	for _, b := range bindings {
		for _, r := range b.source.resources {
			if variables, ok := r.match(uri); ok {
				return r, b, variables
			}
		}
	}
	return nil, nil, nil
}

func noResource(uri string) error {
	return missing{func() *Error { return errorf(ErrNotFound, "There is no resource %.200q.", uri) }}
}

func (v *View) template(c *catalog, uriTemplate string) (*binding, error) {
	for _, b := range v.bindings(c) {
		if slices.ContainsFunc(b.source.resources, func(r *resource) bool { return r.key() == uriTemplate }) {
			return b, nil
		}
	}
	return nil, noResource(uriTemplate)
}

// ReadResource reads the URI in req.Name. The error is an [*Error], or an [*InputRequired].
func (v *View) ReadResource(ctx context.Context, req *Request) (*abi.ResourceResult, error) {
	return perform(ctx, v, func(ctx context.Context, v *View, c *catalog) (*abi.ResourceResult, error) {
		r, b, variables := findResource(v.bindings(c), req.Name)
		if r == nil {
			return nil, noResource(req.Name)
		}
		o := operation{binding: b, name: fmt.Sprintf("%.200s", req.Name), op: abi.OpResource}
		o.body, _ = json.Marshal(abi.Read{URI: req.Name, URITemplate: r.URITemplate, Variables: variables})
		fromText := func(text string) *abi.ResourceResult {
			return &abi.ResourceResult{Contents: []abi.ResourceContents{{Text: text}}}
		}
		return runGuest(ctx, v.rt, o, req, decodeValue(o, fromText, func(result *abi.ResourceResult) error {
			if result.Contents == nil {
				return errors.New("it has no contents")
			}
			for i := range result.Contents {
				c := &result.Contents[i]
				c.URI, c.MIMEType = cmp.Or(c.URI, req.Name), cmp.Or(c.MIMEType, r.MIMEType)
			}
			return nil
		}))
	})
}

// watcher is a subscription to a view's resources.
type watcher struct {
	view    *View
	updated func(uri string)
}

// WatchResources calls updated when a guest says that a resource in the view has
// changed, until cancel is called. The guest waits, so updated must not block.
func (v *View) WatchResources(updated func(uri string)) (cancel func()) {
	w := &watcher{v, updated}
	v.rt.watchers.Store(w, nil)
	return func() { v.rt.watchers.Delete(w) }
}

func (c *guestCall) updated(head []byte) error {
	uri, err := decodeHead[string](head)
	if err != nil {
		return err
	}
	if c.updates++; c.updates > maxUpdates {
		return errorf(ErrRateLimited, "A call may report %d updates.", maxUpdates)
	}
	if r, _, _ := findResource([]*binding{c.binding}, uri); r == nil {
		return errorf(ErrNotFound, "%s does not offer the resource %.200q.", c.source.name, uri)
	}
	c.rt.ResourceUpdated(c.source.name, uri)
	return nil
}
