package mcpserver

import (
	"context"
	"slices"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/search"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// Search configures search mode, in which a client is shown only search_tools and
// call_tool. An HTTP client can always ask for it, with ?mode=rag.
type Search struct {
	// Enabled puts every endpoint in search mode.
	Enabled bool

	// Description replaces that of search_tools. In it, {{TOOL_LIST}} stands for
	// up to 8 KiB of the endpoint's tools, one on each line.
	Description string

	// Embedder adds ranking by meaning. By default tools are ranked by their words.
	Embedder model.Embedder
}

func (s Search) settings() search.Settings {
	return search.Settings{Description: s.Description, Embedder: s.Embedder}
}

// SetSearch replaces [Options.Search], and tells the clients whose list that changes.
func (s *Server) SetSearch(to Search) {
	s.search.Configure(to.settings())
	s.searching.Store(to.Enabled)
	s.refresh()
}

// searchable is a view whose tools give way to search's two in search mode.
type searchable struct {
	view
	server *Server
	layer  *search.View
	// asked says that the endpoint is in search mode whatever the options say.
	asked bool
}

func (v *searchable) on() bool { return v.asked || v.server.searching.Load() }

func (v *searchable) Tools() []runtime.Tool {
	if !v.on() {
		return v.view.Tools()
	}
	return v.layer.Tools()
}

func (v *searchable) Call(ctx context.Context, req *runtime.Request) (*runtime.Result, error) {
	if !v.on() {
		return v.view.Call(ctx, req)
	}
	if req.Name == search.SearchTool {
		// As with a list, a model would take an early answer for the whole truth.
		if err := v.server.awaitReady(ctx); err != nil {
			return nil, err
		}
	}
	return v.layer.Call(ctx, req)
}

// has reports whether there is such a tool, listed or not.
func (v *searchable) has(name string) bool {
	return v.on() && name == search.CallTool || slices.ContainsFunc(v.view.Tools(), func(t runtime.Tool) bool { return t.Name == name })
}

func (v *searchable) warm() {
	if v.on() {
		v.layer.Warm()
	}
}
