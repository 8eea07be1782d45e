package runtime

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/folder"
	"github.com/forge-wasm/forge-wasm/internal/interpreter"
	"github.com/forge-wasm/forge-wasm/internal/sandbox"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/foreign"
)

const (
	maxOffers = 1000
	// maxCheckTime bounds compiling all the schemas of one manifest. Each is
	// bounded by itself, but a manifest can hold many.
	maxCheckTime = 10 * time.Second
)

// The prefixes of cache keys.
const (
	moduleKey = "module-"
	stampKey  = "stamp-"
	hungKey   = "hung-"
)

// recordKey is where a module's record is cached. Another build of the program
// may check other things, so it has records of its own.
func recordKey(digest string) string { return "record-" + thisBuild() + "-" + digest }

var thisBuild = sync.OnceValue(func() string {
	path, _ := os.Executable()
	info, err := os.Stat(path)
	if err != nil {
		return rand.Text()
	}
	return fmt.Sprintf("%x-%x", info.Size(), info.ModTime().UnixNano())
})

// guest is a module that has described itself.
type guest struct {
	digest string
	record
	read func() ([]byte, error)
	// language is set if the module is an interpreter. If script is too, the guest
	// is that script, and digest is the script's.
	language *interpreter.Language
	script   *foreign.Program
}

// record is what is cached about a module, so that listing it runs nothing.
type record struct {
	// Manifest holds only the offers that passed their checks.
	Manifest abi.Manifest
	Kind     foreign.Kind
	Problems []string
	Imports  []string
	Memory   int64
}

func digestOf(wasm []byte) string { return fmt.Sprintf("%x", sha256.Sum256(wasm)) }

func (g *guest) source(name, path string) *source {
	s := &source{name: name, path: path, guest: g, problems: g.Problems}
	for _, t := range g.Manifest.Tools {
		s.tools = append(s.tools, newTool(name, t))
	}
	for _, a := range g.Manifest.Actions {
		s.tools = append(s.tools, actionTools(name, a)...)
	}
	for _, p := range g.Manifest.Prompts {
		s.prompts = append(s.prompts, newPrompt(name, p))
	}
	if ofSkill(name) { // URIs have no prefix, so it could take those of another source
		return s
	}
	for _, r := range g.Manifest.Resources {
		s.resources = append(s.resources, newResource(name, r))
	}
	return s
}

func (rt *Runtime) currentPolicy() *Policy {
	rt.mu.Lock()
	defer rt.mu.Unlock()
	return rt.policy
}

// describe returns wasm, which it keeps, as a guest. fresh is false if the
// module was known to the cache.
func (rt *Runtime) describe(ctx context.Context, name string, wasm []byte) (g *guest, fresh bool, err error) {
	if err := folder.CheckSize(int64(len(wasm))); err != nil {
		return nil, false, err
	}
	g = &guest{digest: digestOf(wasm), read: func() ([]byte, error) { return wasm, nil }}
	if rt.recall(g) {
		return g, false, nil
	}
	p := rt.currentPolicy()
	policy, engine := p.of(name), rt.engines[rt.engines.toDescribe(name, p)]
	d, err := rt.engine.Describe(ctx, wasm, sandbox.Spec{Name: name, Memory: policy.Limits.Memory, VM: engine}, policy.Limits.Timeout)
	if errors.Is(err, sandbox.MemoryLimit) {
		return nil, false, fmt.Errorf("%w; its limit is %s, at %s", err, byteSize(policy.Limits.Memory), limitKey(name, "memory"))
	} else if err != nil {
		return nil, false, err
	}
	g.Kind, g.Imports, g.Memory = d.Kind, d.Imports, d.Memory
	if err := g.readManifest(ctx, d.Manifest); err != nil {
		return nil, false, err
	}
	if data, err := json.Marshal(g.record); err == nil {
		_ = rt.cache.Put(recordKey(g.digest), data)
	}
	return g, true, nil
}

// recall fills in g's record from the cache.
func (rt *Runtime) recall(g *guest) bool {
	data, ok := rt.cache.Get(recordKey(g.digest))
	return ok && json.Unmarshal(data, &g.record) == nil && rt.cache.Touch(recordKey(g.digest))
}

func (r *record) readManifest(ctx context.Context, raw []byte) error {
	m := &r.Manifest
	switch err := decodeStrictly(raw, m); {
	case err != nil:
		return fmt.Errorf("its manifest is not valid: %w", err)
	case m.ABI == 0:
		return fmt.Errorf(`its manifest does not say "abi": %d`, abi.Version)
	case m.ABI != abi.Version:
		return fmt.Errorf("it is built for ABI version %d, and this forge-wasm has version %d; upgrade forge-wasm", m.ABI, abi.Version)
	case max(len(m.Tools), len(m.Prompts), len(m.Resources)) > maxOffers:
		return fmt.Errorf("it offers %d tools, %d prompts and %d resources, and the limit is %d of each", len(m.Tools), len(m.Prompts), len(m.Resources), maxOffers)
	case len(m.Actions) > maxOffers:
		return fmt.Errorf("it offers %d actions, and the limit is %d", len(m.Actions), maxOffers)
	}
	if err := checkNeeds(&m.Needs); err != nil {
		return fmt.Errorf("its needs are not valid: %w", err)
	}
	ctx, cancel := context.WithTimeoutCause(ctx, maxCheckTime, errors.New("its schemas take too long to check; make them simpler"))
	defer cancel()
	seen := map[string]bool{}
	bad := func(kind, name string, check func() error) bool {
		if ctx.Err() != nil {
			return true
		}
		err := check()
		if err == nil && seen[kind+name] {
			err = fmt.Errorf("an earlier %s has the same name", kind)
		}
		if err != nil {
			r.Problems = append(r.Problems, fmt.Sprintf("its %s %.100q is left out: %v", kind, name, err))
			return true
		}
		seen[kind+name] = true
		return false
	}
	m.Tools = slices.DeleteFunc(m.Tools, func(t abi.Tool) bool { return bad("tool", localName(t.Name), newTool("", t).check) })
	m.Actions = slices.DeleteFunc(m.Actions, func(a abi.Action) bool {
		return bad("action", a.ID, func() error { return checkAction(a, m.Tools) })
	})
	m.Prompts = slices.DeleteFunc(m.Prompts, func(p abi.Prompt) bool { return bad("prompt", localName(p.Name), newPrompt("", p).check) })
	m.Resources = slices.DeleteFunc(m.Resources, func(r abi.Resource) bool { return bad("resource", r.URI+r.URITemplate, newResource("", r).check) })
	return context.Cause(ctx)
}
