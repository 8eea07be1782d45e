package cli

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/skillinstall"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/skills"
)

const skillPolicyPrefix = "skill:"

func skillsHome() skillinstall.Home { return skillinstall.Home(inHome("skills")) }

// skillFolders returns the skill folders in order of precedence, each once.
func (a *app) skillFolders(cfg *config.Config) []string {
	var dirs []string
	for _, given := range slices.Concat(a.skillDirs, cfg.Skills, []string{inHome("skills")}) {
		if given == config.AutoSkills {
			dirs = append(dirs, usualSkillFolders()...)
		} else {
			dirs = append(dirs, given)
		}
	}
	return eachOnce(dirs)
}

// usualSkillFolders are where other agents keep skills: the project's, then the user's.
func usualSkillFolders() (dirs []string) {
	bases := []string{"."}
	if home, err := os.UserHomeDir(); err == nil {
		bases = append(bases, home)
	}
	for _, base := range bases {
		for _, dir := range []string{".agents/skills", ".claude/skills", ".claude/commands"} {
			dirs = append(dirs, filepath.Join(base, dir))
		}
	}
	return dirs
}

// skillSettings follows the config that is in force.
func (a *app) skillSettings() skills.Settings {
	cfg := a.skillConfig.Load()
	s := skills.Settings{Dirs: a.skillFolders(cfg), Disabled: skillsHome().Disabled(), Commands: cfg.SkillCommands}
	for name, m := range cfg.Policy.Modules {
		if skill, ok := strings.CutPrefix(name, skillPolicyPrefix); ok && m.Disabled {
			s.Disabled = append(s.Disabled, skill)
		}
	}
	return s
}

func (a *app) attachSkills(ctx context.Context, rt *runtime.Runtime, watch bool) {
	skills.Attach(ctx, rt, skills.Options{Settings: a.skillSettings, Watch: watch})
}
