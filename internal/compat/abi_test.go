//go:build unix

package compat

import (
	"regexp"
	"testing"

	"github.com/forge-wasm/forge-wasm/internal/servertest"
	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
)

const abi1Digest = "c8d1388947b34475ffda146eeb45d3f5278844285e695531832a19ec7158ea1d"

// abi1.wasm must never be rebuilt. If this fails, so do the guests that users have built.
func TestAGuestOfABI1(t *testing.T) {
	h, wasm := home(t.TempDir()), frozen(t, "abi1.wasm", abi1Digest)
	h.write(t, "tools/old.wasm", wasm)
	h.write(t, "tools/other.wasm", wasmtest.Echo("echo"))
	h.write(t, "forge.yaml", []byte(`modules: {old: {config: {units: metric}, allow: {kv: true, tools: [other__*], elicitation: true}}}`))
	s := servertest.Serve(t, h.command(t, "serve", "--http", "0"), "")

	has(t, s.Call("old__echo", `{"text":"hello"}`), `"structuredContent":{"text":"hello"}`)
	has(t, s.Call("old__echo", `{}`), "invalid_arguments")
	has(t, s.Call("old__fail", ""), "as it should", `"isError":true`)
	for _, c := range [][2]string{
		{"count", `"text":"5"`}, {"count", `"text":"5"`}, // each starts from the state after _initialize
		{"whole", `"text":"a whole result"`},
		{"clock", `"text":"ticking"`},
		// These give the status and the answer of a request to the host.
		{"granted", `\"kv\":true`},
		{"config", `"0 {\"units\":\"metric\"}"`},
		{"log", `"0 null"`},
		{"progress", `"0 null"`},
		{"get", `"0 false"`},
		{"put", `"0 true"`},
		{"get", `"0 true\nblue"`},
		{"keys", `"0 [\"colour\"]"`},
		{"nested", `\"structuredContent\":{\"text\":\"inner\"}`},
		{"denied", `"1 denied: `},
	} {
		has(t, s.Call("old__"+c[0], ""), c[1])
	}
	servertest.Await(t, "from abi1", s.Log)

	question := s.Call("old__ask", "")
	has(t, question, "input_required", "May I?")
	state := regexp.MustCompile(`"requestState":"[^"]*"`).FindString(question)
	has(t, s.MCP("tools/call", "old__ask", state+`,"inputResponses":{"q":{"action":"accept","content":{}}}`), `\"action\":\"accept\"`, "asked-once")

	has(t, s.MCP("prompts/get", "old__greet", `"arguments":{"who":"world"}`), `Greet {\"who\":\"world\"}`)
	has(t, s.MCP("completion/complete", "", `"ref":{"type":"ref/prompt","name":"old__greet"},"argument":{"name":"who","value":"w"}`), `"values":["world"]`)
	has(t, s.MCP("resources/read", "abi1://motto", `"uri":"abi1://motto"`), `Read {\"uri\":\"abi1://motto\"`)
	has(t, s.MCP("resources/read", "abi1://page/7", `"uri":"abi1://page/7"`), `\"variables\":{\"n\":\"7\"}`)
}
