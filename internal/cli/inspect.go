package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/folder"
	"github.com/forge-wasm/forge-wasm/runtime"
)

func (a *app) inspectCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:               "inspect FILE",
		Short:             "Show a module's tools, prompts, resources, imports, needs and grants",
		Args:              wantArgs(1, 1),
		ValidArgsFunction: cobra.FixedCompletions([]string{"wasm"}, cobra.ShellCompDirectiveFilterFileExt),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts, err := a.options(slog.LevelError)
			if err != nil {
				return err
			}
			if file, named := folder.Scan(opts.ToolDirs).Files[args[0]]; named {
				if _, err := os.Lstat(args[0]); err != nil || isFolder(args[0]) {
					args[0] = file.Path
				}
			}
			opts.ToolDirs, opts.Setup, opts.Policy.Plugins = nil, nil, nil
			if slices.ContainsFunc(a.storedModules(), func(m storedModule) bool { return m.Uploaded && m.Name == args[0] }) {
				opts.Setup = a.modules.Follow
			}
			rt, err := open(cmd.Context(), opts)
			if err != nil {
				return err
			}
			defer closeSoon(rt, opts.Store)
			found, err := rt.Inspect(cmd.Context(), args[0])
			if problems := rt.Problems(); err != nil {
				if i := slices.IndexFunc(problems, func(p runtime.Problem) bool { return p.Source == args[0] }); i >= 0 {
					return failed("%s: %s", args[0], problems[i].Message)
				}
				return failed("%v", err)
			}
			if !asJSON {
				return a.print(inspectionText(found, a.storedGrants(found.Source)...))
			}
			found.Imports, found.Problems = orEmpty(found.Imports), orEmpty(found.Problems)
			found.Tools, found.Manifest.Tools = orEmpty(found.Tools), orEmpty(found.Manifest.Tools)
			found.Rights = orEmpty(found.Rights)
			return a.printJSON(struct {
				*runtime.Inspection
				Prompts      []abi.Prompt   `json:"prompts"`
				Resources    []abi.Resource `json:"resources"`
				StoredGrants []string       `json:"stored_grants,omitempty"`
			}{found, orEmpty(found.Manifest.Prompts), orEmpty(found.Manifest.Resources), a.storedGrants(found.Source)})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

// report is text in two columns: labels, and values of one line each.
type report struct{ strings.Builder }

func (r *report) field(label string, values ...string) {
	for _, value := range values {
		if value != "" {
			fmt.Fprintf(&r.Builder, "%-13s %s\n", label, oneLine(value))
			label = ""
		}
	}
}

func (r *report) schema(label string, schema json.RawMessage) {
	var indented bytes.Buffer
	if json.Indent(&indented, schema, strings.Repeat(" ", 14), "  ") == nil {
		fmt.Fprintf(&r.Builder, "%-13s %s\n", label, printableJSON(strings.TrimSpace(indented.String())))
	}
}

func inspectionText(in *runtime.Inspection, storedGrants ...string) string {
	var r report
	r.field("Source", in.Source)
	r.field("Kind", in.Kind)
	r.field("Name", in.Manifest.Name)
	r.field("Version", in.Manifest.Version)
	r.field("Description", in.Manifest.Description)
	r.field("Digest", in.Digest)
	r.field("Size", byteSize(in.Size))
	r.field("Memory", byteSize(in.Memory))
	r.field("Engine", in.Engine)
	r.field("Reset", in.Reset)
	r.field("Imports", orNone(in.Imports)...)
	r.field("Hooks", in.Manifest.Hooks...)
	if in.Manifest.Provider {
		r.field("Provider", fmt.Sprintf("It serves models. To use it, add providers: {%s: {module: %[1]s}} to forge.yaml.", in.Source))
	}
	for _, a := range in.Manifest.Actions {
		r.field("Action", fmt.Sprintf("%s: base cost %g, %d features", a.ID, a.Cost, a.Features))
	}
	r.schema("Config", in.Manifest.ConfigSchema)
	r.field("Problems", in.Problems...)
	r.field("Stored grants", storedGrants...)
	r.rights(in.Rights)
	for _, t := range in.Tools {
		r.WriteString("\n")
		r.field("Tool", t.Name)
		r.field("Title", t.Title)
		r.field("Description", t.Description)
		r.schema("Input", t.InputSchema)
		r.schema("Output", t.OutputSchema)
	}
	for _, p := range in.Manifest.Prompts {
		r.WriteString("\n")
		r.field("Prompt", p.Name)
		r.field("Title", p.Title)
		r.field("Description", p.Description)
		r.field("Arguments", argumentLines(p.Arguments)...)
	}
	for _, res := range in.Manifest.Resources {
		r.WriteString("\n")
		r.field("Resource", res.URI)
		r.field("Template", res.URITemplate)
		r.field("Name", res.Name)
		r.field("Title", res.Title)
		r.field("Description", res.Description)
		r.field("Type", res.MIMEType)
	}
	return r.String()
}

func argumentLines(args []abi.PromptArgument) (lines []string) {
	for _, arg := range args {
		line := arg.Name
		if arg.Required {
			line += " (required)"
		}
		if arg.Description != "" {
			line += ": " + arg.Description
		}
		lines = append(lines, line)
	}
	return lines
}

func orNone(values []string) []string {
	if len(values) == 0 {
		return []string{"none"}
	}
	return values
}

func byteSize(n int64) string {
	switch {
	case n >= 1<<20:
		return fmt.Sprintf("%.1f MiB", float64(n)/(1<<20))
	case n >= 1<<10:
		return fmt.Sprintf("%.1f KiB", float64(n)/(1<<10))
	}
	return fmt.Sprintf("%d bytes", n)
}
