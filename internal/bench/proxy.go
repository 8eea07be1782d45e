package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
)

const modernMeta = `"_meta":{"io.modelcontextprotocol/protocolVersion":"2026-07-28","io.modelcontextprotocol/clientCapabilities":{}}`

// proxy times one tool of one server, called by the same client with and without a
// gateway between them. The client speaks 2026-07-28, as the gateway does to these
// servers, so that they do the same work either way.
func (b *bench) proxy() {
	args, want := countCase(sentence)
	trip := func(c *client, name string) func() {
		params := `{"name":"` + name + `","arguments":` + string(args) + `,` + modernMeta + `}`
		return func() {
			if got := c.request("tools/call", params); !bytes.Contains(got, []byte(want)) {
				log.Panicf("got %s", got)
			}
		}
	}
	for _, upstream := range []struct {
		name string
		cmd  *exec.Cmd
	}{
		{"a native server on the MCP Go SDK", exec.Command(must(os.Executable()), "-native")},
		{"forge-wasm serve", b.command("serve", b.folder(1))},
	} {
		config := filepath.Join(b.dir, "proxy.json")
		check(os.WriteFile(config, must(json.Marshal(map[string]any{"servers": map[string]any{"up": map[string]any{
			"command": must(filepath.Abs(upstream.cmd.Path)), "args": upstream.cmd.Args[1:], "env": map[string]string{"FORGE_WASM_HOME": b.dir},
		}}})), 0o600))
		gateway := b.command("serve", b.folder(0))
		gateway.Args = append(gateway.Args, "--config", config)
		copier := exec.Command(must(os.Executable()), append([]string{"-relay"}, upstream.cmd.Args...)...)
		copier.Env = upstream.cmd.Env
		direct, proxied, relayed := launch(upstream.cmd), launch(gateway), launch(copier)
		times := compare(
			subject{upstream.name, trip(direct, "wordcount__count")},
			subject{"the same, through the gateway", trip(proxied, "up__wordcount__count")},
			subject{"the same, through a process that only copies bytes", trip(relayed, "wordcount__count")})
		atMost("time against direct", times[1]/times[0], 2.2)
		row("copying alone, against direct", fmt.Sprintf("%.2f×", times[2]/times[0]))
		relayed.close()
		direct.close()
		proxied.close()
	}
}

// relay stands between its own streams and a command's, which is the least that a gateway does.
func relay(command []string) {
	cmd := exec.Command(command[0], command[1:]...)
	// The wrappers keep exec from handing over the files themselves.
	cmd.Stdin, cmd.Stdout = struct{ io.Reader }{os.Stdin}, struct{ io.Writer }{os.Stdout}
	check(cmd.Run())
}
