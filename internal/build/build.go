// Package build turns a guest's source into a module. It owns how each language
// is recognized and compiled, what a module must pass to be written, and which
// changes call for a new build.
package build

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/disk"
	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/foreign"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/rewrite"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// Job is a project and the file to make of it.
type Job struct {
	Dir, File string
	// Runtime checks the module. Any problem that it finds fails the build, so
	// its policy should have limits and nothing else.
	Runtime *runtime.Runtime
	// Log gets what the compiler prints, unfiltered.
	Log io.Writer
}

// Run compiles, checks, stamps and writes the module, and returns what the check
// found, with the size as written. On an error the file stays as it was.
func (j Job) Run(ctx context.Context) (*runtime.Inspection, error) {
	lang, err := detect(j.Dir)
	if err != nil {
		return nil, err
	}
	dir, err := realPath(j.Dir)
	if err != nil {
		return nil, err
	}
	scratch, err := os.MkdirTemp("", "forge-wasm-build")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	// Compilers run in the project's folder, and TMPDIR may be relative.
	if scratch, err = filepath.Abs(scratch); err != nil {
		return nil, err
	}
	compiled := filepath.Join(scratch, "module.wasm")
	if err := lang.compile(ctx, project{dir, j.Log}, compiled); err != nil {
		return nil, err
	}
	// The file's name is the source name, which selects limits and names the tools.
	named := filepath.Join(scratch, filepath.Base(j.File))
	if err := os.Rename(compiled, named); err != nil {
		return nil, err
	}
	return j.finish(ctx, named)
}

func (j Job) finish(ctx context.Context, compiled string) (*runtime.Inspection, error) {
	found, err := j.Runtime.Inspect(ctx, compiled)
	if err != nil {
		return nil, fmt.Errorf("the module does not load: %s", strings.TrimPrefix(err.Error(), compiled+": "))
	}
	if len(found.Problems) > 0 {
		return nil, fmt.Errorf("the module would not be served in full:\n  %s", strings.Join(found.Problems, "\n  "))
	}
	wasm, err := os.ReadFile(compiled)
	if err != nil {
		return nil, err
	}
	if found.Kind == string(foreign.Forge) {
		manifest, err := jsonvalue.Marshal(found.Manifest)
		if err != nil {
			return nil, err
		}
		wasm = rewrite.Stamp(wasm, manifest)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := replace(j.File, wasm); err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", j.File, err)
	}
	found.Size = int64(len(wasm))
	return found, nil
}

// replace writes by rename, from a name that no server takes for a module.
func replace(file string, data []byte) error {
	// A server would reload even the same bytes.
	if old, err := os.ReadFile(file); err == nil && bytes.Equal(old, data) {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(file), 0o755); err != nil {
		return err
	}
	return disk.Replace(file, data, 0o644)
}
