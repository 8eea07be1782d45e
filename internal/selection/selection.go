// Package selection owns the patterns that choose part of the catalog, and carries a
// view's choice of skills to the source that serves them all.
package selection

import (
	"context"
	"path"
	"slices"
	"strings"
)

// Match reports whether name fits one of the patterns, in which * is any text,
// slashes included, and nothing else is special.
func Match(patterns []string, name string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		literal, pattern, starred := strings.Cut(pattern, "*")
		rest, ok := strings.CutPrefix(name, literal)
		if !starred || !ok {
			return ok && rest == ""
		}
		for {
			if literal, pattern, starred = strings.Cut(pattern, "*"); !starred {
				return strings.HasSuffix(rest, literal)
			}
			if _, rest, ok = strings.Cut(rest, literal); !ok {
				return false
			}
		}
	})
}

// Glob is for grants and plugins, whose patterns also have ? and [...], as in [path.Match].
func Glob(patterns []string, name string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		matched, _ := path.Match(pattern, name)
		return matched || pattern == "*"
	})
}

type skillsKey struct{}

// WithSkills narrows the skills that what follows may reach.
func WithSkills(ctx context.Context, patterns []string) context.Context {
	return context.WithValue(ctx, skillsKey{}, append(slices.Clip(Skills(ctx)), patterns))
}

// Skills returns each list of patterns that a skill has to match.
func Skills(ctx context.Context) [][]string {
	all, _ := ctx.Value(skillsKey{}).([][]string)
	return all
}

// HasSkill reports whether the skill may be reached.
func HasSkill(ctx context.Context, name string) bool {
	return !slices.ContainsFunc(Skills(ctx), func(patterns []string) bool { return !Match(patterns, name) })
}
