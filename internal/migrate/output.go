package migrate

import (
	"errors"
	"slices"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

type module struct {
	name    string
	Enabled *bool `yaml:"enabled,omitempty"`
	Allow   struct {
		Net     []quoted          `yaml:"net,omitempty,flow"`
		Dirs    []dir             `yaml:"dirs,omitempty"`
		Env     []string          `yaml:"env,omitempty,flow"`
		Secrets map[string]secret `yaml:"secrets,omitempty"`
	} `yaml:"allow,omitempty"`
	Config map[quoted]quoted `yaml:"config,omitempty"`
	Limits map[string]string `yaml:"limits,omitempty"`
}

type dir struct {
	Host  quoted `yaml:"host"`
	Guest quoted `yaml:"guest,omitempty"`
	Write bool   `yaml:"write,omitempty"`
}

type secret struct {
	FromEnv     string            `yaml:"from_env,omitempty"`
	FromKeyring map[string]quoted `yaml:"from_keyring,omitempty,flow"`
	Hosts       []quoted          `yaml:"hosts,omitempty,flow"`
	Reveal      bool              `yaml:"reveal,omitempty"`
}

// quoted stays text whatever it looks like. The encoder's own judgement would
// leave a number too large for 64 bits bare.
type quoted string

func (q quoted) MarshalYAML() (any, error) {
	return &yaml.Node{Kind: yaml.ScalarNode, Style: yaml.DoubleQuotedStyle, Value: string(q)}, nil
}

// literal keeps text from being read as a variable.
func literal(text string) quoted { return quoted(strings.ReplaceAll(text, "${", "$${")) }

// plain keeps text from ending a comment or commanding a terminal.
func plain(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return '?'
		}
		return r
	}, text)
}

var notInName = lazy.Regexp(`[^A-Za-z0-9_-]+`)

// add starts a module. n is what a note about its name points to.
func (c *converter) add(n config.Node, wanted string) *module {
	name := strings.Trim(notInName().ReplaceAllString(wanted, "-"), "-")
	if name = name[:min(len(name), 40)]; name == "" {
		name = "plugin"
	}
	for c.modules[name] != nil || slices.Contains(c.toolkits, name) {
		name += "-2"
	}
	if name != wanted {
		c.note(n, "the module is called %s, because its own name is unusable, or is a toolkit's or another module's, which would get its grants.", name)
	}
	m := &module{name: name, Config: map[quoted]quoted{}, Limits: map[string]string{}}
	m.Allow.Secrets = map[string]secret{}
	c.modules[name] = m
	return m
}

func (c *converter) render(kind string) error {
	var out strings.Builder
	out.WriteString("# Converted from " + kind + ".\n")
	for i, lines := range [][]string{c.Installs, c.Notes} {
		if len(lines) > 0 {
			out.WriteString("#\n# " + []string{"To install:", "To check:"}[i] + "\n#   " + strings.Join(lines, "\n#   ") + "\n")
		}
	}
	enc := yaml.NewEncoder(&out)
	enc.SetIndent(2)
	err := errors.Join(enc.Encode(map[string]any{"modules": c.modules}), enc.Close())
	if c.Config = out.String(); err == nil && len(c.Config) > 1<<20 {
		err = errors.New("the result would be larger than 1 MiB, the most for a config file. Convert the file in parts")
	}
	return err
}
