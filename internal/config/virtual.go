package config

import (
	"github.com/forge-wasm/forge-wasm/internal/lazy"
	"github.com/forge-wasm/forge-wasm/runtime"
)

var serverName = lazy.Regexp(`^[A-Za-z0-9_-]{1,64}$`)

func (v value) virtualServer() (s runtime.VirtualServer, err error) {
	if !serverName().MatchString(v.key.Value) {
		return s, v.keyErrorf("%s: the name is part of a URL. Use 1 to 64 letters, digits, dashes and underscores", v.name)
	}
	patterns := listOf(func(v value) (string, error) { return v.word("a name or a pattern, in which * is any text") })
	err = v.section(keys{
		"description": into(&s.Description, func(v value) (string, error) { return v.text("a sentence") }),
		"tools":       into(&s.Tools, listOf(value.toolPattern)),
		"prompts":     into(&s.Prompts, patterns),
		"resources":   into(&s.Resources, patterns),
		"skills":      into(&s.Skills, patterns),
	})
	if err == nil && len(s.Tools)+len(s.Prompts)+len(s.Resources)+len(s.Skills) == 0 {
		err = v.keyErrorf(`%s chooses nothing. Add tools, prompts, resources or skills, as in tools: ["text__*"]`, v.name)
	}
	return s, err
}
