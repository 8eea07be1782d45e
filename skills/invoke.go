package skills

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	goruntime "runtime"
	"slices"
	"strings"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/skilldir"
	"github.com/forge-wasm/forge-wasm/internal/skillfile"
	"github.com/forge-wasm/forge-wasm/runtime"
)

const (
	maxArguments = 64 << 10

	maxCommands      = 16
	maxCommandOutput = 64 << 10
	commandTime      = 10 * time.Second
)

func (h *handler) prompt(ctx context.Context, name string, body []byte) (string, error) {
	s, err := h.skill(name)
	if err != nil {
		return "", err
	}
	var named map[string]string
	if err := json.Unmarshal(body, &named); err != nil {
		return "", err
	}
	return h.invoke(ctx, s, named[allArguments], named)
}

// invoke returns a skill's instructions, filled in.
func (h *handler) invoke(ctx context.Context, s *skilldir.Skill, arguments string, named map[string]string) (string, error) {
	if len(arguments) > maxArguments {
		return "", fail(runtime.ErrInvalidArguments, "A skill's arguments may have %d bytes.", maxArguments)
	}
	project, _ := filepath.Abs(h.ProjectDir)
	home, _ := os.UserHomeDir()
	use := skillfile.UseOf(ctx)
	variables := map[string]string{
		"CLAUDE_SKILL_DIR": filepath.Dir(s.Path), "CLAUDE_SESSION_ID": cmp.Or(use.Session, h.session), "CLAUDE_MODEL": cmp.Or(use.Model, h.Model, s.Model, "unknown"),
		"PROJECT_DIR": project, "USER_HOME": home,
	}
	allowed, started := h.Settings().Commands[s.Name], 0
	text, err := s.Render(skillfile.Invocation{Arguments: arguments, Named: named, Variables: variables, Run: func(command string) (string, error) {
		if !slices.Contains(allowed, command) {
			return "", fmt.Errorf("the operator has not allowed it. To allow it, add it to skill_commands.%s in forge.yaml", s.Name)
		}
		if started++; started > maxCommands {
			return "", fmt.Errorf("a skill may run %d commands", maxCommands)
		}
		return runOnHost(ctx, command, variables)
	}})
	if err != nil {
		return "", fail(runtime.ErrOutputLimit, "%v.", err)
	}
	use.Invoked = s.File
	return text + fileNames(s), nil
}

// runOnHost gives the shell exactly the text that the operator allowed. Variables
// go in the environment, except the model, which the skill can choose.
func runOnHost(ctx context.Context, command string, variables map[string]string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, commandTime)
	defer cancel()
	cmd := exec.CommandContext(ctx, "/bin/sh", "-c", command)
	if goruntime.GOOS == "windows" {
		cmd = exec.CommandContext(ctx, "cmd.exe", "/d", "/c", command)
	}
	var output capped
	cmd.Dir, cmd.Stdout, cmd.WaitDelay = variables["PROJECT_DIR"], &output, time.Second
	cmd.Env = cmd.Environ()
	for name, value := range variables {
		if name != "CLAUDE_MODEL" {
			cmd.Env = append(cmd.Env, name+"="+value)
		}
	}
	if err := cmd.Run(); output.full {
		return "", fmt.Errorf("it printed more than %d bytes", maxCommandOutput)
	} else if err != nil {
		return "", fmt.Errorf("it failed: %w", cmp.Or(ctx.Err(), err))
	}
	return strings.TrimRight(string(output.data), "\r\n"), nil
}

type capped struct {
	data []byte
	full bool
}

func (c *capped) Write(p []byte) (int, error) {
	if c.full = len(c.data)+len(p) > maxCommandOutput; c.full {
		return 0, runtime.ErrOutputLimit
	}
	c.data = append(c.data, p...)
	return len(p), nil
}
