package runtime

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/hosting"
)

// Filter chooses part of the catalog. The zero value chooses all of it.
type Filter struct {
	// Source narrows the view to one source, whose tools and prompts then go by
	// their own names, with no prefix.
	Source string
	// Server narrows it to a [VirtualServer] or, while there is none of that name, to
	// that source. Source takes precedence.
	Server string
	// Scope, if set, leaves out what the caller may not see. Unlike the others, it
	// also holds for the calls that guests make.
	Scope *Scope
}

// View is the catalog through a filter, with all that a front needs to list and
// call. It follows the catalog as that changes.
type View struct {
	rt     *Runtime
	filter Filter
}

// View returns a view. It costs nothing, and needs no closing.
func (rt *Runtime) View(f Filter) *View { return &View{rt, f} }

// Changed returns a channel that is closed once the view may differ from what it
// is now. Take it before reading the view, to know for how long the reading holds.
func (v *View) Changed() <-chan struct{} { return v.rt.catalog.Load().replaced }

// Request asks for a tool, a prompt or a resource.
type Request struct {
	// Name is the listed name, or the resource's URI.
	Name string
	// Arguments is as for [Runtime.Call]. A prompt's are strings.
	Arguments any
	Client    Client

	// Responses and State repeat a request that gave an [*InputRequired]: the
	// answers by key, each an MCP result, and its State.
	Responses map[string]json.RawMessage
	State     string
}

// Client is whom a request is for. The zero value can be asked nothing and hears
// nothing. Its functions are called while the guest waits, so they must not block.
type Client struct {
	// ID says who the caller is. State that is carried for one ID, and consent
	// given by it, are of no use to another.
	ID  string
	Can abi.Abilities

	Progress func(abi.Progress)
	Log      func(source string, r abi.LogRecord)
	// Detach is called, if Can.Tasks is set, when the guest says that the rest of
	// the call is long. It reports whether the call is now a task.
	Detach func() bool

	origin hosting.Origin
}

// Source describes a source in the catalog. The last three fields are its own words.
type Source struct {
	Name string `json:"name"`
	// Mount is false if the policy has NoMount for it.
	Mount       bool   `json:"mount"`
	Title       string `json:"title,omitempty"`
	Version     string `json:"version,omitempty"`
	Description string `json:"description,omitempty"`
}

// bindings returns what the view holds of c, in order of name.
func (v *View) bindings(c *catalog) []*binding {
	if s := v.filter.Scope; s != nil {
		return narrow(v.unscoped(c), s.in(c))
	}
	return v.unscoped(c)
}

func (v *View) unscoped(c *catalog) []*binding {
	if s := v.virtual(c); s != nil {
		return s.bindings()
	}
	only := v.only(c)
	if only == "" {
		return c.sorted
	}
	if b := c.bindings[only]; b != nil {
		return []*binding{b}
	}
	return nil
}

// virtual returns the virtual server that the view is of, or nil.
func (v *View) virtual(c *catalog) *virtual {
	if v.filter.Source != "" || v.filter.Server == "" {
		return nil
	}
	return c.virtual[v.filter.Server]
}

// only returns the source that the view is of, or "".
func (v *View) only(c *catalog) string {
	if v.virtual(c) != nil {
		return ""
	}
	return cmp.Or(v.filter.Source, v.filter.Server)
}

// name chooses between an offer's two names.
func (v *View) name(c *catalog, listed, local string) string {
	if v.only(c) == "" {
		return listed
	}
	return local
}

// Sources returns the sources, sorted by name.
func (v *View) Sources() []Source {
	sources := []Source{}
	for _, b := range v.bindings(v.rt.catalog.Load()) {
		if b.parts != nil && b.source.tools == nil { // it is there only to say what to install
			continue
		}
		s := Source{Name: b.source.name, Mount: b.mounted()}
		if g := b.source.guest; g != nil {
			s.Title, s.Version, s.Description = g.Manifest.Name, g.Manifest.Version, g.Manifest.Description
		} else if a := b.source.attached; a != nil {
			s.Title, s.Version, s.Description = a.manifest.Name, a.manifest.Version, a.manifest.Description
		}
		sources = append(sources, s)
	}
	return sources
}

// Tools returns the tools, sorted by name.
func (v *View) Tools() []Tool {
	c, tools := v.rt.catalog.Load(), []Tool{}
	for _, b := range v.bindings(c) {
		for _, t := range b.source.tools {
			if c.tools[t.Name].tool == t {
				listed := t.Tool
				listed.Name = v.name(c, t.Name, t.local)
				tools = append(tools, listed)
			}
		}
	}
	slices.SortFunc(tools, func(a, b Tool) int { return cmp.Compare(a.Name, b.Name) })
	return tools
}

func (v *View) disabledTools() (tools []Tool) {
	c := v.rt.catalog.Load()
	for _, b := range v.bindings(c) {
		for _, t := range b.source.tools {
			if c.policy.DisabledTools[t.Name] {
				tools = append(tools, t.Tool)
			}
		}
	}
	return tools
}

func (v *View) tool(c *catalog, name string) (entry, bool) {
	if only := v.only(c); only != "" {
		b := c.bindings[only]
		if b == nil {
			return entry{}, false
		}
		i := slices.IndexFunc(b.source.tools, func(t *tool) bool { return t.local == name })
		if i < 0 || c.tools[b.source.tools[i].Name].tool != b.source.tools[i] {
			return entry{}, false
		}
		name = b.source.tools[i].Name
	}
	e, ok := c.tools[name]
	if s := v.virtual(c); ok && s != nil {
		ok = s.has(offer{e.source, toolOffer, e.Name, ""})
	}
	if s := v.filter.Scope; ok && s != nil {
		ok = s.in(c)(offer{e.source, toolOffer, e.Name, ""})
	}
	return e, ok
}

// narrowed reports whether the view hides part of the catalog from its caller.
func (v *View) narrowed(c *catalog) bool { return v.virtual(c) != nil || v.filter.Scope != nil }
