package cli

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/llm"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
	"github.com/forge-wasm/forge-wasm/runtime/agent/providers"
)

// listWait bounds the asking of services for their models.
const listWait = 20 * time.Second

type modelListing struct {
	Default  string            `json:"default,omitempty"`
	Models   []*agent.Model    `json:"models"`
	Aliases  map[string]string `json:"aliases,omitempty"`
	Problems []runtime.Problem `json:"problems"`
}

func (a *app) modelsCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:       "models [PROVIDER]",
		Short:     "List the models of the providers that are set up, or of one",
		Args:      wantArgs(0, 1),
		ValidArgs: llm.PresetNames(),
		RunE: func(cmd *cobra.Command, names []string) error {
			opts, err := a.options(slog.LevelError)
			if err != nil {
				return err
			}
			// Listing a module's models needs none to be loaded.
			rt, err := open(cmd.Context(), runtime.Options{Logger: opts.Logger})
			if err != nil {
				return err
			}
			defer closeSoon(rt, opts.Store)
			asked := len(names) > 0
			if !asked {
				names = providersInUse(a.firstConfig, a.modelSet(rt))
			}
			l := listModels(cmd.Context(), a.modelSet(rt), names)
			if l.Aliases = a.firstConfig.ModelAliases; asJSON {
				err = a.printJSON(l)
			} else if len(l.Models) > 0 || !asked {
				err = a.print(l.text())
			} else if len(l.Problems) == 0 {
				err = a.print(fmt.Sprintf("%s does not list its models. Name one as %[1]s/MODEL, or declare them under providers.%[1]s.models in forge.yaml.\n", names[0]))
			}
			if asked && len(l.Problems) > 0 {
				return failed("%s", l.Problems[0].Message)
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

// providersInUse are those that the settings name or have a key for. No other is reached.
func providersInUse(cfg *config.Config, set *providers.Set) []string {
	names := slices.Collect(maps.Keys(cfg.Providers))
	for _, name := range slices.AppendSeq(set.Names(), maps.Values(cfg.ModelAliases)) {
		if provider, _, ok := strings.Cut(name, "/"); ok && cfg.ModelAliases[name] == "" {
			names = append(names, provider)
		}
	}
	if chosen := strings.ToLower(strings.TrimSpace(os.Getenv("LLM_PROVIDER"))); chosen != "" {
		names = append(names, chosen)
	}
	for _, p := range llm.Presets() {
		_, key := llm.FirstSet(p.Keys)
		// OpenAI's two have one list.
		if key != "" && p.API != "openai-responses" && (p.Name != "openai" || !slices.Contains(names, "openai-responses")) {
			names = append(names, p.Name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func listModels(ctx context.Context, set *providers.Set, names []string) modelListing {
	ctx, cancel := context.WithTimeout(ctx, listWait)
	defer cancel()
	var asking sync.WaitGroup
	found, errs := make([][]*agent.Model, len(names)), make([]error, len(names))
	for i, name := range names {
		asking.Go(func() { found[i], errs[i] = set.List(ctx, name) })
	}
	asking.Wait()
	l := modelListing{Default: set.Default(), Models: orEmpty(slices.Concat(found...)), Problems: []runtime.Problem{}}
	for i, err := range errs {
		if err != nil {
			l.Problems = append(l.Problems, runtime.Problem{Source: names[i], Message: err.Error()})
		}
	}
	return l
}

func (l modelListing) text() string {
	models := table("MODEL", l.Models, func(m *agent.Model) (string, string) {
		var facts []string
		if m.Name == l.Default {
			facts = append(facts, "the default")
		}
		if m.Context > 0 {
			facts = append(facts, fmt.Sprintf("%d tokens", m.Context))
		}
		if m.Price != nil {
			facts = append(facts, fmt.Sprintf("$%g in and $%g out for a million", m.Price.Input, m.Price.Output))
		}
		return m.Name, strings.Join(facts, ", ")
	})
	presets := "No model is set up. Set LLM_PROVIDER to one of these, and LLM_MODEL.\n\n" + table("PROVIDER", llm.Presets(), func(p llm.Preset) (string, string) {
		var reads []string
		for _, variables := range [][]string{p.Keys, p.Projects, p.Regions, p.URLs} {
			reads = append(reads, variables[:min(1, len(variables))]...)
		}
		return p.Name, strings.Join(reads, ", ")
	})
	aliases := table("ALIAS", slices.Sorted(maps.Keys(l.Aliases)), func(alias string) (string, string) { return alias, l.Aliases[alias] })
	return strings.Join(slices.DeleteFunc([]string{cmp.Or(models, presets), aliases, problemText(l.Problems)}, func(s string) bool { return s == "" }), "\n")
}
