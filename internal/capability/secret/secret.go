// Package secret owns the values of a module's secrets: it looks them up, keeps
// them briefly, and removes them from text that is about to reach a guest, a
// model or a log. Package egress decides when a value leaves the machine.
package secret

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
)

const (
	// lifetime is how long a rotation can go unnoticed.
	lifetime = time.Minute
	// remembered bounds the values of one secret that are redacted, since each
	// adds to the work on every response.
	remembered = 8
)

// ErrUnreadable is wrapped by the error for a secret whose source fails or is empty.
var ErrUnreadable = errors.New("cannot be read")

// Secret is one granted secret.
type Secret struct {
	Value func(context.Context) (string, error)
	// Reveal gives the guest the value in place of the placeholder.
	Reveal bool
	// Allowed reports whether the value may be sent to a host. Nil allows none.
	Allowed func(host string, port int) bool
}

// Set holds one module's secrets. It is safe for concurrent use, and a nil Set is empty.
type Set struct {
	names, revealed []string
	entries         map[string]*entry

	mu sync.Mutex
	// seen has each secret's values, oldest first.
	seen  map[string][]string
	index atomic.Pointer[index]
}

type entry struct {
	Secret
	// turn guards the fields below. It is a channel so that a caller can stop
	// waiting for another's slow lookup.
	turn    chan struct{}
	value   string
	expires time.Time
}

// NewSet returns a set of the given secrets, by name. It looks none of them up.
func NewSet(secrets map[string]Secret) *Set {
	s := &Set{names: slices.Sorted(maps.Keys(secrets)), entries: map[string]*entry{}, seen: map[string][]string{}}
	for name, secret := range secrets {
		s.entries[name] = &entry{Secret: secret, turn: make(chan struct{}, 1)}
		if secret.Reveal {
			s.revealed = append(s.revealed, name)
		}
	}
	return s
}

// Names returns the secrets' names in order. The caller must not change the slice.
func (s *Set) Names() []string {
	if s == nil {
		return nil
	}
	return s.names
}

func (s *Set) find(name string) *entry {
	if s == nil {
		return nil
	}
	return s.entries[name]
}

// Allowed reports whether the named secret may be sent to a host.
func (s *Set) Allowed(name, host string, port int) bool {
	e := s.find(name)
	return e != nil && e.Allowed != nil && e.Allowed(host, port)
}

// ForGuest returns what a guest gets for a secret: its placeholder, or its value
// if it is revealed.
func (s *Set) ForGuest(ctx context.Context, name string) (string, error) {
	if e := s.find(name); e != nil && !e.Reveal {
		return abi.Placeholder(name), nil
	}
	return s.Value(ctx, name)
}

// Value returns a secret's value, which [Set.Redact] knows from then on.
func (s *Set) Value(ctx context.Context, name string) (string, error) {
	e := s.find(name)
	if e == nil {
		return "", fmt.Errorf("there is no secret %q", name)
	}
	select {
	case e.turn <- struct{}{}:
		defer func() { <-e.turn }()
	case <-ctx.Done():
		return "", ctx.Err()
	}
	if time.Now().Before(e.expires) {
		return e.value, nil
	}
	value, err := e.lookUp(ctx)
	if err != nil {
		return "", fmt.Errorf("secret %s %w: %w", name, ErrUnreadable, err)
	}
	s.remember(name, value)
	e.value, e.expires = value, time.Now().Add(lifetime)
	return value, nil
}

func (e *entry) lookUp(ctx context.Context) (string, error) {
	if e.Value == nil {
		return "", errors.New("it has no source")
	}
	value, err := e.Value(ctx)
	if err == nil && value == "" {
		err = errors.New("it is empty")
	}
	return value, err
}

func (s *Set) remember(name, value string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	values := s.seen[name]
	if len(values) > 0 && values[len(values)-1] == value {
		return
	}
	values = append(slices.DeleteFunc(values, func(v string) bool { return v == value }), value)
	s.seen[name] = values[max(0, len(values)-remembered):]

	var forms []form
	for _, name := range s.names {
		forms = append(forms, form{text: abi.Placeholder(name)})
		for _, value := range s.seen[name] {
			forms = append(forms, formsOf(value, abi.Placeholder(name))...)
		}
	}
	s.index.Store(newIndex(forms))
}

// LoadAll loads every secret that can be read, since a server may send a value
// that this process has not used yet.
func (s *Set) LoadAll(ctx context.Context) {
	for _, name := range s.Names() {
		_, _ = s.Value(ctx, name)
	}
}

// LoadRevealed loads the revealed secrets that can be read, since a guest may have
// stored one in an earlier run.
func (s *Set) LoadRevealed(ctx context.Context) {
	if s == nil {
		return
	}
	for _, name := range s.revealed {
		_, _ = s.Value(ctx, name)
	}
}
