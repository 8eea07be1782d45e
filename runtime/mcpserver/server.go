// Package mcpserver offers a runtime's catalog to MCP clients, on stdio and on
// Streamable HTTP, in protocol revision 2026-07-28 and in the older ones. It
// owns the protocol and its transports; what a call may do is up to the runtime.
package mcpserver

import (
	"cmp"
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"net/url"
	"sync"
	"sync/atomic"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/hosting"
	"github.com/forge-wasm/forge-wasm/internal/search"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// maxMessage leaves room for the envelope around the largest arguments.
const maxMessage = runtime.MaxArguments + 1<<20

// Options configures a [Server]. The zero value is ready to use.
type Options struct {
	// Version is what clients are told the server's version is. The default is
	// "devel".
	Version string

	// Only names the one virtual server or source to serve. A source's tools and
	// prompts then have no prefix. By default every source is served.
	Only string

	// TOON says whether a result's JSON text is written as TOON where that is
	// shorter. It is asked for each call that makes no choice of its own, so the
	// answer may change. By default it is no.
	TOON func() bool

	// Search can list two tools that search and call the others, in place of them
	// all. By default it does so only for an HTTP client that asks.
	Search Search

	// Authenticate is asked about each HTTP request before its body is read. It names
	// the caller, or answers the request itself and returns false. It also takes over
	// the checks of Host and Origin, which by default let in only loopback.
	Authenticate func(http.ResponseWriter, *http.Request) (Caller, bool)

	// PublicURL is where clients find the root of [Server.Handler], for use behind a
	// proxy. By default that is taken from each request.
	PublicURL *url.URL

	// Tasks shares tasks among replicas. By default they are in this server's memory.
	Tasks SharedTasks

	// Logger receives tools that cannot be listed and handlers that panic, and
	// at debug level the comings and goings of clients. By default nothing is
	// logged.
	Logger *slog.Logger
}

// catalog is what a server needs of a runtime.
type catalog interface {
	Ready() <-chan struct{}
	Subscribe(func()) (cancel func())
	// view returns one virtual server or source, or the whole catalog for "".
	view(source string, scope *runtime.Scope) view
}

// view is what an endpoint needs of a [runtime.View].
type view interface {
	Servers() []runtime.Source
	Tools() []runtime.Tool
	Changed() <-chan struct{}
	Prompts() []runtime.Prompt
	Resources() []runtime.Resource
	Call(context.Context, *runtime.Request) (*runtime.Result, error)
	GetPrompt(context.Context, *runtime.Request) (*abi.PromptResult, error)
	ReadResource(context.Context, *runtime.Request) (*abi.ResourceResult, error)
	Complete(context.Context, abi.Complete, runtime.Client) (*abi.Completion, error)
	Extension(ctx context.Context, source string, req *runtime.Request) (map[string]json.RawMessage, error)
	WantResource(uri string) (release func())
	Route() []string
	WatchResources(updated func(uri string)) (cancel func())
}

type runtimeCatalog struct{ *runtime.Runtime }

func (c runtimeCatalog) view(source string, scope *runtime.Scope) view {
	return runtimeView{c.View(runtime.Filter{Server: source, Scope: scope})}
}

type runtimeView struct{ *runtime.View }

func (v runtimeView) Route() []string { return hosting.Route(v.View) }

func (v runtimeView) WantResource(uri string) func() { return hosting.WantResource(v.View, uri) }

// Server serves one runtime to any number of clients, on any mix of transports.
type Server struct {
	catalog    catalog
	log        *slog.Logger
	version    string
	only       string
	toon       func() bool
	root       *endpoint
	mounts     mounts
	tasks      tasks
	transports transportState
	sessions   sessions
	carriers   carriers
	search     *search.Engine
	searching  atomic.Bool

	authenticate func(http.ResponseWriter, *http.Request) (Caller, bool)
	public       *url.URL

	// A server stops in three steps, each of which ends one of these.
	accepting, streaming, running             context.Context
	stopAccepting, stopStreaming, stopRunning context.CancelFunc
	// requests counts stdio connections and HTTP requests, except for the
	// notification streams, which streams counts. admission keeps both from
	// growing once Shutdown waits for them.
	requests, streams sync.WaitGroup
	admission         sync.Mutex
}

// New returns a server for the catalog of rt. It does not wait for rt to be
// ready. Close the server before the runtime.
func New(rt *runtime.Runtime, opts Options) *Server {
	return newServer(runtimeCatalog{rt}, opts)
}

func newServer(c catalog, opts Options) *Server {
	s := &Server{catalog: c, only: opts.Only, version: cmp.Or(opts.Version, "devel"), log: cmp.Or(opts.Logger, slog.New(slog.DiscardHandler))}
	s.toon, s.authenticate, s.public = opts.TOON, opts.Authenticate, opts.PublicURL
	s.running, s.stopRunning = context.WithCancel(context.Background())
	s.streaming, s.stopStreaming = context.WithCancel(s.running)
	s.accepting, s.stopAccepting = context.WithCancel(s.running)
	s.tasks.open(s.running, opts.Tasks)
	s.search = search.New(s.running, s.log, opts.Search.settings())
	s.searching.Store(opts.Search.Enabled)
	s.root = s.newEndpoint(opts.Only, false, nil)
	s.followCatalog()
	return s
}

// sdkLogger silences the SDK except when debugging: it logs several lines for
// each request, and logs a client's mistakes as errors.
func (s *Server) sdkLogger() *slog.Logger {
	if s.log.Enabled(s.running, slog.LevelDebug) {
		return s.log
	}
	return nil
}
