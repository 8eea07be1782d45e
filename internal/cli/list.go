package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

func (a *app) listCommand() *cobra.Command {
	var asJSON bool
	var format string
	cmd := &cobra.Command{
		Use:               "list",
		Short:             "List the tools, prompts and resources, what is inactive, and what failed to load",
		Args:              wantArgs(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: a.showing(func(rt *runtime.Runtime, opts runtime.Options) error {
			all := rt.View(runtime.Filter{})
			if format != "" {
				tools, err := agent.Tools(agent.Format(format), all.Tools())
				if err != nil {
					return misuse("--format: %v", err)
				}
				for _, p := range rt.Problems() {
					a.tell("forge-wasm: %s: %s", oneLine(cmp.Or(p.Path, p.Source)), oneLine(p.Message))
				}
				return a.printJSON(tools)
			}
			found := listing{orEmpty(all.Tools()), orEmpty(all.Prompts()), orEmpty(all.Resources()), orEmpty(rt.Inactive()), orEmpty(rt.Problems()), a.storedModules()}
			if asJSON {
				return a.printJSON(found)
			}
			return a.print(found.text(opts))
		}),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON, with schemas")
	cmd.Flags().StringVar(&format, "format", "", "print the tools as a model's `API` takes them: openai, openai-responses, anthropic or gemini")
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions([]string{"openai", "openai-responses", "anthropic", "gemini"}, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

type listing struct {
	Tools     []runtime.Tool     `json:"tools"`
	Prompts   []runtime.Prompt   `json:"prompts"`
	Resources []runtime.Resource `json:"resources"`
	Inactive  []runtime.Problem  `json:"inactive"`
	Problems  []runtime.Problem  `json:"problems"`
	Stored    []storedModule     `json:"stored,omitempty"`
}

func (l listing) text(opts runtime.Options) string {
	// Each row also notes whether its source is one of the user's own.
	hasOwn := false
	row := func(source, name, about string) (string, string) {
		hasOwn = hasOwn || source != "code" && !slices.ContainsFunc(opts.Bundled, func(b runtime.Bundled) bool { return b.Name == source })
		return name, about
	}
	sections := []string{
		cmp.Or(table("TOOL", l.Tools, func(t runtime.Tool) (string, string) {
			return row(t.Source, t.Name, cmp.Or(t.Description, t.Title))
		}), "No tools.\n"),
		table("PROMPT", l.Prompts, func(p runtime.Prompt) (string, string) {
			return row(p.Source, p.Name, cmp.Or(p.Description, p.Title))
		}),
		table("RESOURCE", l.Resources, func(r runtime.Resource) (string, string) {
			return row(r.Source, cmp.Or(r.URI, r.URITemplate), cmp.Or(r.Description, r.Title, r.Name))
		}),
		storedText(l.Stored), inactiveText(l.Inactive, opts.Policy), problemText(l.Problems),
	}
	if !hasOwn {
		sections = append(sections, whereModulesGo(opts.ToolDirs))
	}
	return strings.Join(slices.DeleteFunc(sections, func(s string) bool { return s == "" }), "\n")
}

// table is empty if there are no items. row gives an item's name and description.
func table[T any](heading string, items []T, row func(T) (name, about string)) string {
	if len(items) == 0 {
		return ""
	}
	width := len(heading)
	for _, item := range items {
		name, _ := row(item)
		// One long URI must not push every description off the screen.
		width = max(width, min(len(oneLine(name)), 64))
	}
	var b strings.Builder
	fmt.Fprintf(&b, "%-*s  DESCRIPTION\n", width, heading)
	for _, item := range items {
		name, about := row(item)
		fmt.Fprintln(&b, strings.TrimSpace(fmt.Sprintf("%-*s  %s", width, oneLine(name), summary(about))))
	}
	return b.String()
}

func inactiveText(inactive []runtime.Problem, policy runtime.Policy) string {
	if len(inactive) == 0 {
		return ""
	}
	var b strings.Builder
	b.WriteString("INACTIVE\n")
	for _, p := range inactive {
		fmt.Fprintf(&b, "%s\n  %s\n", oneLine(p.Source), oneLine(p.Message))
		// A flag does nothing for a toolkit that is disabled, or that a file replaces.
		if flag, ok := allowFlags[p.Source]; ok && p.Path == "" && !policy.Modules[p.Source].Disabled {
			fmt.Fprintf(&b, "  The short way: %s\n", flag)
		}
	}
	return b.String()
}

func problemText(problems []runtime.Problem) string {
	if len(problems) == 0 {
		return ""
	}
	var b strings.Builder
	b.WriteString("PROBLEMS\n")
	for _, p := range problems {
		fmt.Fprintf(&b, "%s\n  %s\n", oneLine(cmp.Or(p.Path, p.Source)), oneLine(p.Message))
	}
	return b.String()
}

func whereModulesGo(dirs []string) string {
	if len(dirs) == 0 {
		return "There is no folder to look in for your own modules. Name one with --tools.\n"
	}
	var b strings.Builder
	b.WriteString("To add your own tools, put a .wasm file in one of these folders, or name another with --tools:\n")
	for _, dir := range dirs {
		fmt.Fprintf(&b, "  %s\n", printable(dir))
	}
	return b.String()
}
