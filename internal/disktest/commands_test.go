//go:build interop && linux

package disktest

import (
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/forge-wasm/forge-wasm/internal/credential/authtest"
	"github.com/forge-wasm/forge-wasm/internal/modeltest"
	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
)

// keeper has one tool, which stores its arguments if there are any, and else reads them.
func keeper() []byte {
	const write, get, key, head = "kv/write", "kv/get", `"k"`, `{"key":"k"}` + "\n"
	m := wasmtest.Guest(`{"abi":1,"needs":{"kv":true},"tools":[{"name":"keep"}]}`, fmt.Sprintf(`
		local.get 1 2 i32.ne if
			%[1]d local.get 2 local.get 1 memory.copy
			0 %[2]d 300 local.get 1 %[3]d i32.add call 2 local.set 4
		else 100 %[4]d 200 %[5]d call 2 local.set 4 end
		local.get 4 i32.wrap_i64 local.set 3 %[6]d call 0
		local.get 4 i64.const 32 i64.shr_u i32.wrap_i64 if %[6]d local.get 3 call 1 1 return end
		local.get 3 5 i32.lt_u if %[6]d local.get 3 call 1 else %[7]d local.get 3 5 i32.sub call 1 end 0`,
		300+len(head), len(write), len(head), len(get), len(key), wasmtest.Inbox, wasmtest.Inbox+len("true\n")))
	m.Funcs[0].Locals += "I"
	for offset, text := range []string{write, get, key, head} {
		m.Data = append(m.Data, wasmtest.Data{Offset: offset * 100, Bytes: text})
	}
	return m.Bytes()
}

func saying(text string) []byte { return wasmtest.Reply(wasmtest.Manifest("say"), 0, `"`+text+`"`) }

// furnish installs two modules and stores a value, and returns an admin's token.
func (h *home) furnish() string {
	h.put(h.elsewhere, "keeper.wasm", keeper())
	h.put(h.elsewhere, "plain.wasm", saying("first"))
	h.ok("install keeper.wasm")
	h.ok("install plain.wasm")
	h.ok("grant keeper kv")
	h.ok("call keeper__keep v=before")
	token, err := h.command("token create ops --admin").Output()
	h.must(err)
	return strings.TrimSpace(string(token))
}

func TestCommandsThatWrite(t *testing.T) {
	quickJS, _ := filepath.Abs("../interop/node_modules/quickjs-wasi/quickjs.wasm")
	underEach(t, func(h *home, x hindrance) {
		model := modeltest.ServeFunc(h, modeltest.OpenAIChat, func(int, modeltest.Request) modeltest.Turn { return modeltest.Turn{Text: "pong"} })
		guarded := authtest.New(h, http.NotFoundHandler())
		h.put(h.dir, "forge.yaml", fmt.Appendf(nil, "model: acme/small\nproviders: {acme: {base_url: %q}}", model.URL))
		h.furnish()
		h.put(h.elsewhere, "spare.wasm", saying("spare"))
		h.put(h.elsewhere, "other.wasm", saying("other"))
		for _, line := range []string{"install spare.wasm", "skills install profile-csv", "run earlier", "login --no-browser " + guarded.URL} {
			h.ok(line)
		}
		h.put(h.elsewhere, "plain.wasm", saying("second"))
		writes := []string{
			"call keeper__keep v=after", "install other.wasm", "update plain", "grant plain env TZ", "token create ci --admin",
			"backend add docs " + guarded.URL + " --header X-Key:made-up", "skills install forge-wasm-tool",
			"interpreter install js --from " + quickJS, "run later", "revoke keeper kv",
		}
		if x.name != fullDisk.name { // where they need no space
			writes = append(writes, "remove spare", "skills remove profile-csv")
		}
		if x.name != forbidden.name { // where the command sets the mode of its folder of logins
			writes = append(writes, "login --no-browser "+guarded.URL)
		}
		if x.name == readOnly.name {
			writes = append(writes, "logout "+guarded.URL)
		}

		before, lift := h.contents(), x.apply(h)
		for _, line := range writes {
			out, err := h.run(line)
			if h.told(x, line, out); err == nil || err.Error() != "exit status 1" {
				h.Errorf("%s: got %v, want exit status 1", line, err)
			}
		}
		h.ok("call plain__say", "first")
		h.ok("call keeper__keep", "before")
		h.ok("call --tools . other__say", "other") // which is not in the cache
		h.ok("run --no-save ping", "pong")
		h.ok("list", "spare__say")
		h.ok("token list", "ops")
		h.ok("conversations list", "earlier")
		h.ok("metrics", "keeper__keep")
		if diff := cmp.Diff(before, h.contents()); diff != "" {
			h.Errorf("the home has changed:\n%s", diff)
		}

		lift()
		for _, line := range writes {
			h.ok(line)
		}
		h.ok("grant keeper kv")
		h.ok("call keeper__keep", "after")
		h.ok("call plain__say", "second")
	})
}

func TestRemoveOnAFullDisk(t *testing.T) {
	h := newHome(t)
	h.furnish()
	h.fill(0)
	h.ok("remove plain")
	h.ok("call keeper__keep", "before")
}

func TestAnEmptyHome(t *testing.T) {
	underEach(t, func(h *home, x hindrance) {
		h.put(h.elsewhere, "plain.wasm", saying("first"))
		lift := x.apply(h)
		out, _ := h.run("grant plain kv")
		h.told(x, "grant", out)
		out = h.ok("call --log-level warn --tools . plain__say", "first")
		if h.told(x, "call", out); strings.Contains(out, "not valid") {
			h.Errorf("the module is blamed: %s", out)
		}
		lift()
		h.ok("grant plain kv")
	})
}

// The disk fills at each step of making the database, and what is left must block no call.
func TestTheDiskFillsWhileTheDatabaseIsMade(t *testing.T) {
	for spare, made := int64(4<<10), false; !made; spare += spare/2 + 4<<10 {
		t.Run(fmt.Sprint(spare), func(t *testing.T) {
			h := newHome(t)
			h.put(h.dir, "tools/plain.wasm", saying("first"))
			h.ok("call plain__say")
			lift := h.fill(spare)
			out, err := h.run("token create ops --admin")
			if made = err == nil || spare > 1<<20; err != nil {
				h.told(fullDisk, "token create", out)
			}
			h.ok("call plain__say", "first")
			lift()
			h.ok("token create ci --admin")
			if listed := h.ok("token list", "ci"); strings.Contains(listed, "ops") != (err == nil) {
				h.Errorf("token create gave %v, and then there are: %s", err, listed)
			}
		})
	}
}

// The server's refresh tokens work once, so to renew a login and not keep it is to lose it.
func TestALoginIsNotSpent(t *testing.T) {
	underEach(t, func(h *home, x hindrance) {
		remote := authtest.New(h, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { modeltest.OpenAIChat(w, r, nil, modeltest.Turn{}) }))
		h.put(h.dir, "forge.yaml", fmt.Appendf(nil, "providers: {acme: {base_url: %q, auth: {oauth: "+
			"{authorize_url: '%s/authorize', token_url: '%[2]s/token', client_id: %s, client_secret: %s, resource: %[1]q}}}}",
			remote.URL, remote.Issuer, authtest.ClientID, authtest.ClientSecret))
		h.ok("login --no-browser acme")
		remote.Revoke(false)
		lift := x.apply(h)
		if out, _ := h.run("models acme"); x.name != forbidden.name {
			h.told(x, "models", out)
		}
		lift()
		h.ok("models acme", "acme/small")
	})
}
