// Package identity owns who may use the HTTP server: API tokens, JWTs, the hosts and
// origins that are let in, and TLS. What a scope allows is up to the runtime.
package identity

import (
	"context"

	"github.com/forge-wasm/forge-wasm/runtime"
)

// Principal is who made a request.
type Principal struct {
	// ID is a token's name, or oidc:SUBJECT or jwt:SUBJECT. A token's name has no colon.
	ID    string
	Admin bool
	// Scope is nil for everything.
	Scope *runtime.Scope
}

type principalKey struct{}

// From returns the principal of a request that has passed the [Gate] with a credential.
func From(ctx context.Context) (Principal, bool) {
	p, ok := ctx.Value(principalKey{}).(Principal)
	return p, ok
}

// With returns a context that [From] finds p in.
func With(ctx context.Context, p Principal) context.Context {
	return context.WithValue(ctx, principalKey{}, p)
}

type lifetimeKey struct{}

// Lifetime returns a context that ends with the credential of a request that has passed
// the [Gate], for work that outlasts the request.
func Lifetime(ctx context.Context) context.Context {
	if life, ok := ctx.Value(lifetimeKey{}).(context.Context); ok {
		return life
	}
	return context.Background()
}
