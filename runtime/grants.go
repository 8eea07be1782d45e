package runtime

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"slices"

	"github.com/forge-wasm/forge-wasm/internal/capability/egress"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

// Grants are the rights that the operator gives a module. A module has a right
// only if it declares it too. The zero value grants nothing.
type Grants struct {
	// Net lists what HTTP may reach: "api.example.com", "*.example.org" for its
	// subdomains, "*", an address or a CIDR range. A port, as in
	// "127.0.0.1:8080", narrows an entry to that port.
	//
	// Whatever the name, an address that is not public is reached only if an
	// entry names it: as an address, a range, or "localhost".
	Net []string

	Dirs []Dir

	// Env names variables of this process that the module can read. They are
	// read when the policy is applied.
	Env []string

	Secrets map[string]Secret

	// KV gives the module its own part of [Options.Store].
	KV bool

	// Tools has patterns of listed names, in which * stands for any text. A tool
	// that is called runs with its own rights.
	Tools []string

	// Elicitation, Sampling and Roots let the module ask the client's user, use
	// the client's model, and learn the client's folders.
	Elicitation, Sampling, Roots bool

	// Custom names capabilities added with [Provide].
	Custom []string
}

// Dir grants a folder.
type Dir struct {
	Host string
	// Guest is where the module sees it. By default that is Host's absolute path.
	Guest string
	Write bool
}

// Secret grants the use of a value that the module never sees. The module holds a
// placeholder, which the host replaces in the headers and query of a request.
type Secret struct {
	// Value is called on first use, and again once its answer is a minute old.
	Value func(context.Context) (string, error)

	// Hosts are where the value may be sent, written as in [Grants.Net]. The
	// module still needs the right to reach them.
	Hosts []string

	// Reveal gives the module the value itself, for instance to sign with.
	Reveal bool
}

// secretName keeps a placeholder free of characters that need escaping.
var secretName = lazy.Regexp(`^[A-Za-z0-9_.-]{1,64}$`)

// checked returns a copy of g in which every folder has both its paths.
func (g Grants) checked() (Grants, error) {
	g = Grants{}.Plus(g)
	if _, err := egress.ParseRules(g.Net); err != nil {
		return g, err
	}
	for i, d := range g.Dirs {
		host, err := filepath.Abs(d.Host)
		if d.Host == "" || err != nil {
			return g, errors.New("a folder has no host path")
		}
		// On Windows, C:\data becomes /C:/data.
		guest := path.Clean(cmp.Or(d.Guest, "/"+filepath.ToSlash(host)))
		if !path.IsAbs(guest) {
			return g, fmt.Errorf("the guest path %q is not absolute; start it with /", d.Guest)
		}
		if slices.ContainsFunc(g.Dirs[:i], func(other Dir) bool { return other.Guest == guest && other.Host != host }) {
			return g, fmt.Errorf("two folders have the guest path %s; give one of them another", guest)
		}
		g.Dirs[i] = Dir{Host: host, Guest: guest, Write: d.Write}
	}
	g.Dirs = mergeDirs(g.Dirs)
	for name, s := range g.Secrets {
		switch _, err := egress.ParseRules(s.Hosts); {
		case !secretName().MatchString(name):
			return g, fmt.Errorf("the secret %q needs a name of 1 to 64 letters, digits, dots, dashes and underscores", name)
		case s.Value == nil:
			return g, fmt.Errorf("the secret %s has no Value", name)
		case err != nil:
			return g, fmt.Errorf("the secret %s: %w", name, err)
		}
	}
	return g, nil
}

// mergeDirs makes one entry of those that share a guest path, with the most that
// any of them grants.
func mergeDirs(dirs []Dir) (merged []Dir) {
	for _, d := range dirs {
		if i := slices.IndexFunc(merged, func(m Dir) bool { return m.Guest == d.Guest }); i < 0 {
			merged = append(merged, d)
		} else if merged[i].Host == d.Host {
			merged[i].Write = merged[i].Write || d.Write
		}
	}
	return merged
}

// Plus returns the grants of both, sharing no memory with either. Of two secrets with one
// name, that of more wins.
func (g Grants) Plus(more Grants) Grants {
	secrets := map[string]Secret{}
	maps.Copy(secrets, g.Secrets)
	maps.Copy(secrets, more.Secrets)
	return Grants{
		Net: slices.Concat(g.Net, more.Net), Dirs: slices.Concat(g.Dirs, more.Dirs), Env: slices.Concat(g.Env, more.Env),
		Secrets: secrets, KV: g.KV || more.KV,
		Elicitation: g.Elicitation || more.Elicitation, Sampling: g.Sampling || more.Sampling, Roots: g.Roots || more.Roots,
		Tools: slices.Concat(g.Tools, more.Tools), Custom: slices.Concat(g.Custom, more.Custom),
	}
}
