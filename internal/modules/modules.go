// Package modules owns the modules and the grants that are kept in the database:
// checking and storing them, and keeping a runtime's catalog in step with them.
package modules

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/folder"
	"github.com/forge-wasm/forge-wasm/internal/gateway"
	"github.com/forge-wasm/forge-wasm/internal/hosting"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
	"github.com/forge-wasm/forge-wasm/internal/rest"
	"github.com/forge-wasm/forge-wasm/internal/state"
	"github.com/forge-wasm/forge-wasm/internal/store"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// Kind is that of a module's record. Its blob is the module.
const Kind = "modules"

const (
	maxModules   = 1000
	maxSignature = 4 << 10
)

// record is the body of a module's record.
type record struct {
	Digest    string `json:"digest"`
	Size      int64  `json:"size"`
	Signature []byte `json:"signature,omitempty"`
}

// ErrInvalid matches the error of a module, a name or a right that is not fit to store.
var ErrInvalid = errors.New("it is not valid")

var errNoDatabase = errors.New("there is no database. Set FORGE_WASM_HOME, or database_url in the config")

// refusal is a sentence that matches an error without quoting it.
type refusal struct {
	is      error
	message string
}

func (r refusal) Error() string { return r.message }
func (r refusal) Unwrap() error { return r.is }

func refuse(is error, format string, args ...any) error {
	return refusal{is, fmt.Sprintf(format, args...)}
}

// Set is the stored modules of one runtime. Its methods are safe for concurrent use.
type Set struct {
	state  *state.State
	config func() *config.Config

	// following is closed once ctx and rt are set.
	following chan struct{}
	ctx       context.Context
	rt        *runtime.Runtime
	// describing bounds the modules that are held in memory while they load.
	describing chan struct{}

	mu    sync.Mutex
	loads map[string]*load
}

// New returns a set that does nothing until [Set.Follow]. st is nil where there is no
// database, and inForce returns the config in force.
func New(st *state.State, inForce func() *config.Config) *Set {
	return &Set{state: st, config: inForce, following: make(chan struct{}), describing: make(chan struct{}, 4), loads: map[string]*load{}}
}

// validName admits the names that are listed as they are, before the __ of a tool.
var validName = lazy.Regexp(`^[A-Za-z0-9]+([_-][A-Za-z0-9]+)*$`)

// reserved are the names of sources that come and go.
var reserved = []string{"skills", "plugins", "config"}

// Upload checks a module, stores it in place of any of that name, and returns once it can be called here.
func (s *Set) Upload(ctx context.Context, actor, name string, wasm, signature []byte) error {
	if err := s.ready(ctx); err != nil {
		return err
	}
	if err := s.check(ctx, name, wasm, signature); err != nil {
		return err
	}
	digest := fmt.Sprintf("%x", sha256.Sum256(wasm))
	body, _ := json.Marshal(record{digest, int64(len(wasm)), signature})
	change := store.Change{Kind: Kind, Name: name, Body: body, Blob: wasm, Action: "upload", Detail: "sha256:" + digest}
	if err := s.state.Change(ctx, s.config(), actor, change); err != nil {
		return err
	}
	s.Retry() // the same bytes may have been stored before, and damaged
	if err := cmp.Or(s.await(ctx, name), s.state.Err()); err != nil {
		return fmt.Errorf("%s is stored, but has not loaded here: %w", name, err)
	}
	// Only now, so that other replicas compile it at the same time, and are ready about when this one is.
	s.rt.Warm(ctx, name)
	return nil
}

func (s *Set) check(ctx context.Context, name string, wasm, signature []byte) error {
	cfg, now := s.config(), s.state.Now()
	_, replaces := now.Get(Kind, name)
	switch {
	case len(name) > 40 || !validName().MatchString(name):
		return refuse(ErrInvalid, "a module cannot be named %.60q. Use 1 to 40 letters and digits, with single dashes or underscores between them", name)
	case len(signature) > maxSignature:
		return refuse(ErrInvalid, "the signature is larger than 4 KiB. Send what forge-wasm sign writes to NAME.wasm.sig")
	case !replaces && len(now.Of(Kind)) >= maxModules:
		return refuse(ErrInvalid, "%d modules are stored, which is the most. Remove some", maxModules)
	case slices.Contains(reserved, name),
		slices.ContainsFunc(cfg.Servers, func(b gateway.Server) bool { return b.Name == name }),
		slices.ContainsFunc(cfg.REST, func(r rest.Source) bool { return r.Name == name }):
		return refuse(state.ErrDeclared, "a module cannot be named %s, since another source has that name. Choose another", name)
	}
	err := folder.CheckSize(int64(len(wasm)))
	if err == nil {
		err = hosting.Vet(ctx, s.rt, name, wasm, signature)
	}
	switch {
	case err == nil || ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, hosting.ErrNameTaken):
		return refuse(state.ErrDeclared, "a module cannot be named %s, since %v. Choose another", name, err)
	}
	return refuse(ErrInvalid, "%s is refused: %v", name, err)
}

// Remove deletes a stored module with its stored grants, which a later module of that name must not inherit.
func (s *Set) Remove(ctx context.Context, actor, name string) error {
	if err := s.ready(ctx); err != nil {
		return err
	}
	module, grants := store.Change{Kind: Kind, Name: name}, store.Change{Kind: config.Grants, Name: name}
	_, err := s.state.DB.Change(ctx, actor, module, grants)
	if errors.Is(err, store.ErrNotFound) { // it may have no grants
		_, err = s.state.DB.Change(ctx, actor, module)
	}
	if errors.Is(err, store.ErrNotFound) && slices.ContainsFunc(s.rt.Modules(), func(m runtime.Module) bool { return m.Name == name && m.Origin != "stored" }) {
		return refuse(state.ErrDeclared, "%s is not a stored module. Remove its file, or set modules.%s.enabled to false in the config", name, name)
	} else if err != nil {
		return err
	}
	_ = s.state.Sync(context.WithoutCancel(ctx)) // it is gone, and the state will try again
	return nil
}

// ready waits until it is known which names are taken.
func (s *Set) ready(ctx context.Context) error {
	if s.state == nil {
		return errNoDatabase
	}
	if err := wait(ctx, s.following); err != nil {
		return err
	}
	return wait(ctx, s.rt.Ready())
}

func wait(ctx context.Context, done <-chan struct{}) error {
	select {
	case <-done:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
