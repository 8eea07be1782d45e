// Package hosting has what the command's own parts need of a runtime, and embedders do
// not, so that it stays out of the public API. Package runtime sets the functions. Their
// rt, view, client and options point to its types of those names, which cannot be named
// here since that package imports this one.
package hosting

import (
	"context"
	"errors"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
)

// Remote is an attached source that stands for a server elsewhere. It needs no grant to
// ask the client questions, since the operator chose it. Its types are runtime's of those names.
type Remote[Request, Error any] struct {
	Manifest abi.Manifest
	// Handle is as for Runtime.Attach, and may also reply with an [abi.InputRequired].
	// req has the caller's Client and, in a later round, the answers and the handler's
	// own State, unsealed. An error that wraps a *ClientLacks is a denial.
	Handle func(ctx context.Context, op string, body []byte, req *Request) (abi.Status, []byte, error)
	// Await, if set, says that Manifest is not known yet. A call to a name with the
	// source's prefix runs it, and fails with its error or looks again.
	Await func(context.Context) *Error
	// Watch, if set, is given the source's URIs that clients subscribe to, whenever
	// those may have changed. It must not block.
	Watch func(uris []string)
	// Route identifies the connection, and those that its offers have come through.
	Route []string
	// Timeout, if not zero, replaces the policy's. NoMount adds to the policy's.
	Timeout time.Duration
	NoMount bool
}

// Origin is where a client's request has come from.
type Origin struct {
	// Conn is a comparable value that requests share only if they come from one
	// client's connection, or nil. An ID cannot tell clients apart without authentication.
	Conn any
	// Via has the gateway connections that the request has come through.
	Via []string
}

// StoredModule is a module in the database. The policy's trusted keys apply to it, and it
// gives way to any other source of its name.
type StoredModule struct {
	// Digest is the SHA-256, in hex, of what Open returns.
	Digest    string
	Size      int64
	Signature []byte
	// Open is not called while the cache has the module.
	Open func(context.Context) ([]byte, error)
}

// ErrNameTaken means that a stored module would give way to another source.
var ErrNameTaken = errors.New("another source has that name")

var (
	// AttachRemote is like Runtime.Attach, for a [Remote].
	AttachRemote func(rt any, source string, remote any) error

	// OriginOf returns the client's, to read or to set.
	OriginOf func(client any) *Origin

	// Route returns the gateway connections that the view's offers have come through, for a
	// front to list. A gateway that finds its own there has made a cycle.
	Route func(view any) []string

	// WantResource says that a client subscribes to uri, until release is called. A
	// [Remote] reports changes only to resources that are wanted.
	WantResource func(view any, uri string) (release func())

	// DisabledTools returns a []runtime.Tool: those that the view lacks only because
	// the policy disables them, by their listed names.
	DisabledTools func(view any) any

	// BeforeCall has f run at the start of every call. A program that watches its settings
	// can then reconfigure first, so that a grant just revoked is not used once more.
	BeforeCall func(options any, f func(context.Context))

	// Vet says why wasm could not be served as a [StoredModule] named source, if it could not.
	// It initializes the module, if it can without compiling it, and changes nothing in the catalog.
	Vet func(ctx context.Context, rt any, source string, wasm, signature []byte) error

	// SetStored makes m the stored module of that name, or with nil takes that away. On an
	// error, or once ctx has ended, nothing changes. A runtime that watches starts to compile m.
	SetStored func(ctx context.Context, rt any, name string, m *StoredModule) error
)
