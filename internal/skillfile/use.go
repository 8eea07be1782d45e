package skillfile

import (
	"cmp"
	"context"
	"slices"
	"strings"
)

// Use passes between the agent loop and the source that invokes a skill for it.
type Use struct {
	// Model and Session are the loop's.
	Model, Session string
	// Invoked is set if the call gave a skill's instructions.
	Invoked *File
}

type useKey struct{}

// In returns the context for one call that may invoke a skill.
func (u *Use) In(ctx context.Context) context.Context { return context.WithValue(ctx, useKey{}, u) }

// UseOf returns the call's Use, or one that nobody reads.
func UseOf(ctx context.Context) *Use {
	if u, ok := ctx.Value(useKey{}).(*Use); ok {
		return u
	}
	return &Use{}
}

// ToolPatterns translates Claude Code's mcp__SERVER__TOOL. A server other than this
// one is taken for a source. It keeps nil apart from empty, which allows no tool.
func ToolPatterns(allowed []string) []string {
	patterns := slices.Clone(allowed)
	for i, pattern := range patterns {
		if name, ok := strings.CutPrefix(pattern, "mcp__"); ok {
			server, tool, _ := strings.Cut(name, "__")
			if patterns[i] = cmp.Or(tool, "*"); !strings.Contains(server, "forge") && !strings.Contains(tool, "__") {
				patterns[i] = server + "__" + patterns[i]
			}
		}
	}
	return patterns
}

// List returns the entries of a key, however they are separated, or nil if the file lacks it.
func (f *File) List(key string) []string {
	if _, has := f.Frontmatter[key]; !has {
		return nil
	}
	return append([]string{}, toolEntry().FindAllString(f.text(key), -1)...)
}

// toolkitNames has the tools that files written for other agents name, as ours.
var toolkitNames = map[string][]string{
	"Read": {"fs__read"}, "Write": {"fs__write"}, "Edit": {"fs__edit"}, "MultiEdit": {"fs__edit"},
	"Glob": {"fs__glob", "fs__list"}, "LS": {"fs__list"}, "Grep": {"fs__grep"}, "WebFetch": {"web__fetch"},
}

// ModelToolPatterns is [ToolPatterns] for a model, which also gets our tools in place of other
// agents'. It keeps nil, which is every tool, apart from empty. An entry with a
// condition, such as Read(./docs), matches nothing, since that cannot be enforced.
func ModelToolPatterns(written []string) []string {
	patterns := ToolPatterns(written)
	for _, name := range written {
		patterns = append(patterns, toolkitNames[name]...)
	}
	return patterns
}
