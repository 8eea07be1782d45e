package cli

import (
	"bufio"
	"cmp"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/admin"
	"github.com/forge-wasm/forge-wasm/internal/conversations"
	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
)

// publicRoutes are all that may answer without a token. A new route is walked as an
// admin's until it is named here.
var publicRoutes = []string{"/ui", "/ui/", "GET /health", "GET /ready", "GET /version"}

// callerRoutes are all that take a token which is not an admin's.
var callerRoutes = []string{"/conversations", "/conversations/"}

// routePatterns returns the command's own table.
func routePatterns(t *testing.T) (patterns []string) {
	t.Setenv("FORGE_WASM_HOME", t.TempDir())
	a := &app{stdout: io.Discard, stderr: io.Discard}
	opts, err := a.options(slog.LevelError)
	if err != nil {
		t.Fatal(err)
	}
	opts.Bundled = nil
	rt, finish, err := a.start(t.Context(), opts)
	if err != nil {
		t.Fatal(err)
	}
	defer finish()
	for _, r := range a.routes(t.Context(), served{rt, a.skillConfig.Load, opts.Logger}) {
		patterns = append(patterns, r.pattern)
	}
	return patterns
}

// walker sends requests to the real command.
type walker struct {
	*testing.T
	base string
}

func startWalk(t *testing.T, home string) walker {
	cmd := commandIn(t, home, "serve", "--http", "0", "--sse", "--websocket")
	stderr, err := cmd.StderrPipe()
	if err = cmp.Or(err, cmd.Start()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() })
	for lines := bufio.NewScanner(stderr); lines.Scan(); {
		if url, ok := strings.CutPrefix(lines.Text(), "Serving MCP on "); ok {
			go func() { _, _ = io.Copy(io.Discard, stderr) }()
			return walker{t, strings.TrimSuffix(url, "/mcp")}
		}
	}
	t.Fatal("the server did not start")
	return walker{}
}

// send returns the body unless it is a stream's that may not end.
func (w walker) send(route, token, body string) (status int, challenge, answer string) {
	w.Helper()
	method, path, _ := strings.Cut(strings.NewReplacer("{name}", "theirs", "{id}", "x", "{question}", "x").Replace(route), " ")
	req, err := http.NewRequestWithContext(w.Context(), method, w.base+path, strings.NewReader(body))
	if err != nil {
		w.Fatal(err)
	}
	req.Header = http.Header{"Content-Type": {"application/json"}, "Accept": {"application/json, text/event-stream"}}
	if token != "" {
		req.Header.Set("Authorization", "Bearer "+token)
	}
	if strings.HasPrefix(route, "GET /ws") {
		for name, value := range map[string]string{
			"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13",
			"Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==", "Sec-WebSocket-Protocol": "mcp",
		} {
			req.Header.Set(name, value)
		}
	}
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return 0, "", err.Error()
	}
	defer func() { _ = resp.Body.Close() }()
	var data []byte
	if resp.StatusCode != http.StatusSwitchingProtocols && (method != "GET" || resp.Header.Get("Content-Type") != "text/event-stream") {
		data, _ = io.ReadAll(resp.Body)
	}
	return resp.StatusCode, resp.Header.Get("WWW-Authenticate"), string(data)
}

func TestEveryRouteRefusesATokenThatIsMissingBadOrTooSmall(t *testing.T) {
	home := t.TempDir()
	put(t, home, "tools/mine.wasm", wasmtest.Echo("echo"))
	put(t, home, "tools/theirs.wasm", wasmtest.Echo("echo"))
	put(t, home, "forge.yaml", []byte(`virtual_servers: {team: {tools: ["theirs__*"]}}
conversations: {enabled: true}`))
	token := func(args ...string) string {
		out, _ := commandIn(t, home, append([]string{"token"}, args...)...).Output()
		return strings.TrimSpace(string(out))
	}
	expired, lifetime := "", 100*time.Millisecond
	for ; expired == "" && lifetime < time.Minute; lifetime *= 2 { // it may be over before it is made
		expired = token("create", "expired", "--admin", "--expires", lifetime.String())
	}
	over := time.After(lifetime)
	ops, revoked := token("create", "ops", "--admin"), token("create", "revoked", "--admin")
	small, everyTool := token("create", "small", "--tools", "mine__*"), token("create", "user")
	if slices.Contains([]string{expired, ops, revoked, small, everyTool}, "") {
		t.Fatal("a token was not made")
	}
	w := startWalk(t, home)
	if status, _, _ := w.send("GET /admin/info", revoked, ""); status != 200 {
		t.Fatalf("before it is revoked: %d", status)
	} else if status, _, _ := w.send("DELETE /admin/tokens/revoked", ops, ""); status != 204 {
		t.Fatalf("revoking: %d", status)
	}
	<-over
	_, _, audit := w.send("GET /admin/audit", ops, "")

	forAdmins := append(admin.Routes(), "GET /admin/nothing")
	forCallers := conversations.Routes()
	for _, pattern := range routePatterns(t) {
		route := pattern
		if strings.HasPrefix(pattern, "/") {
			route = "GET " + pattern
		}
		if slices.Contains(callerRoutes, pattern) {
			forCallers = append(forCallers, route)
		} else if !slices.Contains(publicRoutes, pattern) {
			forAdmins = append(forAdmins, route)
		} else if status, challenge, answer := w.send(route, "", ""); challenge != "" || status == 0 || status == 404 || strings.Contains(answer, "theirs") {
			t.Errorf("%s is public, and gave %d %.200s", route, status, answer)
		}
	}
	if !slices.Contains(forAdmins, "GET /metrics") {
		t.Error("the table has no /metrics")
	}
	forUsers := []string{"GET /.well-known/mcp.json", "GET /nothing"}
	for _, door := range []string{"POST /mcp", "GET /mcp", "DELETE /mcp", "GET /sse", "POST /sse", "GET /ws"} {
		for _, mount := range []string{"", "?mode=rag", "/mine", "/theirs", "/team"} {
			forUsers = append(forUsers, door+mount)
		}
	}

	const hello = `{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"protocolVersion":"2025-06-18","capabilities":{},"clientInfo":{"name":"t","version":"1"}}}`
	wrong := ops[:len(ops)-8] + "00000000"
	var walking sync.WaitGroup // since an unknown token waits for the database to be asked
	for _, route := range slices.Concat(forAdmins, forCallers, forUsers) {
		walking.Go(func() {
			if status, challenge, _ := w.send(route, "", hello); status != 401 || !strings.HasPrefix(challenge, "Bearer") {
				t.Errorf("%s with no token: %d %s", route, status, challenge)
			}
			for name, bad := range map[string]string{"wrong": wrong, "malformed": "letmein", "expired": expired, "revoked": revoked} {
				// After many wrong tokens the status also says to slow down.
				if status, challenge, _ := w.send(route, bad, hello); status != 401 && status != 429 || !strings.Contains(challenge, "invalid_token") {
					t.Errorf("%s with a token that is %s: %d %s", route, name, status, challenge)
				}
			}
		})
	}
	walking.Wait()
	for _, route := range forAdmins {
		for _, user := range []string{small, everyTool} {
			if status, _, _ := w.send(route, user, `{}`); status != 403 {
				t.Errorf("%s with a user's token: %d", route, status)
			}
		}
	}
	for _, route := range forCallers {
		if strings.HasSuffix(route, "/info") { // it waits for the toolkits to compile
			continue
		}
		if status, challenge, _ := w.send(route, small, `{}`); challenge != "" || status == 0 || status >= 500 {
			t.Errorf("%s with a user's token: %d %s", route, status, challenge)
		}
	}
	if _, _, after := w.send("GET /admin/audit", ops, ""); after != audit || !json.Valid([]byte(audit)) {
		t.Errorf("the audit went from %s to %s", audit, after)
	}

	for _, door := range []string{"POST /mcp", "GET /sse", "GET /ws"} {
		body := map[bool]string{true: hello}[door == "POST /mcp"]
		for mount, inScope := range map[string]bool{"": true, "/mine": true, "/theirs": false, "/team": false} {
			if status, _, answer := w.send(door+mount, everyTool, body); status != 200 && status != 101 {
				t.Errorf("%s with every tool: %d %s", door+mount, status, answer)
			}
			if status, _, answer := w.send(door+mount, small, body); inScope && status != 200 && status != 101 || !inScope && status != 404 {
				t.Errorf("%s with a small scope: %d %s", door+mount, status, answer)
			}
		}
	}
	if status, _, answer := w.send("GET /.well-known/mcp.json", small, ""); status != 200 || strings.Contains(answer, "theirs") || strings.Contains(answer, "team") {
		t.Errorf("a small scope is told %d %s", status, answer)
	}
	for _, route := range forAdmins {
		if status, challenge, _ := w.send(route, ops, `{}`); challenge != "" || status == 0 || status >= 500 {
			t.Errorf("%s with an admin's token: %d %s", route, status, challenge)
		}
	}
}

func TestConversationsAreOffUntilAskedForAndNeverOpen(t *testing.T) {
	home := t.TempDir()
	w := startWalk(t, home)
	if status, _, answer := w.send("POST /conversations", "", ""); status != 404 || !strings.Contains(answer, "--conversations") {
		t.Errorf("while off: %d %s", status, answer)
	}
	put(t, home, "forge.yaml", []byte("conversations: {enabled: true}\nauth: {required: false}"))
	status := 404
	for deadline := time.Now().Add(time.Minute); status == 404 && time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		status, _, _ = w.send("POST /conversations", "", "")
	}
	if status != 401 {
		t.Errorf("while on: %d", status)
	}
}
