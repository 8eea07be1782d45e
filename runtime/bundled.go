package runtime

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/forge-wasm/forge-wasm/internal/fixture"
)

// Bundled is a module that ships inside the program. It runs under the same rules
// as any other, and is listed from its manifest, without being opened.
//
// It is listed only while it has a grant of each kind that it needs; see
// [Runtime.Inactive]. A module of the same name, in a folder or loaded, replaces it.
type Bundled struct {
	Name string
	// Manifest is the module's answer to describe.
	Manifest []byte
	// Digest is the SHA-256, in hex, of what Open returns.
	Digest string
	Open   func() ([]byte, error)
	// Allow adds to the policy's grants for Name. A module that replaces this one
	// does not get these.
	Allow Grants
}

func bundledSources(all []Bundled) (map[string]*source, error) {
	sources := map[string]*source{}
	for _, b := range all {
		g := &guest{digest: b.Digest, read: b.read}
		allow, err := b.Allow.checked()
		if err == nil {
			err = json.Unmarshal(b.Manifest, &g.Manifest)
		}
		if err == nil {
			err = checkNeeds(&g.Manifest.Needs)
		}
		if err != nil {
			return nil, fmt.Errorf("the bundled module %s: %w", b.Name, err)
		}
		sources[b.Name] = g.source(b.Name, "")
		sources[b.Name].bundled = &allow
		sources[b.Name].size = sync.OnceValue(func() int64 {
			wasm, _ := b.Open()
			return int64(len(wasm))
		})
	}
	return sources, nil
}

// read checks the digest, under which the compiled code is shared with other modules.
func (b Bundled) read() ([]byte, error) {
	wasm, err := b.Open()
	if err == nil && digestOf(wasm) != b.Digest {
		err = errors.New("the bundled module does not match its digest")
	}
	return wasm, err
}

// whyInactive says what keeps a source out of the catalog, or returns "".
func (s *source) whyInactive(p *Policy) string {
	if p.Modules[s.name].Disabled {
		return fmt.Sprintf("it is turned off. To turn it on, remove modules.%s.enabled from forge.yaml", s.name)
	}
	if why := s.whyUnhooked(p); why != "" && !s.offers() && !s.provides() {
		return why
	}
	if s.bundled == nil || s.guest == nil || p.Modules[s.name].Ask {
		return ""
	}
	rights, granted := s.rights(p, fixture.Fixture{}).list(), map[string]bool{}
	for _, r := range rights {
		granted[r.Kind] = granted[r.Kind] || r.Declared && r.Granted
	}
	var fixes []string
	for _, r := range rights {
		if r.Declared && !granted[r.Kind] {
			fixes = append(fixes, r.Fix)
		}
	}
	if fixes == nil {
		return ""
	}
	return "it has no grant. To turn it on, " + strings.Join(fixes, ", and ")
}
