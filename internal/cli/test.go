package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/internal/cases"
)

func (a *app) testCommand() *cobra.Command {
	var module string
	cmd := &cobra.Command{
		Use:   "test [FILE...]",
		Short: "Run a file of cases against a module",
		Long: "Run the cases in each FILE, by default tests.yaml, against a module in the sandbox.\n" +
			"A folder stands for the tests.yaml in it.\n" +
			"A case gets no real folder, variable, secret, store or network, and the config is not read.\n" +
			"The exit code is 0, 1 for a failed case, or 2 for a bad file.",
		RunE: func(cmd *cobra.Command, paths []string) error {
			if len(paths) == 0 {
				paths = []string{"tests.yaml"}
			}
			files := make([]*cases.File, len(paths))
			for i, path := range paths {
				if isFolder(path) {
					paths[i] = filepath.Join(path, "tests.yaml")
				}
				var err error
				if files[i], err = loadCases(paths[i], module); err != nil {
					return err
				}
			}
			// An interrupt must not leave the scratch folder behind.
			ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
			defer stop()
			total, failures := 0, 0
			for i, file := range files {
				n, err := a.runCases(ctx, paths[i], file)
				if err != nil {
					return err
				}
				total, failures = total+len(file.Cases), failures+n
			}
			if failures > 0 {
				return failed("%d of %d cases failed", failures, total)
			}
			return a.print(fmt.Sprintf("%d passed\n", total))
		},
	}
	cmd.Flags().StringVar(&module, "module", "", "test the module in `FILE`, in place of the one that the cases name")
	_ = cmd.MarkFlagFilename("module", "wasm")
	return cmd
}

func loadCases(path, module string) (*cases.File, error) {
	file, err := cases.Load(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, misuse("%s does not exist. Create it, or name a file of cases", path)
	} else if err != nil {
		return nil, misuse("%v", err)
	}
	if file.Module = cmp.Or(module, file.Module); file.Module == "" {
		return nil, misuse("%s names no module. Add module: NAME.wasm, or give --module", path)
	}
	if _, err := os.Stat(file.Module); errors.Is(err, fs.ErrNotExist) {
		return nil, misuse("%s does not exist. Run forge-wasm build first, with no -o, or give --module", file.Module)
	}
	return file, nil
}

func (a *app) runCases(ctx context.Context, path string, file *cases.File) (failures int, err error) {
	runner, err := cases.Open(ctx, file.Module, inHome("cache"), a.logger(slog.LevelError))
	if err != nil {
		return 0, misuse("%v", err)
	}
	defer runner.Close()
	for _, c := range file.Cases {
		lines := runner.Run(ctx, c)
		if ctx.Err() != nil {
			return 0, failed("interrupted")
		}
		report := fmt.Sprintf("ok    %s\n", oneLine(c.Name))
		if len(lines) > 0 {
			failures++
			report = fmt.Sprintf("FAIL  %s (%s:%d)\n", oneLine(c.Name), path, c.Line)
		}
		for _, line := range lines {
			// Every line is indented, so that a guest cannot forge a verdict.
			report += "      " + strings.ReplaceAll(line, "\n", "\n      ") + "\n"
		}
		if err := a.print(printable(report)); err != nil {
			return 0, err
		}
	}
	return failures, nil
}
