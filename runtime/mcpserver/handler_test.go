package mcpserver

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// twoSources has "my tools", and "hidden", which is not mounted.
func twoSources(t *testing.T) *runtime.Runtime {
	rt, err := runtime.New(t.Context(), runtime.Options{Policy: runtime.Policy{Modules: map[string]runtime.ModulePolicy{"hidden": {NoMount: true}}}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = rt.Close() })
	for _, source := range []string{"my tools", "hidden"} {
		if err := rt.Load(t.Context(), source, wasmtest.Echo("echo")); err != nil {
			t.Fatal(err)
		}
	}
	return rt
}

const mountPath = "/my%20tools"

func TestMountsOnEveryDoor(t *testing.T) {
	r := newRig(t, serverFor(t, twoSources(t)))
	echo := `"name":"echo","arguments":{"n":7}`
	for _, transport := range []string{"http", "sse", "ws"} {
		p := r.open(transport, mountPath)
		p.send(initialize)
		p.expect("serverInfo")
		p.send(request(1, "tools/call", echo))
		p.expect(`"structuredContent":{"n":7}`)
	}
	modern := r.open("ws", mountPath)
	modern.send(request(1, "tools/call", echo, modernMeta))
	modern.expect(`"structuredContent":{"n":7}`, `"resultType"`)
	wantIn(t, r.fetch("POST", "/mcp"+mountPath, request(1, "tools/call", echo, modernMeta), modernCallHeaders("echo")...), `{"n":7}`)

	for _, path := range []string{"/mcp/hidden", "/mcp/absent", "/sse/hidden", "/ws/hidden", "/mcp" + mountPath + "/more", "/mcpx", "/"} {
		wantIn(t, r.fetch("GET", path, "", upgrade...), "404", wellKnownPath)
	}
}

func TestSessionWorksOnlyWhereItWasMade(t *testing.T) {
	r := newRig(t, serverFor(t, twoSources(t)))
	for home, away := range map[string]string{"": mountPath, mountPath: ""} {
		res, err := r.do(t.Context(), "POST", "/mcp"+home, initialize)
		if err != nil {
			t.Fatal(err)
		}
		_ = res.Body.Close()
		session := []string{"Mcp-Session-Id", res.Header.Get("Mcp-Session-Id")}
		for _, method := range []string{"POST", "GET", "DELETE"} {
			wantIn(t, r.fetch(method, "/mcp"+away, request(1, "ping"), session...), "404")
		}
		wantIn(t, r.fetch("POST", "/mcp"+home, request(1, "ping"), session...), `"result"`)
		wantIn(t, r.fetch("POST", "/mcp"+home, request(1, "dance"), session...), `"code":-32601`)

		res, err = r.do(t.Context(), "GET", "/sse"+home, "")
		if err != nil {
			t.Fatal(err)
		}
		stream := r.open("", "")
		go stream.scan(res.Body, "data: /sse"+home)
		query := stream.expect("?session=")
		wantIn(t, r.fetch("POST", "/sse"+away+query, request(1, "ping")), "404")
		wantIn(t, r.fetch("POST", "/sse"+home+query, request(1, "ping"), "Content-Type", "text/plain"), "415")
		wantIn(t, r.fetch("POST", "/sse"+home+query, request(1, "ping")), "202")
		_ = res.Body.Close()
	}
}

func TestEveryPathChecksHostAndOrigin(t *testing.T) {
	r := newRig(t, serverFor(t, twoSources(t)))
	for _, path := range []string{"/mcp" + mountPath, "/sse", "/ws", wellKnownPath} {
		wantNotIn(t, r.fetch("GET", path, "", upgrade...), "403 Forbidden")
		for _, foreign := range [][]string{{"Host", "rebound.example"}, {"Origin", "https://page.example"}} {
			wantIn(t, r.fetch("GET", path, "", append(foreign, upgrade...)...), "403", "is refused")
		}
	}
}

func TestExtrasAreOptIn(t *testing.T) {
	s := serverFor(t, newCatalog())
	for path, h := range map[string]http.Handler{"/sse": s.Handler(WebSocket), "/ws": s.Handler(SSE)} {
		w := httptest.NewRecorder()
		h.ServeHTTP(w, httptest.NewRequest("PUT", "http://localhost"+path, nil))
		if w.Code != http.StatusNotFound {
			t.Errorf("%s: status %d", path, w.Code)
		}
	}
}

func TestWebSocketNeedsItsSubprotocol(t *testing.T) {
	r := newRig(t, serverFor(t, newCatalog()))
	wantIn(t, r.fetch("GET", "/ws", "", upgrade...), "101")
	wantIn(t, r.fetch("GET", "/ws", "", upgrade[:len(upgrade)-2]...), "400", "subprotocol")
}

func TestDescriptionListsWhatIsOn(t *testing.T) {
	rt := twoSources(t)
	only := New(rt, Options{Only: "hidden"})
	defer only.Close()
	for name, test := range map[string]struct {
		handler http.Handler
		want    []describedEndpoint
	}{
		"with mounts": {serverFor(t, rt).Handler(WebSocket), []describedEndpoint{
			{Transports: map[string]string{"streamable-http": "http://localhost:1/api/mcp", "websocket": "ws://localhost:1/api/ws"}},
			{Source: "my tools", Transports: map[string]string{
				"streamable-http": "http://localhost:1/api/mcp/my%20tools", "websocket": "ws://localhost:1/api/ws/my%20tools",
			}},
		}},
		"of one source": {only.Handler(SSE), []describedEndpoint{
			{Source: "hidden", Transports: map[string]string{"streamable-http": "http://localhost:1/api/mcp", "sse": "http://localhost:1/api/sse"}},
		}},
	} {
		w := httptest.NewRecorder()
		http.StripPrefix("/api", test.handler).ServeHTTP(w, httptest.NewRequest("GET", "http://localhost:1/api"+wellKnownPath, nil))
		var got description
		if err := json.Unmarshal(w.Body.Bytes(), &got); err != nil {
			t.Fatal(err)
		}
		wantIn(t, strings.Join(got.ProtocolVersions, " "), modernVersion, "2024-11-05")
		if diff := cmp.Diff(test.want, got.Endpoints); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestSDKClientOverSSE(t *testing.T) {
	r := newRig(t, serverFor(t, twoSources(t)))
	for _, version := range []string{"2024-11-05", modernVersion} {
		transport := &mcp.SSEClientTransport{Endpoint: "http://" + r.addr + "/sse" + mountPath, HTTPClient: oneUseClient}
		session, err := mcp.NewClient(&mcp.Implementation{Name: "test"}, nil).Connect(t.Context(), transport, &mcp.ClientSessionOptions{ProtocolVersion: version})
		if err != nil {
			t.Fatal(err)
		}
		if got := (client{ClientSession: session}).names(t); got != "echo" {
			t.Errorf("tools in %s: %q", version, got)
		}
		_ = session.Close()
	}
}
