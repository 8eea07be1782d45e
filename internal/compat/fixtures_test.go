//go:build interop && unix

package compat

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/modeltest"
	"github.com/forge-wasm/forge-wasm/internal/servertest"
)

var keep = flag.Bool("keep", false, "write the fixtures of this version's format to testdata")

// This runs without -keep too, so that it still works when a new format needs it.
func TestPostgresAndSQLiteFixturesCanBeMade(t *testing.T) {
	h := home(t.TempDir())
	token, day := fill(t, h, "")
	file, err := os.ReadFile(filepath.Join(string(h), "forge.db"))
	must(t, err)
	checkFile(t, file, day, token)
	fileArgs := fmt.Sprintf("%q, %q", day, token)

	server := servertest.Postgres(t)
	token, day = fill(t, home(t.TempDir()), "database_url: '"+server.URL+"'")
	dump, err := exec.Command("pg_dump", "--inserts", "--no-owner", "--no-privileges", server.URL).Output()
	must(t, err)
	// Comments name the server's version, and only psql takes commands with a backslash.
	dump = regexp.MustCompile(`(?m)^(--.*|\\.*|)\n`).ReplaceAll(dump, nil)
	me, err := user.Current()
	must(t, err)
	owner := "cli:" + me.Username
	checkDump(t, dump, owner, day, token)

	if *keep && !t.Failed() {
		save(t, "db", file, "checkFile", fileArgs)
		save(t, "sql", dump, "checkDump", fmt.Sprintf("%q, %q, %q", owner, day, token))
	}
}

func save(t *testing.T, extension string, data []byte, check, args string) {
	name := fmt.Sprintf("format%d.%s", format(t), extension)
	path := filepath.Join("testdata", name)
	if _, err := os.Stat(path); err == nil {
		t.Fatalf("%s exists, and must never be rebuilt. Add a migration first", path)
	}
	must(t, os.WriteFile(path, data, 0o666))
	t.Logf("Wrote %s. Its test is:\n%s(t, frozen(t, %q, \"%x\"), %s)", path, check, name, sha256.Sum256(data), args)
}

// fill has the command make a row of every kind. It returns an admin's token, and the day of the calls.
func fill(t *testing.T, h home, config string) (token, day string) {
	upstream := httptest.NewServer(http.NotFoundHandler())
	defer upstream.Close()
	model := modeltest.Serve(t, modeltest.OpenAIChat,
		modeltest.Turn{Thinking: "It is stored.", Calls: []modeltest.Call{{ID: "c1", Name: "old__get", Arguments: "{}"}}},
		modeltest.Turn{Text: "The colour is blue."})
	h.write(t, "forge.yaml", fmt.Appendf(nil, "%s\nhistory: {enabled: true, arguments: true}\nproviders: {mock: {base_url: %q, reasoning: reasoning_content}}\n", config, model.URL))
	h.write(t, "skills/tidy/SKILL.md", []byte("---\nname: tidy\ndescription: Tidy a text.\n---\nTidy it.\n"))

	out, err := h.command(t, "token", "create", "ops", "--admin").Output()
	must(t, err)
	token = strings.TrimSpace(string(out))
	cmd := h.command(t, "serve", "--http", "0")
	s := servertest.Serve(t, cmd, token)
	for _, r := range [][3]string{
		{"PUT", "modules/old", string(frozen(t, "abi1.wasm", abi1Digest))},
		{"PUT", "grants/old", `{"kv":true}`},
		{"POST", "tokens", `{"name":"ci","tools":["old__*"],"expires_in":"30d"}`},
		{"PUT", "backends/docs", `{"url":"` + upstream.URL + `/mcp","auth":{"bearer":"made-up-credential"}}`},
		{"POST", "backends/docs/refresh"},
		{"POST", "backends/docs/disable"},
		{"PUT", "rest/shop", `{"enabled":false,"tools":{"item":{"url":"` + upstream.URL + `/items/{id}"}}}`},
		{"PUT", "virtual_servers/few", `{"tools":["old__get"]}`},
		{"PUT", "resources/motto", `{"text":"Measure first."}`},
		{"PUT", "prompts/review", `{"template":"Review this."}`},
		{"PUT", "prompts/review", `{"template":"Review this with care."}`},
		{"PUT", "plugins/guard", `{"deny":["old__whole"]}`},
		{"PUT", "roots/data", `{"uri":"file:///data"}`},
		{"PUT", "search", `{"description":"Find a tool."}`},
		{"POST", "tools/old__clock/disable"},
		{"POST", "skills/tidy/disable"},
	} {
		if got := s.Do(r[0], "/admin/"+r[1], []byte(r[2])); !strings.HasPrefix(got, "20") {
			t.Fatalf("%s %s: %s", r[0], r[1], got)
		}
	}
	s.Call("old__put", "")
	s.Call("old__echo", `{"text":"hello"}`)
	s.Call("old__fail", "")
	calls := servertest.Await(t, `"old__echo"`, func() string { return s.Do("GET", "/admin/calls?tool=old__echo", nil) })
	when, err := time.Parse(time.RFC3339, regexp.MustCompile(`\d{4}-\d\d-\d\dT[^"]*`).FindString(calls))
	must(t, err)
	// A clean end stores the last calls, and leaves SQLite's log in the file.
	must(t, cmd.Process.Signal(os.Interrupt))
	must(t, cmd.Wait())

	h.run(t, "run", "--model", "mock/m", "--allowed-tools", "old__get", "Which colour is stored?")
	return token, when.UTC().Format(time.DateOnly)
}
