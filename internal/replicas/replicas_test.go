//go:build interop && unix

// Package replicas tests copies of the real command on a real PostgreSQL and Redis.
package replicas

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/forge-wasm/forge-wasm/internal/servertest"
	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
)

type replica = servertest.Replica

const settings = `
database_url: ${DATABASE_URL}
redis_url: ${REDIS_URL}
limits: {timeout: 10m}
modules: {kv: {allow: {kv: true}}, go: {allow: {kv: true, elicitation: true}}}
plugins:
  ratelimit: {tools: ["limited__*"], rate: 3/d}
  cache: {tools: ["dice__*"], ttl: 1h}
`

// forwarder's tools set and all pass their arguments to the store, as the request's head.
func forwarder() []byte {
	m := wasmtest.Guest(`{"abi":1,"needs":{"kv":true},"tools":[{"name":"set"},{"name":"all"}]}`, fmt.Sprintf(`
		%[1]d i32.load8_u 5 115 i32.eq
		if 0 8 local.get 2 local.get 1 call 2 local.set 4 end
		%[1]d i32.load8_u 5 97 i32.eq
		if 8 7 local.get 2 local.get 1 call 2 local.set 4 end
		%[1]d call 0 %[1]d local.get 4 i32.wrap_i64 call 1
		local.get 4 i64.const 32 i64.shr_u i32.wrap_i64`, wasmtest.Inbox))
	m.Funcs[0].Locals += "I"
	m.Data = append(m.Data, wasmtest.Data{Offset: 0, Bytes: "kv/writekv/keys"})
	return m.Bytes()
}

// dice answers each call with new random letters.
func dice() []byte {
	m := wasmtest.Guest(`{"abi":1,"tools":[{"name":"read","annotations":{"readOnlyHint":true}},{"name":"write"}]}`, `
		6 16 call 3 drop
		loop
			local.get 3 local.get 3 i32.load8_u 6 15 i32.and 97 i32.add i32.store8 6
			local.get 3 1 i32.add local.tee 3 16 i32.lt_u br_if 0
		end
		0 23 call 1 0`, wasmtest.Import{Module: "wasi_snapshot_preview1", Name: "random_get", Type: "ii:i"})
	m.Data = append(m.Data, wasmtest.Data{Offset: 0, Bytes: `"roll 0123456789abcdef"`})
	return m.Bytes()
}

func has(t *testing.T, got string, wants ...string) string {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(got, want) {
			t.Fatalf("want %s in %.2000s", want, got)
		}
	}
	return got
}

func find(t *testing.T, pattern, got string) string {
	t.Helper()
	found := regexp.MustCompile(pattern).FindStringSubmatch(got)
	if found == nil {
		t.Fatalf("want %s in %.2000s", pattern, got)
	}
	return found[1]
}

func output(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", cmd, err, &stderr)
	}
	return strings.TrimSpace(string(out))
}

func TestReplicas(t *testing.T) {
	binary, err := servertest.Binary()
	if err != nil {
		t.Fatal(err)
	}
	config := filepath.Join(t.TempDir(), "forge.yaml")
	if err := os.WriteFile(config, []byte(settings), 0o600); err != nil {
		t.Fatal(err)
	}
	postgres, redis := servertest.Postgres(t), servertest.Redis(t)
	command := func(args ...string) *exec.Cmd {
		cmd := exec.Command(binary, args...)
		cmd.Env = []string{
			"FORGE_WASM_HOME=" + t.TempDir(), "FORGE_WASM_STATE_KEY=" + strings.Repeat("k", 32),
			"DATABASE_URL=" + postgres.URL, "REDIS_URL=" + redis.URL + "?read_timeout=1m",
		}
		return cmd
	}
	token := output(t, command("token", "create", "ops", "--admin", "--config", config))
	serve := func() *exec.Cmd { return command("serve", "--http", "0", "--config", config) }
	a, b := servertest.Serve(t, serve(), token), servertest.Serve(t, serve(), token)
	upload := func(t *testing.T, to, other *replica, name string, wasm []byte) {
		has(t, to.Do("PUT", "/admin/modules/"+name, wasm)[:2], "20")
		servertest.Await(t, name+"__", func() string { return other.Do("GET", "/admin/tools", nil) })
	}
	await := func(t *testing.T, r *replica, task, status string) string {
		return servertest.Await(t, `"status":"`+status+`"`, func() string { return r.MCP("tasks/get", task, "") })
	}
	begin := func(t *testing.T, r *replica, tool, arguments string) string {
		return find(t, `"taskId":"(\w+)"`, r.Call("go__"+tool, arguments))
	}
	// Each step builds on those before it.
	step := func(name string, run func(*testing.T)) {
		if !t.Run(name, run) {
			t.Fatalf("the logs:\n%s\n%s", a.Log(), b.Log())
		}
	}

	step("an upload spreads", func(t *testing.T) {
		upload(t, a, b, "echo", wasmtest.Echo("say"))
		has(t, b.Call("echo__say", `{"a":"hello"}`), "hello")
		upload(t, b, a, "kv", forwarder())
		has(t, a.Call("kv__set", `{"key":"first"}`), `"text":"true"`)
		has(t, b.Call("kv__all", ""), "first")
	})
	step("the rate limit is shared", func(t *testing.T) {
		upload(t, a, b, "limited", wasmtest.Echo("say"))
		for i, want := range []string{"hello", "hello", "hello", "rate_limited", "rate_limited"} {
			has(t, []*replica{a, b}[i%2].Call("limited__say", `{"a":"hello"}`), want)
		}
	})
	step("the cache is shared", func(t *testing.T) {
		upload(t, a, b, "dice", dice())
		first := find(t, `(roll [a-p]{16})`, a.Call("dice__read", ""))
		has(t, b.Call("dice__read", ""), first)
		has(t, b.Call("dice__write", ""), "roll")
		if strings.Contains(has(t, a.Call("dice__read", ""), "roll"), first) {
			t.Error("a write on one replica left the result for the other")
		}
	})
	step("questions and tasks need no affinity", func(t *testing.T) {
		upload(t, a, b, "go", wasmtest.GoGuest(t, "examples/conformance"))
		asking := func(got string) string { return find(t, `"inputRequests":\{"([^"]+)"`, got) }
		asked := a.Call("go__test_tool_with_task", "")
		answer := fmt.Sprintf(`"arguments":{},"inputResponses":{%q:{"action":"accept","content":{"name":"Ann"}}}`, asking(asked))
		if strings.Contains(asked, "requestState") {
			answer += "," + find(t, `("requestState":"[^"]+")`, asked)
		}
		has(t, await(t, a, find(t, `"taskId":"(\w+)"`, b.MCP("tools/call", "go__test_tool_with_task", answer)), "completed"), "Ann")

		task := begin(t, a, "confirm_delete", `{"filename":"x<y"}`)
		b.MCP("tasks/update", task, fmt.Sprintf(`"inputResponses":{%q:{"action":"accept","content":{"confirm":true}}}`, asking(await(t, b, task, "input_required"))))
		has(t, await(t, a, task, "completed"), "confirmed: true")

		task = begin(t, a, "slow_compute", `{"seconds":500}`)
		b.MCP("tasks/cancel", task, "")
		await(t, a, task, "cancelled")
		servertest.Await(t, "slow_compute", func() string { return a.Do("GET", "/admin/calls?outcome=canceled", nil) })
	})
	step("a kill loses no acknowledged write", func(t *testing.T) {
		task := begin(t, a, "slow_compute", `{"seconds":500}`)
		var acknowledged sync.Map
		var counts [2]atomic.Int64
		var load sync.WaitGroup
		for writer := range 4 {
			load.Go(func() {
				for i := 0; ; i++ {
					name := fmt.Sprintf("w%d-%d", writer, i)
					if writer%2 == 0 && !strings.Contains(a.Call("kv__set", `{"key":"`+name+`"}`), `"text":"true"`) ||
						writer%2 == 1 && !strings.HasPrefix(a.Do("PUT", "/admin/virtual_servers/"+name, []byte(`{"tools":["echo__*"]}`)), "20") {
						return
					}
					acknowledged.Store(name, writer%2 == 0)
					counts[writer%2].Add(1)
				}
			})
		}
		servertest.Await(t, "true", func() string { return fmt.Sprint(min(counts[0].Load(), counts[1].Load()) >= 30) })
		a.Kill()
		load.Wait()
		for name, isKey := range acknowledged.Range {
			if isKey.(bool) {
				has(t, b.Call("kv__all", fmt.Sprintf(`{"prefix":%q}`, name)), fmt.Sprintf(`\"%s\"`, name))
			} else {
				servertest.Await(t, "200 ", func() string { return b.Do("GET", fmt.Sprint("/admin/virtual_servers/", name), nil) })
			}
		}
		has(t, await(t, b, task, "failed"), "stopped before it was done")
	})
	a = servertest.Serve(t, serve(), token)
	step("without the database", func(t *testing.T) {
		postgres.Stop()
		servertest.Await(t, "the database does not answer", b.Log)
		has(t, b.Call("echo__say", `{"a":"hello"}`), "hello")
		has(t, b.Call("go__slow_compute", `{"seconds":0}`), "Finished")
		has(t, b.Call("kv__set", `{"key":"k"}`), `"isError":true`)
		has(t, b.Do("GET", "/ready", nil), "200 ")
		has(t, b.Do("PUT", "/admin/virtual_servers/late", []byte(`{"tools":["echo__*"]}`)), "503 ")
		stranger := *b
		stranger.Token = token[:len(token)-8] + "AAAAAAAA"
		find(t, `^(401|503) `, stranger.Call("echo__say", ""))

		postgres.Start()
		for _, r := range []*replica{a, b} {
			servertest.Await(t, `"text":"true"`, func() string { return r.Call("kv__set", `{"key":"k"}`) })
		}
		servertest.Await(t, "the database answers again", b.Log)
		servertest.Await(t, `"name":"later"`, func() string { return a.Do("PUT", "/admin/modules/later", wasmtest.Echo("say")) })
		servertest.Await(t, "hello", func() string { return b.Call("later__say", `{"a":"hello"}`) })
	})
	step("the deployment files", func(t *testing.T) { deployments(t, command, token) })
	step("another key is noticed", func(t *testing.T) {
		const warning = "a different state key"
		if strings.Contains(b.Log(), warning) {
			t.Fatal("it warns of replicas that agree")
		}
		odd := serve()
		odd.Env = append(odd.Env, "FORGE_WASM_STATE_KEY="+strings.Repeat("x", 32))
		servertest.Await(t, warning, servertest.Serve(t, odd, token).Log)
	})
}
