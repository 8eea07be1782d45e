//go:build unix

package readme

import (
	"bufio"
	"encoding/json"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"
)

const root = "../.."

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// blocks returns the README's code blocks in a language.
func blocks(t *testing.T, language string) (found []string) {
	readme, err := os.ReadFile(filepath.Join(root, "README.md"))
	must(t, err)
	for _, m := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(string(readme), -1) {
		found = append(found, m[1])
	}
	return found
}

// shell returns a command that runs in the clone, for a user with a new home.
func shell(t *testing.T, home, script string) *exec.Cmd {
	out, err := exec.Command("go", "env", "-json", "GOCACHE", "GOMODCACHE", "GOENV").Output()
	must(t, err)
	var kept map[string]string
	must(t, json.Unmarshal(out, &kept))
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir = root
	cmd.Env = append(os.Environ(), "HOME="+home, "FORGE_WASM_HOME=", "GOBIN="+home+"/bin", "PATH="+home+"/bin:"+os.Getenv("PATH"))
	for name, value := range kept {
		cmd.Env = append(cmd.Env, name+"="+value)
	}
	return cmd
}

// newHome turns Go's telemetry off, which would write to the folder after the test.
func newHome(t *testing.T) string {
	home := t.TempDir()
	t.Setenv("XDG_CONFIG_HOME", filepath.Join(home, "config"))
	must(t, shell(t, home, "go telemetry off").Run())
	return home
}

func TestCommands(t *testing.T) {
	home := newHome(t)
	// The first block unpacks an archive, and is left to TestRelease.
	script := strings.Join(blocks(t, "sh")[1:], "") + "forge-wasm call wordcount__count 'text=one two three'"
	out, err := shell(t, home, script).CombinedOutput()
	for _, want := range []string{"Count the words", `{"words":3}`, "ba7816bf", "fs__read", "web__fetch", "Hello, world", "text__hash", "fwt_"} {
		if err != nil || !strings.Contains(string(out), want) {
			t.Fatalf("want %s, and got %v:\n%s", want, err, out)
		}
	}

	// The README's Go is what a user would put in the new project.
	source := "package main\nimport (\"context\"; \"github.com/forge-wasm/forge-wasm/abi/guest\")\nfunc main() {}\n" + blocks(t, "go")[0]
	must(t, os.WriteFile(filepath.Join(home, "greet", "main.go"), []byte(source), 0o600))
	if out, err := shell(t, home, "go -C ~/greet build -o /dev/null").CombinedOutput(); err != nil {
		t.Errorf("the README's tool does not compile: %v\n%s", err, out)
	}

	servesAsConnected(t, home, "greet__greet")
}

// servesAsConnected starts what `connect vscode --write` wrote, as a desktop program
// would: in another folder, with no PATH.
func servesAsConnected(t *testing.T, home, tool string) {
	t.Helper()
	settings := filepath.Join(home, "config")
	if runtime.GOOS == "darwin" {
		settings = filepath.Join(home, "Library", "Application Support")
	}
	text, err := os.ReadFile(filepath.Join(settings, "Code", "User", "mcp.json"))
	must(t, err)
	var config struct {
		Servers map[string]struct {
			Command string
			Args    []string
		}
	}
	must(t, json.Unmarshal(text, &config))
	s := config.Servers["forge-wasm"]
	cmd := &exec.Cmd{Path: s.Command, Args: append([]string{s.Command}, s.Args...), Dir: "/", Env: []string{"HOME=" + home}}
	cmd.Stdin = strings.NewReader(`{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"protocolVersion":"2025-11-25"}}
		{"jsonrpc":"2.0","id":2,"method":"tools/list"}`)
	if out, err := cmd.Output(); err != nil || !strings.Contains(string(out), tool) {
		t.Errorf("the client config %s gave %v:\n%s", text, err, out)
	}
}

func TestMakeRun(t *testing.T) {
	for _, tool := range []string{"make", "curl"} {
		if _, err := exec.LookPath(tool); err != nil && os.Getenv("CI") == "" {
			t.Skip("this needs " + tool)
		}
	}
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, l.Close())
	home := newHome(t)
	cmd := shell(t, home, "exec make run ADDR="+l.Addr().String()+" 2>&1")
	out, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	defer func() {
		must(t, cmd.Process.Signal(syscall.SIGTERM)) // make passes it on
		_ = cmd.Wait()
	}()

	var printed string
	for lines := bufio.NewScanner(out); lines.Scan() && !strings.HasPrefix(lines.Text(), "Serving MCP"); {
		printed += lines.Text() + "\n"
	}
	curl := regexp.MustCompile(`(?s)curl .*?\n\n`).FindString(printed)
	if answer, err := shell(t, home, curl).Output(); err != nil || !strings.Contains(string(answer), `"structuredContent":{"words":3}`) {
		t.Errorf("got %s, %v, after make run printed:\n%s", answer, err, printed)
	}
}
