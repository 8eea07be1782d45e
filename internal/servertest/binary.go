package servertest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// Binary builds the command as `make build` does, and returns its path. Linking takes
// long, and is skipped while that file is up to date.
func Binary() (string, error) {
	root, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}").Output()
	if err != nil {
		return "", fmt.Errorf("finding the module: %w", err)
	}
	build := exec.Command("go", "build", "-o", "bin/", "./cmd/forge-wasm")
	build.Dir, build.Env = strings.TrimSpace(string(root)), append(os.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building the command: %w\n%s", err, out)
	}
	return exec.LookPath(filepath.Join(build.Dir, "bin", "forge-wasm"))
}
