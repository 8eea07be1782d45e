package skillfile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

// Who may invoke a skill.
const (
	ByAnyone = "auto-invoke"
	ByUser   = "user"
	ByModel  = "model-only"
)

const maxArguments = 32

// Settings are the keys of the frontmatter that change how a skill is used.
type Settings struct {
	Invocation string `json:"invocation"`
	// AllowedTools is nil if the skill does not narrow its tools.
	AllowedTools []string `json:"allowed_tools,omitzero"`
	// Arguments are the names that the skill declares, in order.
	Arguments    []string `json:"arguments,omitempty"`
	ArgumentHint string   `json:"argument_hint,omitempty"`

	// The rest are for whatever runs the model.
	Context  string `json:"context,omitempty"`
	Agent    string `json:"agent,omitempty"`
	Model    string `json:"model,omitempty"`
	MaxTurns int    `json:"max_turns,omitempty"`
}

var (
	knownKeys = strings.Fields(`name description license compatibility metadata allowed-tools context agent model max-turns
		maxTurns invocation disable-model-invocation user-invocable arguments argument-hint`)
	// A tool may have spaces and commas inside its parentheses.
	toolEntry    = lazy.Regexp(`[^\s,()\[\]"']+(\([^)]*\))?`)
	argumentName = lazy.Regexp(`^[A-Za-z_]\w{0,63}$`)
)

// text returns a value as one string, and the items of a list with spaces between.
func (f *File) text(key string) string {
	switch v := f.Frontmatter[key].(type) {
	case nil, map[string]any:
		return ""
	case []any:
		var items []string
		for _, item := range v {
			if named, ok := item.(map[string]any); ok {
				item = named["name"]
			}
			if item != nil {
				items = append(items, fmt.Sprint(item))
			}
		}
		return strings.Join(items, " ")
	default:
		return fmt.Sprint(v)
	}
}

// flag returns whether a key says want, in any of YAML's spellings.
func (f *File) flag(key string, want bool) bool {
	return slices.Contains(map[bool][]string{true: {"true", "yes", "on"}, false: {"false", "no", "off"}}[want], strings.ToLower(f.text(key)))
}

func (f *File) readSettings() {
	f.Context, f.Model, f.ArgumentHint = f.text("context"), f.text("model"), fmt.Sprintf("%.200s", f.text("argument-hint"))
	if turns := cmp.Or(f.text("max-turns"), f.text("maxTurns")); turns != "" {
		if n, err := strconv.Atoi(turns); err == nil && n > 0 {
			f.MaxTurns = n
		} else {
			f.warn("its max-turns is ignored; give a whole number above zero")
		}
	}
	f.AllowedTools, f.Agent = f.List("allowed-tools"), f.text("agent")
	for _, name := range strings.Fields(strings.ReplaceAll(f.text("arguments"), ",", " ")) {
		if !argumentName().MatchString(name) || strings.EqualFold(name, "arguments") || slices.Contains(f.Arguments, name) || len(f.Arguments) == maxArguments {
			f.warn("its arguments are ignored from %.40q on; give up to %d different names of letters, digits and _", name, maxArguments)
			break
		}
		f.Arguments = append(f.Arguments, name)
	}
	f.readInvocation()
	unknown := slices.DeleteFunc(slices.Sorted(maps.Keys(f.Frontmatter)), func(key string) bool { return slices.Contains(knownKeys, key) })
	if len(unknown) > 0 {
		f.warn("it has keys that mean nothing here: %.200s; move them under metadata", strings.Join(unknown, ", "))
	}
}

func (f *File) readInvocation() {
	switch given := strings.ToLower(f.text("invocation")); {
	case given == ByUser || f.flag("disable-model-invocation", true):
		f.Invocation = ByUser
	case given == ByModel || f.flag("user-invocable", false):
		f.Invocation = ByModel
	case given == ByAnyone || given == "":
		f.Invocation = ByAnyone
	default:
		f.Invocation = ByUser
		f.warn("its invocation %.40q is taken as %s; use that, %s or %s", given, ByUser, ByAnyone, ByModel)
	}
}
