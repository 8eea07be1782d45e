//go:build unix

package compat

import (
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/identity"
	"github.com/forge-wasm/forge-wasm/internal/servertest"
	"github.com/forge-wasm/forge-wasm/internal/state"
	"github.com/forge-wasm/forge-wasm/internal/store"
)

// Format N is the schema after N migrations. The command filled each database, as fill does.
// Its backend and its REST source are turned off, so nothing connects to them.

const format3Day = "2026-12-21"

// format returns the one that this version writes.
func format(t *testing.T) int {
	migrations, err := os.ReadDir("../store/migrations/sqlite")
	must(t, err)
	return len(migrations)
}

func TestThisFormatHasFixtures(t *testing.T) {
	for _, extension := range []string{"db", "sql"} {
		if _, err := os.Stat(fmt.Sprintf("testdata/format%d.%s", format(t), extension)); err != nil {
			t.Errorf("%v. A new migration needs new fixtures: see doc.go", err)
		}
	}
}

func TestASQLiteDatabaseOfFormat3(t *testing.T) {
	file := frozen(t, "format3.db", "6388417b888f476efe7fd79cb984d32b52bb08631d9c649648d524f30ad4cb7f")
	checkFile(t, file, format3Day, "fwt_0c0f6883c454b1769a5213a3b34815a07b0366e1584ce0fa45c533fed5b21f73")
}

func checkFile(t *testing.T, file []byte, day, token string) {
	h := home(t.TempDir())
	id := hasEveryRow(t, store.New(h.write(t, "forge.db", file)), "cli:", day)
	has(t, h.run(t, "conversations", "show", id), "Which colour is stored?", "old__get", "The colour is blue.")
	isServed(t, h, token)
}

// hasEveryRow returns the ID of the owner's conversation. day is when it was filled, in UTC.
func hasEveryRow(t *testing.T, db *store.DB, owner, day string) string {
	ctx := t.Context()
	db.Key = func() ([]byte, error) { return []byte(stateKey), nil }
	defer func() { must(t, db.Close()) }()
	s := state.New(db)
	must(t, s.Sync(ctx))

	var records string
	for _, r := range s.Now().Records {
		must(t, r.Err)
		records += fmt.Sprintf("%s/%s v%d secret=%v %s\n", r.Kind, r.Name, r.Version, r.Secret, r.Body)
	}
	has(t, records, "backends/docs v2 secret=true", `"bearer":"made-up-credential"`, "grants/old ", "modules/old ", "plugins/guard ",
		"prompts/review v2", "refresh/docs ", "resources/motto ", "rest/shop ", "roots/data ", "search/search ", "skills/tidy ", "tokens/ci ", "tokens/ops ",
		"tools/old__clock ", "virtual_servers/few ")
	if c := new(config.Config).WithStored(s.Now().Settings, nil); len(c.Problems) > 0 || c.Blocked != "" || len(c.Servers) != 1 || len(c.REST) != 1 {
		t.Errorf("the settings give %+v", c)
	}
	has(t, fmt.Sprint(identity.Tokens(s.Now())), "old__*")

	versions, err := db.Versions(ctx, config.Prompts, "review")
	must(t, err)
	if len(versions) != 2 || string(versions[1].Body) != `{"template":"Review this."}` {
		t.Errorf("the prompt's versions are %v", versions)
	}
	if wasm, err := db.Blob(ctx, "modules", "old"); err != nil || string(wasm) != string(frozen(t, "abi1.wasm", abi1Digest)) {
		t.Errorf("the module has %d bytes, and %v", len(wasm), err)
	}
	if value, _, err := db.Get(ctx, "old", "colour"); err != nil || string(value) != "blue" {
		t.Errorf("the value is %q, and %v", value, err)
	}
	audit, err := db.Audit(ctx, store.Page{})
	must(t, err)
	has(t, fmt.Sprint(audit), "create backends docs", "update prompts review")

	calls, err := db.Calls(ctx, store.CallFilter{})
	must(t, err)
	var history string
	for _, c := range calls {
		history += fmt.Sprintf("%s %s %s %s\n", c.Time.UTC().Format(time.DateOnly), c.Tool, c.Outcome, c.Arguments)
	}
	has(t, history, day+` old__echo ok {"text":"hello"}`, "old__fail tool_error", "old__put ok", "old__get ok")

	conversations, _, err := db.Conversations(ctx, owner, "", 0)
	if err != nil || len(conversations) != 1 {
		t.Fatalf("the conversations are %v, and %v", conversations, err)
	}
	entries, err := db.Entries(ctx, owner, conversations[0].ID, 0, 0)
	must(t, err)
	has(t, fmt.Sprintf("%s", entries), "Which colour is stored?", "It is stored.", "The colour is blue.")
	return conversations[0].ID
}

// isServed shows that the rows still mean what they did. The token opens only the fixture.
func isServed(t *testing.T, h home, token string) {
	s := servertest.Serve(t, h.command(t, "serve", "--http", "0"), token)
	has(t, s.Call("old__get", ""), `"0 true\nblue"`)
	has(t, s.Call("old__whole", ""), "guard", `"isError":true`)
	has(t, s.Do("GET", "/admin/tools/old__clock", nil), `"enabled":false`)
	has(t, s.MCP("prompts/get", "config__review", ""), "Review this with care.")
	has(t, s.MCP("resources/read", "config://motto", `"uri":"config://motto"`), "Measure first.")
}
