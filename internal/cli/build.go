package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/internal/build"
	"github.com/forge-wasm/forge-wasm/internal/folder"
	"github.com/forge-wasm/forge-wasm/runtime"
)

func (a *app) buildCommand() *cobra.Command {
	var file string
	var watch bool
	cmd := &cobra.Command{
		Use:   "build DIR",
		Short: "Compile a project, check the module and write it",
		Long: "Compile a project in Go, C, AssemblyScript or Rust, check the module in the\n" +
			"sandbox, and write it. A failed build leaves the file as it was.\n\n" +
			"The compiler is not sandboxed: build only source that you trust.",
		Args:              wantArgs(1, 1),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs),
		RunE: func(cmd *cobra.Command, args []string) error {
			dir := args[0]
			if dir == "" {
				return misuse("DIR is empty. Give it a folder.")
			}
			if !cmd.Flags().Changed("output") {
				file = filepath.Join(dir, build.Name(dir)+".wasm")
			}
			if _, ok := folder.Source(file); !ok {
				return misuse("-o is %q, which would not be loaded. Give it a file named NAME.wasm.", file)
			}
			if _, err := build.Language(dir); err != nil {
				return failed("%v", err)
			}
			return a.buildProject(cmd.Context(), build.Job{Dir: dir, File: file, Log: a.stderr}, watch)
		},
	}
	cmd.Flags().StringVarP(&file, "output", "o", "", "write the module to `FILE` (default DIR/NAME.wasm)")
	cmd.Flags().BoolVar(&watch, "watch", false, "build again after each change")
	_ = cmd.MarkFlagFilename("output", "wasm")
	return cmd
}

func (a *app) buildProject(ctx context.Context, job build.Job, watch bool) error {
	opts, err := a.options(slog.LevelError)
	if err != nil {
		return err
	}
	// Grants, signatures and kept state are about serving a module, not about whether it is sound.
	source, _ := folder.Source(job.File)
	job.Runtime, err = open(ctx, runtime.Options{CacheDir: opts.CacheDir, Logger: opts.Logger, Policy: runtime.Policy{
		Limits: opts.Policy.Limits, MemoryBudget: opts.Policy.MemoryBudget,
		Modules: map[string]runtime.ModulePolicy{source: {Limits: opts.Policy.Modules[source].Limits}},
	}})
	if err != nil {
		return err
	}
	defer closeSoon(job.Runtime, opts.Store)
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()

	once := func() error {
		found, err := job.Run(ctx)
		switch {
		case err != nil && ctx.Err() != nil:
			return failed("the build was interrupted")
		case err != nil:
			return failed("%v", err)
		}
		return a.print(printable(builtText(job.File, found)))
	}
	if !watch {
		return once()
	}
	build.Watch(ctx, job.Dir, func() {
		if err := once(); ctx.Err() == nil {
			if err != nil {
				a.tell("%v", err)
			}
			a.tell("Watching %s for changes. Press Ctrl-C to stop.", job.Dir)
		}
	})
	return nil
}

func builtText(file string, found *runtime.Inspection) string {
	var names []string
	for _, t := range found.Tools {
		names = append(names, t.Name)
	}
	text := fmt.Sprintf("Built %s (%s). Tools: %s\n", file, byteSize(found.Size), strings.Join(orNone(names), ", "))
	if !strings.HasPrefix(found.Reset, "Every call starts from a snapshot") {
		text += oneLine(found.Reset) + "\n"
	}
	text += "Next:\n  forge-wasm inspect " + build.ShellPath(file) + "\n"
	if len(names) > 0 {
		tools := ""
		if dir := filepath.Dir(file); absolute(dir) != inHome("tools") {
			tools = "--tools " + build.ShellPath(dir) + " "
		}
		text += "  forge-wasm call " + tools + names[0] + requiredPairs(found.Tools[0]) + "\n"
	}
	return text
}

// requiredPairs shows the arguments that a call must have, as KEY=VALUE.
func requiredPairs(t runtime.Tool) (pairs string) {
	var schema struct{ Required []string }
	_ = json.Unmarshal(t.InputSchema, &schema) // it has been validated
	for _, key := range schema.Required {
		pairs += " " + shellWord(oneLine(key)+"=VALUE")
	}
	return pairs
}
