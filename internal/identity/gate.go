package identity

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/state"
	"github.com/forge-wasm/forge-wasm/runtime/mcpserver"
)

// Gate decides who gets in to one listener.
type Gate struct {
	ctx   context.Context
	state *state.State
	log   *slog.Logger
	// exposed says that the listener is beyond loopback.
	exposed bool
	// site is as at the start, since its paths and URL are those of the routes.
	site     config.HTTP
	catchUp  catchUp
	failures *failures

	// mu has changes of now take turns.
	mu  sync.Mutex
	now atomic.Pointer[rules]
}

// rules are what requests are judged by. They are replaced, never changed.
type rules struct {
	cfg  *config.Config
	ring *keyring
	jwts *jwts
	// closed stays set, so that a file which goes missing does not open the server.
	closed bool
	// open is the life of callers with no token, and nil while one is needed.
	open    context.Context
	endOpen context.CancelFunc
}

// Check returns why the server must not start, with the fix. s may be nil.
func Check(cfg *config.Config, s *state.State, exposed bool) error {
	auth, ring := cfg.Auth, new(keyring)
	// A database that is down may have tokens, and until it is back none works.
	usable := auth.OIDC != nil || auth.JWT != nil
	if s != nil {
		now := s.Now()
		usable = usable || now.Unknown != nil || slices.ContainsFunc(Tokens(now), func(t Token) bool { return !t.Revoked && !t.Expired() })
		ring.team = slices.ContainsFunc(now.Of(Kind), isTeams)
	}
	switch {
	case exposed && turnedOff(cfg):
		return errors.New("auth.required: false is allowed only on loopback, since anyone who could reach the server could call your tools. Remove it, or use 127.0.0.1")
	case exposed && !usable:
		return errors.New("serving beyond loopback needs authentication, and there is no token. Run 'forge-wasm token create NAME --admin' or set auth.oidc or auth.jwt, or use 127.0.0.1")
	case !exposed && slices.Contains(cfg.HTTP.CORSOrigins, "*") && (turnedOff(cfg) || !closes(cfg, ring)):
		return errors.New(`"*" in http.cors_origins would let any web page call your tools, since no token is needed. Name the origins, or set auth.required: true`)
	}
	return nil
}

func turnedOff(cfg *config.Config) bool { return cfg.Auth.Required != nil && !*cfg.Auth.Required }

func closes(cfg *config.Config, ring *keyring) bool {
	auth := cfg.Auth
	return auth.Required != nil && *auth.Required || auth.OIDC != nil || auth.JWT != nil || cfg.DatabaseURL != "" || ring.team
}

// NewGate returns a gate that follows the tokens in s, which may be nil, until ctx ends.
func NewGate(ctx context.Context, s *state.State, cfg *config.Config, exposed bool, log *slog.Logger) *Gate {
	g := &Gate{ctx: ctx, state: s, exposed: exposed, site: cfg.HTTP, log: log, failures: newFailures()}
	g.now.Store(&rules{cfg: cfg, ring: new(keyring), jwts: newJWTs(ctx, cfg, log)})
	g.update(nil)
	if s != nil {
		s.OnChange(func(*state.Snapshot) { g.update(nil) })
	}
	return g
}

// Configure applies a changed config, except for its base path, public URL and TLS.
func (g *Gate) Configure(cfg *config.Config) { g.update(cfg) }

// Open reports whether /mcp needs no token at present.
func (g *Gate) Open() bool { return g.rules().open != nil }

// rules does not wait for its turn among the state's listeners, which may be slow.
func (g *Gate) rules() *rules {
	r := g.now.Load()
	if g.state != nil && g.state.Now() != r.ring.from {
		return g.update(nil)
	}
	return r
}

func (g *Gate) update(cfg *config.Config) *rules {
	g.mu.Lock()
	defer g.mu.Unlock()
	r := *g.now.Load()
	if cfg != nil {
		if was, is := r.cfg.Auth, cfg.Auth; !reflect.DeepEqual(was.OIDC, is.OIDC) || !reflect.DeepEqual(was.JWT, is.JWT) {
			r.jwts.end()
			r.jwts = newJWTs(g.ctx, cfg, g.log)
		}
		r.cfg = cfg
	}
	if g.state != nil && g.state.Now() != r.ring.from {
		r.ring = r.ring.next(g.ctx, g.state.Now())
	}
	r.closed = r.closed || closes(r.cfg, r.ring)
	switch required := g.exposed || (r.closed || r.ring.unknown()) && !turnedOff(r.cfg); {
	case required && r.open != nil:
		r.endOpen()
		r.open = nil
		g.log.Info("MCP over HTTP needs a token from now on")
	case !required && r.open == nil:
		r.open, r.endOpen = context.WithCancel(g.ctx)
	}
	g.now.Store(&r)
	return &r
}

// bearer returns "" if the request has no credential of that scheme.
func bearer(r *http.Request) string {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

// identify lets a request in, or refuses it and returns false. With orOpen, it needs no
// credential while the server is open.
func (g *Gate) identify(w http.ResponseWriter, r *http.Request, orOpen bool) (p pass, ok bool) {
	rules, token := g.rules(), bearer(r)
	var denied *denial
	switch {
	case strings.HasPrefix(token, tokenPrefix):
		p, denied = g.findToken(r.Context(), rules, token)
	case rules.jwts.couldBe(token):
		p, denied = rules.jwts.verify(r.Context(), token)
	case orOpen && rules.open != nil: // some clients cannot be made to send no token
		p.life = rules.open
	case token == "":
		denied = noToken
	default:
		denied = badToken
	}
	if denied != nil {
		g.deny(w, r, denied)
	}
	return p, denied == nil
}

func (g *Gate) findToken(ctx context.Context, r *rules, token string) (pass, *denial) {
	p, ok := r.ring.find(token)
	if !ok && g.state != nil && len(token) == len(tokenPrefix)+2*tokenBytes {
		g.catchUp.wait(ctx, func() { _ = g.state.Sync(g.ctx) })
		r = g.rules()
		p, ok = r.ring.find(token)
	}
	switch {
	case ok:
		return p, nil
	case r.ring.unknown():
		return p, noDatabase
	}
	return p, badToken
}

// Caller is for [mcpserver.Options.Authenticate], on a handler that is behind [Gate.Guard].
func (g *Gate) Caller(w http.ResponseWriter, r *http.Request) (mcpserver.Caller, bool) {
	p, ok := g.identify(w, r, true)
	return mcpserver.Caller{ID: p.ID, Scope: p.Scope, Lifetime: p.life}, ok
}

// Admin lets in only an admin, or with orOpen whoever may use /mcp while that needs no
// token. The request's context ends with the credential.
func (g *Gate) Admin(next http.Handler, orOpen bool) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		p, ok := g.identify(w, r, orOpen)
		if !ok {
			return
		}
		if !p.Admin && (!orOpen || !g.Open()) {
			g.deny(w, r, notAdmin)
			return
		}
		p.serve(next, w, r)
	})
}

// User lets in anyone with a credential, which is needed even while /mcp needs none. The
// request's context ends with it.
func (g *Gate) User(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if p, ok := g.identify(w, r, false); ok {
			p.serve(next, w, r)
		}
	})
}

func (p pass) serve(next http.Handler, w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithCancel(context.WithValue(r.Context(), lifetimeKey{}, p.life))
	defer cancel()
	defer context.AfterFunc(p.life, cancel)()
	if p.ID != "" {
		ctx = With(ctx, p.Principal)
	}
	next.ServeHTTP(w, r.WithContext(ctx))
}
