package cli

import (
	"cmp"
	"fmt"
	"log/slog"
	"strings"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/search"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/mcpserver"
)

func (a *app) searchCommand() *cobra.Command {
	var asJSON bool
	var limit int
	cmd := &cobra.Command{
		Use:               "search QUERY",
		Short:             "Find the tools for a task, as search_tools does",
		Example:           "  forge-wasm search 'checksum of a text'\n  forge-wasm search --json --limit 1 convert yaml to json",
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			query := strings.TrimSpace(strings.Join(args, " "))
			if query == "" {
				return fmt.Errorf("an argument is missing: %s", cmd.UseLine())
			}
			if limit < 1 || limit > search.MaxLimit {
				return misuse("--limit is %d. Give a number from 1 to %d.", limit, search.MaxLimit)
			}
			opts, err := a.options(slog.LevelError)
			if err != nil {
				return err
			}
			ctx := cmd.Context()
			rt, _, err := a.start(ctx, opts)
			if err != nil {
				return err
			}
			defer closeSoon(rt, opts.Store)
			view := search.New(ctx, rt.Logger(), search.Settings{Embedder: embedderOf(a.firstConfig)}).View(rt.View(runtime.Filter{}))
			if err := view.Embed(ctx); err != nil {
				a.tell("forge-wasm: ranking by words alone, because search.embedder failed: %v", err)
			}
			return a.printFound(view.Search(ctx, query, limit), asJSON)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON, with schemas")
	cmd.Flags().IntVar(&limit, "limit", search.DefaultLimit, "show at most `N` tools")
	return cmd
}

func (a *app) printFound(tools []runtime.Tool, asJSON bool) error {
	if asJSON {
		return a.printJSON(map[string]any{"tools": tools})
	}
	rows := table("TOOL", tools, func(t runtime.Tool) (string, string) { return t.Name, cmp.Or(t.Description, t.Title) })
	return a.print(cmp.Or(rows, "No tool matches. Try other words, or see them all with 'forge-wasm list'.\n"))
}

func searchOf(cfg *config.Config) mcpserver.Search {
	return mcpserver.Search{Enabled: cfg.Search.Enabled, Description: cfg.Search.Description, Embedder: embedderOf(cfg)}
}
