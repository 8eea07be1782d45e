package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
	"github.com/forge-wasm/forge-wasm/internal/modules"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// secretWait bounds the wait for a keyring that is locked.
const secretWait = 3 * time.Second

func (a *app) checkGrants(ctx context.Context, c *checkup, rt *runtime.Runtime) {
	policies := a.firstConfig.Policy.Modules
	for _, m := range a.modules.List() {
		// A toolkit without its grant is off, which is its default.
		for i := 0; m.Active && i < len(m.Rights); i++ {
			switch r := m.Rights[i]; {
			case !r.Granted && m.Origin != "builtin" && !policies[m.Name].Ask:
				c.add("grants", gradeWarning, m.Name, "it needs "+rightText(r)+", which is not granted", grantLine(m.Name, r))
			case !r.Declared:
				fix := fmt.Sprintf("remove it from modules.%s.allow.%s in the config", m.Name, r.Kind)
				if r.Origin == "stored" {
					fix = commandLine("revoke", m.Name, r.Kind, r.Value)
				}
				c.add("grants", gradeWarning, m.Name, "it is granted "+rightText(r)+", which it does not ask for", fix)
			}
		}
	}
	for _, p := range rt.Inactive() {
		if strings.Contains(p.Message, "there is no such module") {
			fix := "add the module, or remove modules." + p.Source + " from the config"
			if len(a.storedGrants(p.Source)) > 0 {
				fix = "add the module, or run: " + commandLine("revoke", p.Source)
			}
			c.add("grants", gradeWarning, p.Source, p.Message, fix)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(policies)) {
		if !policies[name].Disabled {
			checkGranted(ctx, c, name, policies[name].Allow)
		}
	}
	c.pass("grants", "every module has what it needs, and no more")
}

// checkGranted looks for what the grants point to.
func checkGranted(ctx context.Context, c *checkup, module string, g runtime.Grants) {
	for _, d := range g.Dirs {
		if !isFolder(d.Host) {
			c.add("grants", gradeBroken, module, "the granted folder "+d.Host+" does not exist", "create it, or take the grant away")
		}
	}
	for _, name := range g.Env {
		if _, set := os.LookupEnv(name); !set {
			c.add("grants", gradeWarning, module, "the granted variable "+name+" is not set", "set it where forge-wasm is started")
		}
	}
	for _, name := range slices.Sorted(maps.Keys(g.Secrets)) {
		ctx, cancel := context.WithTimeout(ctx, secretWait)
		if _, err := g.Secrets[name].Value(ctx); err != nil {
			c.add("grants", gradeBroken, module, fmt.Sprintf("the secret %s: %v", name, err), "")
		}
		cancel()
	}
}

// grantLine is the command that meets a need, with capitals for what the operator must choose.
func grantLine(module string, r modules.Right) string {
	value := r.Value
	if value == "*" || value == "*:rw" {
		value = ""
	}
	switch r.Kind {
	case "dirs":
		value = strings.TrimSuffix("FOLDER:"+value, ":")
	case "secrets":
		value = cmp.Or(value, "NAME") + "=env:VARIABLE@HOST"
	case "custom":
		return "only a program that embeds forge-wasm can provide it"
	default:
		value = cmp.Or(value, map[string]string{"net": "HOST", "env": "NAME", "tools": "SOURCE__TOOL"}[r.Kind])
	}
	return commandLine("grant", module, r.Kind, value)
}

// commandLine is safe to paste, although a guest chose some of its words.
func commandLine(verb string, args ...string) string {
	words := []string{"forge-wasm", verb}
	if slices.ContainsFunc(args, func(arg string) bool { return strings.HasPrefix(arg, "-") }) {
		words = append(words, "--")
	}
	for _, arg := range args {
		if arg != "" {
			words = append(words, shellWord(arg))
		}
	}
	return strings.Join(words, " ")
}

var plainWord = lazy.Regexp(`^[\w@%+=:,./-]+$`)

func shellWord(word string) string {
	if plainWord().MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
