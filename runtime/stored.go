package runtime

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/forge-wasm/forge-wasm/internal/hosting"
	"github.com/forge-wasm/forge-wasm/internal/sandbox"
)

func (rt *Runtime) vet(ctx context.Context, source string, wasm, signature []byte) error {
	rt.mu.Lock()
	holder := rt.holderOf(source)
	rt.mu.Unlock()
	if holder != "" {
		return fmt.Errorf("%w: %s", hosting.ErrNameTaken, holder)
	}
	s, err := rt.storedSource(ctx, source, &hosting.StoredModule{
		Digest: digestOf(wasm), Signature: signature, Open: func(context.Context) ([]byte, error) { return wasm, nil },
	})
	if err != nil {
		return err
	}
	b := rt.bind(s, rt.currentPolicy(), nil)
	defer b.handOver(nil)
	if !rt.engine.Starts(ctx, wasm, sandbox.Spec{Name: source, Memory: b.limits.Memory}, b.limits.Timeout) {
		_, err = b.module.Load(ctx, b.limits.Timeout)
	}
	return err
}

// Warm compiles a source's module, which otherwise its first call does. That call reports any failure.
func (rt *Runtime) Warm(ctx context.Context, source string) {
	if b := rt.catalog.Load().bindings[source]; b != nil && b.module != nil {
		_, _ = b.module.Load(ctx, b.limits.Timeout)
	}
}

func (rt *Runtime) setStored(ctx context.Context, name string, m *hosting.StoredModule) (err error) {
	var s *source
	if m != nil {
		if s, err = rt.storedSource(ctx, name, m); err != nil {
			return err
		}
	}
	err = rt.update(func() error {
		if err := ctx.Err(); err != nil {
			return err
		}
		if delete(rt.stored, name); s != nil {
			rt.stored[name] = s
		}
		return nil
	})
	if err == nil && s != nil && rt.folders.watch {
		select {
		case rt.folders.warming <- name:
		default:
		}
	}
	return err
}

func (rt *Runtime) storedSource(ctx context.Context, name string, m *hosting.StoredModule) (*source, error) {
	// The digest becomes part of a file's name.
	if len(m.Digest) != 64 || slices.ContainsFunc([]byte(m.Digest), func(c byte) bool { return (c < '0' || c > '9') && (c < 'a' || c > 'f') }) {
		return nil, errors.New("its digest is not a SHA-256 in hex")
	}
	// Before it is described, which runs it.
	if err := verify(rt.currentPolicy(), m.Digest, m.Signature); err != nil {
		return nil, err
	}
	digest, open := m.Digest, m.Open
	read := func(ctx context.Context) ([]byte, error) {
		if wasm, ok := rt.cache.Get(moduleKey + digest); ok && digestOf(wasm) == digest {
			return wasm, nil
		}
		wasm, err := open(ctx)
		if err == nil && digestOf(wasm) != digest {
			return nil, errors.New("its stored bytes do not match its digest; upload it again")
		}
		return wasm, err
	}
	g := &guest{digest: digest}
	cached := rt.recall(g) && rt.cache.Touch(moduleKey+digest)
	if !cached {
		wasm, err := read(ctx)
		if err != nil {
			return nil, err
		}
		if g, _, err = rt.describe(ctx, name, wasm); err != nil {
			return nil, err
		}
		// Code loads on first use, when Open may fail. The cache keeps the bytes; failing that, g does.
		cached = rt.cache.Put(moduleKey+digest, wasm) == nil && rt.cache.Touch(moduleKey+digest)
	}
	if cached {
		g.read = func() ([]byte, error) { return read(rt.ctx) }
	}
	s, size := g.source(name, ""), m.Size
	s.stored, s.signature, s.size = true, m.Signature, func() int64 { return size }
	return s, nil
}

// holderOf says what else has a stored module's name, even if that is broken or
// inactive: its grants are not meant for another. It needs the lock.
func (rt *Runtime) holderOf(name string) string {
	switch _, inFolder := rt.coming[name]; {
	case inFolder:
		return "a file in a tool folder"
	case rt.bundled[name] != nil || name == codeSource:
		return "a built-in toolkit"
	case rt.added[name] != nil || ofSkill(name):
		return "a source that is not a module"
	}
	return ""
}
