package modules

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"unicode"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/state"
	"github.com/forge-wasm/forge-wasm/internal/store"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// Request names a right. See [Grant] for its value.
type Request struct{ Kind, Value string }

// Grant adds a right to a module's stored grants. The value of a folder is HOST[:GUEST][:rw],
// that of a secret is NAME=env:VARIABLE@HOST,HOST, and a switch such as kv has none.
func Grant(ctx context.Context, st *state.State, cfg *config.Config, actor, module, kind, value string) error {
	return GrantAll(ctx, st, cfg, actor, module, []Request{{kind, value}})
}

// GrantAll adds all the rights or none.
func GrantAll(ctx context.Context, st *state.State, cfg *config.Config, actor, module string, rights []Request) error {
	return edit(ctx, st, cfg, actor, "grant", module, rights, func(a *allow, r Request) error { return a.add(r) })
}

// Revoke takes a right from a module's stored grants: with no value all of its kind, and with no
// kind all. If the config file grants it, the error matches [state.ErrDeclared], and it
// stays in force although any stored copy is gone. If nothing does, it matches [store.ErrNotFound].
func Revoke(ctx context.Context, st *state.State, cfg *config.Config, actor, module, kind, value string) error {
	return RevokeAll(ctx, st, cfg, actor, module, []Request{{kind, value}})
}

// RevokeAll is [Revoke] for several rights, in one change.
func RevokeAll(ctx context.Context, st *state.State, cfg *config.Config, actor, module string, rights []Request) error {
	var declared error
	err := edit(ctx, st, cfg, actor, "revoke", module, rights, func(a *allow, r Request) error {
		files := allowOf(cfg.WithStored(nil, nil).Policy.Modules[module].Allow, nil)
		stored, inFiles := a.remove(r), files.remove(r)
		what := cmp.Or(Entry{Kind: r.Kind, Value: r.Value}.String(), "rights")
		if inFiles {
			declared = refuse(state.ErrDeclared, "the config file grants %s %s. To revoke that, edit %s in %s",
				module, what, strings.TrimSuffix("modules."+module+".allow."+r.Kind, "."), cmp.Or(cfg.Path, "the file"))
		} else if !stored {
			return refuse(store.ErrNotFound, "%s has not been granted %s", module, what)
		}
		return nil
	})
	return cmp.Or(err, declared)
}

// edit tries again when another process has changed the grants meanwhile, so that neither change is lost.
func edit(ctx context.Context, st *state.State, cfg *config.Config, actor, action, module string, rights []Request, change func(*allow, Request) error) error {
	if st == nil {
		return errNoDatabase
	}
	if module == "" || len(module) > 128 || strings.ContainsFunc(module, unicode.IsControl) {
		return refuse(ErrInvalid, "a module cannot be named %.60q. Give the name that comes before __ in its tools", module)
	}
	rights, detail, err := tidy(action, rights)
	if err != nil {
		return err
	}
	for {
		if err := st.Sync(ctx); err != nil {
			return err
		}
		old, exists := st.Now().Get(config.Grants, module)
		a := allowOf(runtime.Grants{}, nil)
		if parsed := config.ParseStored(config.Grants, module, old.Body); parsed.Err == nil {
			a = allowOf(parsed.Part.Policy.Modules[module].Allow, old.Body)
		} else if a.KV = exists; exists && rights[0].Kind != "" { // any right, for revoking all to find
			return refuse(ErrInvalid, "the stored grants of %s cannot be read: %v. Revoke them all, and grant them again", module, parsed.Err)
		}
		before := a.body()
		for _, r := range rights {
			if err := change(a, r); err != nil {
				return err
			}
		}
		if slices.Equal(a.body(), before) {
			return nil
		}
		err := st.Change(ctx, cfg, actor, store.Change{
			Kind: config.Grants, Name: module, Body: a.body(), Expect: cmp.Or(old.Version, store.Absent), Action: action, Detail: detail,
		})
		if _, invalid := errors.AsType[state.Invalid](err); invalid {
			return refuse(ErrInvalid, "%v", err)
		} else if !errors.Is(err, store.ErrConflict) && !errors.Is(err, store.ErrNotFound) {
			return err
		}
	}
}

// tidy returns the rights with their kinds as keys, and what the audit says of them.
func tidy(action string, given []Request) (rights []Request, detail string, err error) {
	var words []string
	for _, r := range given {
		if r == (Request{}) && action == "revoke" {
			return []Request{r}, "all", nil
		}
		if r.Kind, err = KindOf(r.Kind); err != nil {
			return nil, "", err
		}
		if isSwitch(r.Kind) && r.Value == "true" {
			r.Value = ""
		}
		switch {
		case isSwitch(r.Kind) && r.Value != "":
			return nil, "", refuse(ErrInvalid, "%s is on or off, and takes no value", r.Kind)
		case !isSwitch(r.Kind) && r.Value == "" && action == "grant":
			return nil, "", refuse(ErrInvalid, "a grant of %s needs a value", r.Kind)
		case r.Kind == "secrets" && action == "revoke":
			r.Value, _, _ = strings.Cut(r.Value, "=")
		}
		rights, words = append(rights, r), append(words, Entry{Kind: r.Kind, Value: r.Value}.String())
	}
	if rights == nil {
		return nil, "", refuse(ErrInvalid, "no right is named. Use one of %s", strings.Join(Kinds, ", "))
	}
	return rights, strings.Join(words, "; "), nil
}

// allow is the body of a record of grants.
type allow struct {
	Net         []string       `json:"net,omitempty"`
	Dirs        []dir          `json:"dirs,omitempty"`
	Env         []string       `json:"env,omitempty"`
	Secrets     map[string]any `json:"secrets,omitempty"`
	KV          bool           `json:"kv,omitempty"`
	Tools       []string       `json:"tools,omitempty"`
	Elicitation bool           `json:"elicitation,omitempty"`
	Sampling    bool           `json:"sampling,omitempty"`
	Roots       bool           `json:"roots,omitempty"`
}

type dir struct {
	Host  string `json:"host"`
	Guest string `json:"guest,omitempty"`
	Write bool   `json:"write,omitempty"`
}

// allowOf takes the sources of secrets from body, since g has only functions for them.
func allowOf(g runtime.Grants, body []byte) *allow {
	g = runtime.Grants{}.Plus(g)
	a := &allow{Net: g.Net, Env: g.Env, Secrets: map[string]any{}, KV: g.KV, Tools: g.Tools, Elicitation: g.Elicitation, Sampling: g.Sampling, Roots: g.Roots}
	for _, d := range g.Dirs {
		a.Dirs = append(a.Dirs, dir(d))
	}
	var written struct{ Secrets map[string]any }
	_ = json.Unmarshal(body, &written) // it has been parsed, or is nil
	for name := range g.Secrets {
		a.Secrets[name] = written.Secrets[name]
	}
	return a
}

// body is nil if nothing is granted.
func (a *allow) body() []byte {
	if body, _ := json.Marshal(a); string(body) != "{}" {
		return body
	}
	return nil
}

func (a *allow) list(kind string) *[]string {
	return map[string]*[]string{"net": &a.Net, "env": &a.Env, "tools": &a.Tools}[kind]
}

func (a *allow) toggle(kind string) *bool {
	return map[string]*bool{"kv": &a.KV, "elicitation": &a.Elicitation, "sampling": &a.Sampling, "roots": &a.Roots}[kind]
}

func (a *allow) add(r Request) error {
	switch list := a.list(r.Kind); {
	case isSwitch(r.Kind):
		*a.toggle(r.Kind) = true
	case r.Kind == "secrets":
		name, entry, err := parseSecret(r.Value)
		if err != nil {
			return err
		}
		a.Secrets[name] = entry
	case r.Kind == "dirs":
		d := ParseDir(r.Value)
		if i := slices.IndexFunc(a.Dirs, func(o dir) bool { return o.Host == d.Host && guestOf(runtime.Dir(o)) == guestOf(d) }); i >= 0 {
			a.Dirs[i].Write = d.Write
		} else {
			a.Dirs = append(a.Dirs, dir(d))
		}
	case !slices.Contains(*list, r.Value):
		*list = append(*list, r.Value)
	}
	return nil
}

// remove reports whether there was anything to remove. A folder goes by either of its paths.
func (a *allow) remove(r Request) bool {
	before := a.body()
	switch list, d := a.list(r.Kind), ParseDir(r.Value); {
	case r.Kind == "":
		*a = allow{}
	case isSwitch(r.Kind):
		*a.toggle(r.Kind) = false
	case r.Kind == "secrets" && r.Value == "":
		clear(a.Secrets)
	case r.Kind == "secrets":
		delete(a.Secrets, r.Value)
	case r.Kind == "dirs":
		a.Dirs = slices.DeleteFunc(a.Dirs, func(o dir) bool {
			guest := guestOf(runtime.Dir(o))
			return r.Value == "" || o.Host == d.Host && (d.Guest == "" || d.Guest == guest) || d.Guest == "" && guest == guestOf(d)
		})
	default:
		*list = slices.DeleteFunc(*list, func(value string) bool {
			return r.Value == "" || r.Kind == "net" && strings.EqualFold(value, r.Value) || value == r.Value
		})
	}
	return !slices.Equal(a.body(), before)
}
