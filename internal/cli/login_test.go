package cli

import (
	"bufio"
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/internal/credential/authtest"
)

func commandIn(t *testing.T, home string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), "forge-wasm", args...)
	cmd.Env = append(os.Environ(), "FORGE_WASM_HOME="+home, "MY_TOKEN=mine", bridgeTokenVariable+"=")
	return cmd
}

// pinged gives the command a request, and checks all that it prints.
func pinged(t *testing.T, cmd *exec.Cmd, want string) {
	t.Helper()
	cmd.Stdin = strings.NewReader(`{"jsonrpc":"2.0","id":1,"method":"ping"}` + "\n")
	if out, _ := cmd.CombinedOutput(); !strings.Contains(string(out), want) || strings.Contains(string(out), "s3cret") {
		t.Errorf("%v printed %s, want %q and no secret", cmd.Args, out, want)
	}
}

// logIn stands in for the user and their browser.
func logIn(t *testing.T, home, name string, remote *authtest.Server) {
	login := commandIn(t, home, "login", name, "--no-browser")
	var said bytes.Buffer
	stderr, loginErr := newPipe(t)
	login.Stdout, login.Stderr = &said, loginErr
	if err := login.Start(); err != nil {
		t.Fatal(err)
	}
	_ = loginErr.Close()
	for lines := bufio.NewScanner(stderr); lines.Scan(); {
		if page := strings.TrimSpace(lines.Text()); strings.HasPrefix(page, remote.Issuer) {
			resp, err := http.Get(page)
			if err != nil {
				t.Fatal(err)
			}
			_ = resp.Body.Close()
		}
	}
	if err := login.Wait(); err != nil || said.String() != "Logged in to "+name+".\n" {
		t.Fatalf("login said %q: %v", &said, err)
	}
}

func TestLoginThenBridge(t *testing.T) {
	t.Parallel()
	remote := authtest.New(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = fmt.Fprint(w, `{"jsonrpc":"2.0","id":1,"result":{"let":"in"}}`)
	}))
	home := t.TempDir()
	put(t, home, "forge.yaml", []byte("servers: {tracker: {url: '"+remote.URL+"'}, local: {command: x}}"))
	pinged(t, commandIn(t, home, "bridge", remote.URL), "forge-wasm login tracker")
	pinged(t, commandIn(t, home, "login", "traker"), `Did you mean "tracker"`)
	pinged(t, commandIn(t, home, "login", "local"), "is a command")

	logIn(t, home, "tracker", remote)
	remote.Revoke(false)
	pinged(t, commandIn(t, home, "bridge", "tracker"), `"let":"in"`)
	pinged(t, commandIn(t, home, "logout", remote.URL), "Logged out of tracker.")
	pinged(t, commandIn(t, home, "bridge", "tracker"), "forge-wasm login tracker")
}

func TestBridgeFlags(t *testing.T) {
	t.Parallel()
	remote := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = fmt.Fprintf(w, `{"jsonrpc":"2.0","id":1,"result":{"saw":"%s, %s"}}`, r.Header.Get("Authorization"), r.Header.Get("X-Key"))
	}))
	defer remote.Close()
	home := t.TempDir()
	pinged(t, commandIn(t, home, "bridge", remote.URL, "--token-env", "MY_TOKEN", "--header", "x-key:${MY_TOKEN}!"), `"Bearer mine, mine!"`)
	pinged(t, commandIn(t, home, "bridge", remote.URL, "--header", "Bearer s3cret"), "is not a header")
	pinged(t, commandIn(t, home, "bridge", remote.URL, "--token-env", "s3cret"), "empty or not set")
	cmd := commandIn(t, home, "bridge", remote.URL)
	cmd.Env = append(cmd.Env, bridgeTokenVariable+"=default")
	pinged(t, cmd, `"Bearer default, "`)
}

func TestMCPConfigIsHiddenAndFollowed(t *testing.T) {
	t.Parallel()
	user := t.TempDir()
	home, file := filepath.Join(user, "home"), filepath.Join(user, "mcp.json")
	shareCache(t, home)
	pinged(t, commandIn(t, home, "list", "--mcp-config", file), "Check its path")
	put(t, user, "keys.env", []byte("KEY=value"))
	put(t, user, "mcp.json", []byte(`{"servers": {"asks": {"command": "${input:the-program}"}}}`))
	pinged(t, commandIn(t, home, "list", "--mcp-config", file), "FORGE_WASM_INPUT_THE_PROGRAM")

	s := startServer(t, "stdio", home, "--allow-dir", user, "--mcp-config", file)
	s.awaitLog("FORGE_WASM_INPUT_THE_PROGRAM")
	keys := map[string]string{"path": filepath.Join(user, "keys.env")}
	s.answers("fs__read", map[string]string{"path": file}, "denied: ")
	s.answers("fs__read", keys, "KEY=value")

	put(t, user, "mcp.json", []byte(`{"servers": {"off": {"command": "x", "envFile": "keys.env", "disabled": true}}}`))
	s.awaitLog("config applied")
	s.answers("fs__read", keys, "denied: ")

	// Neither a broken edit nor an edit of the config loses what the file said.
	put(t, user, "mcp.json", []byte(`{"servers": `))
	s.awaitLog("not valid JSON")
	put(t, home, "forge.yaml", []byte("limits: {timeout: 5m}"))
	s.awaitLog("config applied")
	s.answers("fs__read", keys, "denied: ")
}
