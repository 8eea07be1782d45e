//go:build wasmtime

package wasmtime

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
)

func TestDeclarations(t *testing.T) {
	dir, err := wasmtest.ModuleDir("github.com/bytecodealliance/wasmtime-go/v44")
	if err != nil {
		t.Fatal(err)
	}
	cc := exec.Command("cc", "-fsyntax-only", "-Wall", "-Werror", "-DREAL_HEADERS", "-isystem", filepath.Join(dir, "build", "include"), "guest.c")
	if out, err := cc.CombinedOutput(); err != nil {
		t.Errorf("api.h differs from wasmtime's headers: %v\n%s", err, out)
	}
}
