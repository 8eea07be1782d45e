// Package skills is the source that serves Agent Skills: folders with a SKILL.md.
// It owns how they are offered, as tools, prompts, resources and the MCP skills
// extension, and how their scripts are run in the sandbox.
//
// A skill's scripts have the grants and limits of the entry "skill:NAME" in
// [runtime.Policy.Modules], and no others.
package skills

import (
	"context"
	"crypto/rand"
	"slices"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/skilldir"
	"github.com/forge-wasm/forge-wasm/runtime"
)

const (
	sourceName   = "skills"
	policyPrefix = "skill:"

	scanEvery = 250 * time.Millisecond
	// scanShare keeps searching very large folders to a fiftieth of one core.
	scanShare = 50
)

// Options configures [Attach].
type Options struct {
	// Settings returns the operator's decisions. It is called, concurrently, for
	// each search of the folders and each use of a skill, so that they can change.
	Settings func() Settings

	// Watch applies changes as they happen. By default the folders are read once.
	Watch bool

	// ProjectDir is ${PROJECT_DIR}, and where inline commands run. The default is
	// the working directory.
	ProjectDir string

	// Model is ${CLAUDE_MODEL} outside package agent. By default that is the skill's own model, or
	// "unknown", since MCP clients do not say.
	Model string
}

// Settings are the operator's decisions. Nothing in a skill can change them.
type Settings struct {
	// Dirs are searched at any depth, and need not exist yet. When two skills have
	// one name, the earlier folder wins. In a folder named commands, each Markdown
	// file is a skill.
	Dirs []string

	// Disabled names the skills to leave out.
	Disabled []string

	// Commands has, by skill name, the exact text of each inline command that may
	// run. These run on the host, outside the sandbox. By default none does.
	Commands map[string][]string
}

// source keeps a runtime in step with the folders. One goroutine at a time owns
// the fields after session.
type source struct {
	Options
	rt      *runtime.Runtime
	session string

	found     *skilldir.Listing
	offered   []*skilldir.Skill
	protected []string
	modules   map[string]module
	// refused says why the runtime would not take the source, if so.
	refused, reported []runtime.Problem
}

// Attach offers the skills in rt, as the source "skills", which is there only while
// a skill is. It returns once the folders have been read, so it suits
// [runtime.Options.Setup]. Watching ends with ctx. What fails to load is in
// [runtime.Runtime.Problems].
func Attach(ctx context.Context, rt *runtime.Runtime, o Options) {
	if o.Settings == nil {
		return
	}
	s := &source{Options: o, rt: rt, session: rand.Text(), found: &skilldir.Listing{}}
	s.refresh(ctx)
	if !o.Watch {
		return
	}
	go func() {
		for pause := scanEvery; ; {
			select {
			case <-time.After(pause):
				pause = s.refresh(ctx)
			case <-ctx.Done():
				return
			}
		}
	}()
}

// refresh applies what has changed, and says how long to wait before the next.
func (s *source) refresh(ctx context.Context) time.Duration {
	began, settings := time.Now(), s.Settings()
	found := skilldir.Scan(settings.Dirs, s.found)
	pause := max(scanEvery, scanShare*time.Since(began))
	s.found = found
	if paths := slices.Concat(settings.Dirs, found.Links); !slices.Equal(paths, s.protected) {
		s.protected = paths
		s.rt.Protect(sourceName, paths)
	}
	enabled := slices.DeleteFunc(slices.Clone(found.Skills), func(k *skilldir.Skill) bool { return slices.Contains(settings.Disabled, k.Name) })
	if !slices.EqualFunc(enabled, s.offered, func(a, b *skilldir.Skill) bool { return a.File == b.File && a.Path == b.Path }) {
		s.offer(enabled)
	}
	problems := slices.Concat(s.refused, s.loadModules(ctx, enabled))
	for _, p := range found.Problems {
		problems = append(problems, runtime.Problem{Source: sourceName, Path: p.Path, Message: p.Message})
	}
	if !slices.Equal(problems, s.reported) {
		s.reported = problems
		s.rt.Report(sourceName, problems)
	}
	return pause
}

func (s *source) offer(enabled []*skilldir.Skill) {
	attached := s.refused == nil
	if s.offered, s.refused = enabled, nil; len(enabled) == 0 {
		if attached {
			s.rt.Remove(sourceName)
		}
		return
	}
	h := &handler{source: s, Listing: &skilldir.Listing{Skills: enabled}}
	if err := s.rt.Attach(sourceName, manifest(enabled), h.handle); err != nil {
		s.refused = []runtime.Problem{{Source: sourceName, Message: err.Error()}}
	}
}
