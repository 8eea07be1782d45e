package runtime

import (
	"fmt"
	"maps"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/capability/egress"
	"github.com/forge-wasm/forge-wasm/internal/capability/hostfs"
	"github.com/forge-wasm/forge-wasm/internal/capability/secret"
	"github.com/forge-wasm/forge-wasm/internal/fixture"
	"github.com/forge-wasm/forge-wasm/internal/selection"
)

// rights are what a guest declares and the operator grants. They are worked out
// when a policy is applied, so that a call pays only for those that it uses.
type rights struct {
	source string
	needs  abi.Needs
	allow  Grants

	// mounts has the granted folders, and then those that are only declared.
	mounts []hostfs.Mount
	// env is in the form NAME=value.
	env                     []string
	secrets                 *secret.Set
	declaredNet, grantedNet egress.Rules
	client                  *egress.Client
}

// newRights takes needs and grants that have been checked.
func newRights(source string, needs abi.Needs, allow Grants, network Network, f fixture.Fixture) *rights {
	r := &rights{source: source, needs: needs, allow: allow, mounts: mountsOf(needs.Dirs, allow.Dirs)}
	if f.LookupEnv == nil {
		f.LookupEnv = os.LookupEnv
	}
	for _, name := range both(needs.Env, allow.Env) {
		if value, ok := f.LookupEnv(name); ok {
			r.env = append(r.env, name+"="+value)
		}
	}
	secrets := map[string]secret.Secret{}
	for _, name := range r.secretNames() {
		s := allow.Secrets[name]
		hosts, _ := egress.ParseRules(s.Hosts)
		secrets[name] = secret.Secret{Value: s.Value, Reveal: s.Reveal, Allowed: hosts.Match}
	}
	if len(secrets) > 0 {
		r.secrets = secret.NewSet(secrets)
	}
	r.declaredNet, _ = egress.ParseRules(needs.Net)
	r.grantedNet, _ = egress.ParseRules(allow.Net)
	options := network.options()
	options.Canned = f.HTTP
	r.client = egress.New(r.grantedNet, options)
	return r
}

func (r *rights) secretNames() []string {
	return both(r.needs.Secrets, slices.Sorted(maps.Keys(r.allow.Secrets)))
}

// both returns the granted names that are also declared.
func both(declared, granted []string) []string {
	return slices.DeleteFunc(slices.Clone(granted), func(name string) bool { return !selection.Glob(declared, name) })
}

// overlap returns, of each two entries where one includes the other, the narrower.
func overlap(declared, granted []string, includes func(wide, narrow string) bool) (entries []string) {
	for _, d := range declared {
		for _, g := range granted {
			entry := g
			if !includes(d, g) {
				entry = d
			}
			if (includes(d, g) || includes(g, d)) && !slices.Contains(entries, entry) {
				entries = append(entries, entry)
			}
		}
	}
	return entries
}

func patternIncludes(wide, narrow string) bool { return selection.Glob([]string{wide}, narrow) }

// granted returns the rights as a guest is told them.
func (r *rights) granted() abi.Needs {
	g := abi.Needs{
		Env: both(r.needs.Env, r.allow.Env), Secrets: r.secretNames(), KV: r.needs.KV && r.allow.KV,
		Tools: overlap(r.needs.Tools, r.allow.Tools, patternIncludes), Custom: both(r.needs.Custom, r.allow.Custom),
		Elicitation: r.needs.Elicitation && r.allow.Elicitation, Sampling: r.needs.Sampling && r.allow.Sampling, Roots: r.needs.Roots && r.allow.Roots,
	}
	if slices.Contains(r.needs.Net, "*") {
		g.Net = r.allow.Net
	} else {
		g.Net = slices.DeleteFunc(slices.Clone(r.needs.Net), func(entry string) bool { return !r.grantedNet.Covers(entry) })
	}
	for _, m := range r.mounts {
		if m.Host != "" {
			g.Dirs = append(g.Dirs, abi.Dir{Guest: m.Guest, Write: m.Write})
		}
	}
	return g
}

// instanceKey is the part of the rights that an instance may hold on to, in its
// memory or its descriptors. A change to it calls for new instances.
func (r *rights) instanceKey() string {
	revealed := slices.DeleteFunc(r.secretNames(), func(name string) bool { return !r.allow.Secrets[name].Reveal })
	return fmt.Sprintf("%#v %q %q", r.mounts, r.env, revealed)
}

// covers reports whether a declared folder takes in the one at a guest's path.
func covers(declared abi.Dir, guest string) bool {
	return declared.Guest == "*" || strings.HasPrefix(guest+"/", strings.TrimSuffix(declared.Guest, "/")+"/")
}

// declaresDir reports whether needs take in a guest's path, and with writing.
func declaresDir(needs []abi.Dir, guest string) (read, write bool) {
	for _, need := range needs {
		if covers(need, guest) {
			read, write = true, write || need.Write
		}
	}
	return read, write
}

func mountsOf(needs []abi.Dir, grants []Dir) (mounts []hostfs.Mount) {
	for _, d := range grants {
		if read, write := declaresDir(needs, d.Guest); read {
			mounts = append(mounts, hostfs.Mount{Host: d.Host, Guest: d.Guest, Write: d.Write && write})
		}
	}
	for _, need := range needs {
		taken := slices.ContainsFunc(mounts, func(m hostfs.Mount) bool { return m.Guest == need.Guest })
		if need.Guest != "*" && !taken {
			mounts = append(mounts, hostfs.Mount{Guest: need.Guest})
		}
	}
	return mounts
}

const (
	maxNeeds      = 256
	maxNeedLength = 1024
)

// checkNeeds checks what a manifest declares, and tidies its paths.
func checkNeeds(n *abi.Needs) error {
	all := slices.Concat(n.Net, n.Env, n.Secrets, n.Tools, n.Custom)
	for i, d := range n.Dirs {
		if all = append(all, d.Guest); d.Guest != "*" && !path.IsAbs(d.Guest) {
			return fmt.Errorf(`the folder %.100q must be an absolute path, or "*"`, d.Guest)
		}
		n.Dirs[i].Guest = path.Clean(d.Guest)
	}
	if len(all) > maxNeeds || slices.ContainsFunc(all, func(s string) bool { return len(s) > maxNeedLength }) {
		return fmt.Errorf("there may be %d, of %d bytes each", maxNeeds, maxNeedLength)
	}
	_, err := egress.ParseRules(n.Net)
	return err
}
