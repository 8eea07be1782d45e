package runtime

import (
	"crypto/rand"
	"encoding/json"

	"github.com/forge-wasm/forge-wasm/internal/fixture"
	"github.com/forge-wasm/forge-wasm/internal/sandbox"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/foreign"
)

// binding is a source under a policy.
type binding struct {
	source *source
	// policy is the whole policy that it was made under.
	policy *Policy
	limits Limits
	ask    bool
	config json.RawMessage
	// id is new with each source and policy, unless the policy has a version.
	id string

	// The rest is for guests. Bindings pass the module on while shape is the same.
	rights *rights
	module *sandbox.Module
	shape  shape
	// parts are the bindings of the source's parts.
	parts []*binding
}

// shape is all that an instance of a guest depends on.
type shape struct {
	digest, rights string
	memory         int64
	instances      int
	keep           bool
	engine         string
}

// bind applies a policy to s. old is its name's previous binding, or nil.
func (rt *Runtime) bind(s *source, p *Policy, old *binding) *binding {
	if old != nil && old.source == s && old.policy == p {
		return old
	}
	policy := p.of(s.name)
	b := &binding{source: s, policy: p, limits: s.limits(policy.Limits), ask: policy.Ask, config: policy.Config, id: rand.Text()}
	if p.Version != "" {
		if b.id = p.Version; s.guest != nil {
			b.id += s.guest.digest
		}
	}
	for i, part := range s.parts {
		b.parts = append(b.parts, rt.bind(part, p, old.part(i)))
		b.rights = b.parts[i].rights
	}
	if s.guest == nil {
		return b
	}
	if b.config == nil {
		b.config = json.RawMessage("{}")
	}
	b.rights = s.rights(p, rt.fixture)
	engine := rt.engines.of(s.name, p)
	b.shape = shape{s.guest.digest + string(s.guest.forcedKind()), b.rights.instanceKey(), b.limits.Memory, b.limits.Instances, policy.KeepState, engine.Name()}
	if s.guest.Kind == foreign.Command || s.guest.language != nil { // it has nothing left to keep once it has run
		b.shape.keep = false
	}
	if b.shape.keep {
		b.shape.instances = 1
	}
	if old != nil && old.shape == b.shape {
		b.module = old.module
		return b
	}
	b.module = rt.engine.NewModule(sandbox.Spec{
		Name: s.name, Digest: s.guest.moduleDigest(), Kind: s.guest.forcedKind(), Read: s.guest.read, Prepare: s.guest.Manifest.Prepare,
		Memory: b.shape.memory, Instances: b.shape.instances, Keep: b.shape.keep, Mounts: b.rights.mounts, Env: b.rights.env,
		Now: rt.fixture.Now, Random: rt.fixture.Random, VM: engine,
	})
	return b
}

func (s *source) rights(p *Policy, f fixture.Fixture) *rights {
	allow := p.Modules[s.name].Allow
	if s.bundled != nil {
		allow = s.bundled.Plus(allow)
		allow.Dirs = mergeDirs(allow.Dirs)
	}
	r := newRights(s.name, s.guest.Manifest.Needs, allow, p.Network, f)
	r.mounts = s.withOwnMounts(r.mounts, p)
	return r
}

// part returns nil if b is nil, or has no such part.
func (b *binding) part(i int) *binding {
	if b == nil || i >= len(b.parts) {
		return nil
	}
	return b.parts[i]
}

// handOver closes what next, which may be nil, has not taken over.
func (b *binding) handOver(next *binding) {
	for i, part := range b.parts {
		part.handOver(next.part(i))
	}
	if b == next || b.module == nil {
		return
	}
	b.rights.client.Close()
	if next == nil || next.module != b.module {
		b.module.Close()
	}
}
