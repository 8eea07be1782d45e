package cli

import (
	"context"
	"log/slog"
	"net/http"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/identity"
	"github.com/forge-wasm/forge-wasm/internal/ui"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// served is what the routes of a running server can use.
type served struct {
	rt *runtime.Runtime
	// config returns the one in force, with the stored settings.
	config func() *config.Config
	log    *slog.Logger
}

// access says who may use a route. One that forgets to say is for admins.
type access int

const (
	adminOnly access = iota
	// operator is anyone while /mcp needs no token, and else an admin.
	operator
	// anyCaller is whoever has a credential.
	anyCaller
	anyone
)

// A route has a pattern of [http.ServeMux]. Neither it nor its handler knows of the base path.
type route struct {
	pattern string
	access  access
	handler http.Handler
}

// routes returns all that the HTTP server has beside MCP.
func (a *app) routes(ctx context.Context, s served) []route {
	var all []route
	all = append(all, a.adminRoute(s))
	all = append(all, route{"/ui", anyone, ui.Handler()}, route{"/ui/", anyone, ui.Handler()})
	all = append(all, a.monitoringRoutes(s)...)
	all = append(all, a.conversationRoutes(ctx, s)...)
	return all
}

// newMux puts the routes behind the gate, and leaves every other path to mcp.
func newMux(gate *identity.Gate, base string, routes []route, mcp http.Handler) http.Handler {
	mux := http.NewServeMux()
	for _, r := range append(routes, route{"/", anyone, mcp}) {
		if r.access == anyCaller {
			r.handler = whileOn(r.handler, gate.User(r.handler))
		} else if r.access != anyone {
			r.handler = gate.Admin(r.handler, r.access == operator)
		}
		// The mux knows the base path, so that its redirects keep it.
		mux.Handle(strings.Replace(r.pattern, "/", base+"/", 1), http.StripPrefix(base, r.handler))
	}
	return gate.Guard(mux)
}

// whileOn asks for no token for a handler that is turned off, so that it can say so.
func whileOn(bare, gated http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if h, ok := bare.(interface{ Enabled() bool }); ok && !h.Enabled() {
			bare.ServeHTTP(w, r)
		} else {
			gated.ServeHTTP(w, r)
		}
	})
}
