package modules

import (
	"cmp"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// Kinds are the kinds of right, as the keys of allow.
var Kinds = []string{"net", "dirs", "env", "secrets", "kv", "tools", "elicitation", "sampling", "roots"}

// KindOf returns the kind that a word names, in the singular or the plural.
func KindOf(word string) (string, error) {
	for _, kind := range Kinds {
		if word == kind || word+"s" == kind {
			return kind, nil
		}
	}
	return "", refuse(ErrInvalid, "%.40q is not a kind of right. Use one of %s", word, strings.Join(Kinds, ", "))
}

// isSwitch reports whether a kind of right is on or off, with no value.
func isSwitch(kind string) bool {
	return slices.Contains([]string{"kv", "elicitation", "sampling", "roots"}, kind)
}

// Entry is one grant.
type Entry struct {
	Kind, Value string
	// listed is its name as a [runtime.Right].
	listed string
}

func (e Entry) String() string { return strings.TrimSpace(e.Kind + " " + e.Value) }

// Entries returns each grant once, in the order of [Kinds].
func Entries(g runtime.Grants) (all []Entry) {
	lists := map[string][]string{"net": g.Net, "env": g.Env, "tools": g.Tools, "secrets": slices.Sorted(maps.Keys(g.Secrets))}
	switches := map[string]bool{"kv": g.KV, "elicitation": g.Elicitation, "sampling": g.Sampling, "roots": g.Roots}
	add := func(e Entry) {
		if !slices.Contains(all, e) {
			all = append(all, e)
		}
	}
	for _, kind := range Kinds {
		for _, value := range lists[kind] {
			add(Entry{kind, value, value})
		}
		if switches[kind] {
			add(Entry{Kind: kind})
		}
		for i := 0; kind == "dirs" && i < len(g.Dirs); i++ {
			add(dirEntry(g.Dirs[i]))
		}
	}
	return all
}

func guestOf(d runtime.Dir) string { return path.Clean(cmp.Or(d.Guest, "/"+filepath.ToSlash(d.Host))) }

func dirEntry(d runtime.Dir) Entry {
	e := Entry{"dirs", d.Host, guestOf(d)}
	if e.listed != guestOf(runtime.Dir{Host: d.Host}) {
		e.Value += ":" + e.listed
	}
	if d.Write {
		e.Value, e.listed = e.Value+":rw", e.listed+" (write)"
	}
	return e
}

// ParseDir reads HOST[:GUEST][:rw].
func ParseDir(value string) (d runtime.Dir) {
	d.Host, d.Write = config.CutAccess(value)
	if i := strings.LastIndex(d.Host, ":/"); i >= len(filepath.VolumeName(d.Host)) {
		d.Host, d.Guest = d.Host[:i], path.Clean(d.Host[i+1:])
	}
	if d.Host != "" {
		d.Host = filepath.Clean(d.Host)
	}
	return d
}

// parseSecret reads NAME=SOURCE@HOST,HOST. Its error quotes nothing, since a value may have been pasted.
func parseSecret(value string) (name string, entry map[string]any, err error) {
	name, source, _ := strings.Cut(value, "=")
	at := strings.LastIndexByte(source, '@')
	from, place, _ := strings.Cut(source[:max(at, 0)], ":")
	hosts := strings.Split(source[at+1:], ",")
	entry = map[string]any{}
	if slices.Contains(hosts, "+reveal") {
		entry["reveal"] = true
	}
	if hosts = slices.DeleteFunc(hosts, func(host string) bool { return host == "+reveal" }); len(hosts) > 0 {
		entry["hosts"] = hosts
	}
	switch service, account, _ := strings.Cut(place, "/"); from {
	case "env", "file":
		entry["from_"+from] = place
	case "keyring":
		entry["from_keyring"] = map[string]string{"service": service, "account": account}
	default:
		return "", nil, refuse(ErrInvalid, "a secret is granted by where it is and where it may be sent, never by its value. "+
			"Write NAME=env:VARIABLE@HOST,HOST, with file:PATH or keyring:SERVICE/ACCOUNT in place of env:VARIABLE if it is there")
	}
	return name, entry, nil
}
