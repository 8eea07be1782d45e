//go:build unix

package compat

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/forge-wasm/forge-wasm/internal/servertest"
)

// stateKey is made up. The databases' credentials are encrypted under it.
const stateKey = "a-made-up-key-for-the-database-fixtures"

var binary = sync.OnceValues(servertest.Binary)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func has(t *testing.T, got string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(got, want) {
			t.Errorf("want %s in %s", want, got)
		}
	}
}

// frozen returns a file of testdata, which must have the digest that it was released with.
func frozen(t *testing.T, name, digest string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	must(t, err)
	if fmt.Sprintf("%x", sha256.Sum256(data)) != digest {
		t.Fatalf("testdata/%s has changed. It stands for what users have, and must never be rebuilt: restore it with git", name)
	}
	return data
}

// home is a FORGE_WASM_HOME.
type home string

func (h home) write(t *testing.T, name string, data []byte) string {
	path := filepath.Join(string(h), name)
	must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(t, os.WriteFile(path, data, 0o600))
	return path
}

func (h home) command(t *testing.T, args ...string) *exec.Cmd {
	path, err := binary()
	must(t, err)
	cmd := exec.Command(path, args...)
	cmd.Env = []string{"FORGE_WASM_HOME=" + string(h), "FORGE_WASM_STATE_KEY=" + stateKey}
	return cmd
}

func (h home) run(t *testing.T, args ...string) string {
	t.Helper()
	out, err := h.command(t, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", args, err, out)
	}
	return string(out)
}
