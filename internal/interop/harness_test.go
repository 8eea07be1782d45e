//go:build interop

package interop

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/servertest"
	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
)

// scratch holds the built command, and a home whose cache the tests share.
var scratch, binary string

func TestMain(m *testing.M) {
	err := build()
	code := 1
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
	} else {
		code = m.Run()
	}
	_ = os.RemoveAll(scratch)
	os.Exit(code)
}

func build() (err error) {
	if _, err := os.Stat(suite); err != nil {
		return fmt.Errorf("the MCP clients are missing; run npm ci in internal/interop: %w", err)
	}
	if scratch, err = os.MkdirTemp("", "interop"); err != nil {
		return err
	}
	binary, err = servertest.Binary()
	return err
}

func home() string { return filepath.Join(scratch, "home") }

// stage is an empty tool folder and a module that is yet to be copied into it.
type stage struct{ tools, module, destination string }

func newStage(t *testing.T) stage {
	s := stage{tools: t.TempDir(), module: filepath.Join(t.TempDir(), "module")}
	s.destination = filepath.Join(s.tools, "wordcount.wasm")
	s.write(t, s.module)
	return s
}

func (stage) write(t *testing.T, path string) {
	if err := os.WriteFile(path, wasmtest.GoGuest(t, "examples/wordcount"), 0o644); err != nil {
		t.Fatal(err)
	}
}

func (s stage) stdioCommand() []string { return []string{binary, "serve", "--tools", s.tools} }

// serveHTTP starts a server on a free loopback port and returns its URL.
func (s stage) serveHTTP(t *testing.T, flags ...string) string {
	cmd := exec.CommandContext(t.Context(), binary, append([]string{"serve", "--tools", s.tools, "--http", "127.0.0.1:0"}, flags...)...)
	cmd.Env = append(os.Environ(), "FORGE_WASM_HOME="+home())
	return startServer(t, cmd)
}

// startServer runs a serve command until the test ends, and returns its URL.
func startServer(t *testing.T, cmd *exec.Cmd) string {
	stderr, err := cmd.StderrPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() })
	var seen []string
	for lines := bufio.NewScanner(stderr); lines.Scan(); seen = append(seen, lines.Text()) {
		if url, ok := strings.CutPrefix(lines.Text(), "Serving MCP on "); ok {
			go func() { _, _ = io.Copy(io.Discard, stderr) }()
			return url
		}
	}
	t.Fatalf("the server printed no URL: %q", seen)
	return ""
}

// node runs a script and decodes what it prints into out.
func node(t *testing.T, out any, args ...string) {
	t.Helper()
	stdout, err := runNode(t, args...)
	if err == nil {
		err = json.Unmarshal(stdout, out)
	}
	if err != nil {
		t.Fatalf("node %q: %v\n%s", args, err, stdout)
	}
}

func runNode(t *testing.T, args ...string) (stdout []byte, err error) {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "node", args...)
	// The Inspector keeps files in the user's home.
	user := t.TempDir()
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + user, "USERPROFILE=" + user, "FORGE_WASM_HOME=" + home()}
	cmd.WaitDelay = 5 * time.Second
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	if stdout, err = cmd.Output(); err != nil {
		err = fmt.Errorf("%w\n%s", err, stderr.Bytes())
	}
	return stdout, err
}

func eachPairing(t *testing.T, test func(t *testing.T, transport, era string)) {
	for _, transport := range []string{"stdio", "http"} {
		for _, era := range []string{"legacy", "modern"} {
			t.Run(transport+"/"+era, func(t *testing.T) {
				t.Parallel()
				test(t, transport, era)
			})
		}
	}
}

type callResult struct {
	StructuredContent struct{ Words int }
	IsError           bool
	Meta              map[string]any `json:"_meta"`
}
