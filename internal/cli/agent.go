package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/internal/agentfile"
	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

func (a *app) agentFolders(cfg *config.Config) []string {
	return eachOnce(slices.Concat(a.agentDirs, cfg.Agents, []string{inHome("agents")}))
}

func (a *app) newAgent(ctx context.Context, rt *runtime.Runtime) *agent.Agent {
	return agent.New(ctx, rt, agent.Options{Settings: a.agentSettings, Models: func(ctx context.Context, name string) (*agent.Model, error) {
		return a.modelSet(rt).Model(ctx, name)
	}})
}

// agentSettings follows the config in force, and reads the agents' files afresh.
func (a *app) agentSettings() agent.Settings {
	cfg := a.skillConfig.Load()
	s := cfg.Agent
	s.Agents, _ = agentfile.Load(a.agentFolders(cfg)) // the command agents has the problems
	if s.Embedder = embedderOf(cfg); cfg.Search.Enabled && s.SearchAbove == 0 {
		s.SearchAbove = -1
	}
	return s
}

func (a *app) agentsCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:               "agents",
		Short:             "List the named agents and workflows, and the files that did not load",
		Args:              wantArgs(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(*cobra.Command, []string) error {
			cfg, err := a.loadConfig()
			if err != nil {
				return err
			}
			dirs := a.agentFolders(cfg)
			all, problems := agentfile.Load(dirs)
			if asJSON {
				return a.printJSON(map[string]any{"agents": orEmpty(all), "problems": orEmpty(problems)})
			}
			for _, p := range problems {
				a.tell("forge-wasm: %s: %s", p.Path, p.Message)
			}
			rows := table("AGENT", all, func(d agent.Definition) (string, string) {
				if d.Steps != nil {
					return d.Name, fmt.Sprintf("[%s] %s", strings.Join(d.Steps, " > "), d.Description)
				}
				return d.Name, d.Description
			})
			return a.print(cmp.Or(rows, fmt.Sprintf("There are no agents. Write each as NAME.md in %s.\n", strings.Join(dirs, " or "))))
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}
