// Package agentfile reads named agents and workflows from Markdown files, whose
// frontmatter is read as a skill's is.
package agentfile

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/skilldir"
	"github.com/forge-wasm/forge-wasm/internal/skillfile"
	"github.com/forge-wasm/forge-wasm/internal/suggest"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

const (
	// Each agent is a tool of the lead's, and APIs take only 128 of those.
	maxAgents = 48
	// maxName leaves room for agent__ in a tool's name.
	maxName  = 57
	maxSteps = 32
)

var keys = []string{"name", "description", "model", "tools", "allowed-tools", "max-turns", "maxTurns", "team", "steps"}

// Load reads the .md files in dirs, which need not exist. Of two with one name, the first wins.
func Load(dirs []string) (all []agent.Definition, problems []runtime.Problem) {
	paths := map[string]string{}
	for _, dir := range dirs {
		entries, err := os.ReadDir(dir)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			problems = append(problems, runtime.Problem{Path: dir, Message: err.Error()})
		}
		for _, e := range entries {
			name, path := strings.ToLower(e.Name()), filepath.Join(dir, e.Name())
			if filepath.Ext(name) != ".md" || name == "readme.md" || name[0] == '.' {
				continue
			}
			d, err := read(path)
			switch first := paths[d.Name]; {
			case err != nil:
			case first != "":
				err = fmt.Errorf("%s already has the name %s; rename one of them", first, d.Name)
			case len(all) == maxAgents:
				err = fmt.Errorf("there may be %d agents and workflows; remove some", maxAgents)
			default:
				all, paths[d.Name] = append(all, d), path
				continue
			}
			problems = append(problems, runtime.Problem{Path: path, Message: "it is left out: " + err.Error()})
		}
	}
	for _, d := range all {
		for _, name := range slices.Concat(d.Steps, d.Team) {
			if paths[name] == "" && !strings.Contains(name, "*") {
				problems = append(problems, runtime.Problem{Path: paths[d.Name], Message: fmt.Sprintf("it names the agent %.64q, and there is none", name)})
			}
		}
	}
	return all, problems
}

// read refuses a link that leaves the folder, since guests are kept only from the folder.
func read(path string) (agent.Definition, error) {
	dir, name := filepath.Split(path)
	data, err := skilldir.ReadIn(dir, name, skillfile.MaxSize)
	if err != nil {
		return agent.Definition{}, err
	}
	return parse(data, strings.TrimSuffix(name, filepath.Ext(name)))
}

func parse(data []byte, stem string) (d agent.Definition, err error) {
	f, err := skillfile.Parse(data, stem)
	if err != nil {
		return d, err
	}
	// A restriction that is not understood must not leave an agent with every tool.
	for _, key := range slices.Sorted(maps.Keys(f.Frontmatter)) {
		if strings.HasPrefix(strings.ToLower(key), "disallowed") {
			return d, fmt.Errorf("%.40s is not supported; list what it may use under tools", key)
		}
		if nearest, ok := suggest.Nearest(key, keys); ok && !slices.Contains(keys, key) {
			return d, fmt.Errorf("there is no key %.40q; did you mean %s?", key, nearest)
		}
	}
	d = agent.Definition{
		Name: f.Name, Description: f.Description, Prompt: strings.TrimSpace(f.Body), Model: f.Model,
		Tools: f.List("tools"), MaxTurns: f.MaxTurns, Team: f.List("team"), Steps: f.List("steps"),
	}
	if d.Tools == nil {
		d.Tools = f.AllowedTools
	}
	switch {
	case len(d.Name) > maxName:
		err = fmt.Errorf("its name may have %d characters; shorten it", maxName)
	case d.MaxTurns == 0 && (f.Frontmatter["max-turns"] != nil || f.Frontmatter["maxTurns"] != nil):
		err = errors.New("its max-turns is not a whole number above zero")
	case d.Steps != nil && (len(d.Steps) == 0 || len(d.Steps) > maxSteps):
		err = fmt.Errorf("a workflow has from 1 to %d steps, as in steps: [draft, review]", maxSteps)
	case d.Steps == nil && d.Prompt == "":
		err = errors.New("it has no instructions; write them below the frontmatter")
	}
	return d, err
}
