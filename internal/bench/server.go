package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"
)

// serveNative is the wordcount tool, written on the MCP SDK as its manual does.
func serveNative() {
	type in struct {
		Text string `json:"text" jsonschema:"Text to count"`
	}
	type out struct {
		Words int `json:"words"`
	}
	s := mcp.NewServer(&mcp.Implementation{Name: "native", Version: "1"}, nil)
	mcp.AddTool(s, &mcp.Tool{Name: "wordcount__count"}, func(_ context.Context, _ *mcp.CallToolRequest, in in) (*mcp.CallToolResult, out, error) {
		return nil, out{len(strings.Fields(in.Text))}, nil
	})
	check(s.Run(ctx, &mcp.StdioTransport{}))
}

// client writes and reads lines and does nothing else, so that its own time does
// not flatter a ratio.
type client struct {
	cmd *exec.Cmd
	in  io.WriteCloser
	out *bufio.Reader
	id  int
}

func launch(cmd *exec.Cmd) *client {
	c := &client{cmd: cmd, in: must(cmd.StdinPipe()), out: bufio.NewReader(must(cmd.StdoutPipe()))}
	check(cmd.Start())
	return c
}

func connect(cmd *exec.Cmd) *client {
	c := launch(cmd)
	c.request("initialize", `{"protocolVersion":"2025-11-25","capabilities":{},"clientInfo":{"name":"bench","version":"1"}}`)
	must(fmt.Fprintln(c.in, `{"jsonrpc":"2.0","method":"notifications/initialized"}`))
	return c
}

func (c *client) request(method, params string) []byte {
	c.id++
	must(fmt.Fprintf(c.in, `{"jsonrpc":"2.0","id":%d,"method":%q,"params":%s}`+"\n", c.id, method, params))
	for {
		if line := must(c.out.ReadBytes('\n')); !bytes.Contains(line, []byte(`"method":"notifications/`)) {
			return line
		}
	}
}

func (c *client) close() {
	check(c.in.Close())
	check(c.cmd.Wait())
}

func (b *bench) command(verb, tools string) *exec.Cmd {
	cmd := exec.Command(b.binary, verb, "--tools", tools)
	cmd.Env = append(os.Environ(), "FORGE_WASM_HOME="+b.dir)
	return cmd
}

// folder returns a folder of n modules with different digests, known to the cache.
func (b *bench) folder(n int) string {
	dir := must(os.MkdirTemp(b.dir, "tools"))
	for i := range n {
		name, wasm := "wordcount.wasm", b.wordcount
		if i > 0 {
			name, wasm = fmt.Sprint(i, name), variant(wasm, i)
		}
		check(os.WriteFile(filepath.Join(dir, name), wasm, 0o600))
	}
	time.Sleep(100 * time.Millisecond) // the cache does not trust a file this new
	start := time.Now()
	check(b.command("list", dir).Run())
	if n > 1 {
		row(fmt.Sprintf("(listing %d modules with a cold cache)", n), duration(float64(time.Since(start))))
	}
	return dir
}

func (b *bench) stdio() {
	ours, native := connect(b.command("serve", b.folder(1))), connect(exec.Command(must(os.Executable()), "-native"))
	defer ours.close()
	defer native.close()
	args, want := countCase(sentence)
	params := `{"name":"wordcount__count","arguments":` + string(args) + `}`
	trip := func(c *client) func() {
		return func() {
			if got := c.request("tools/call", params); !bytes.Contains(got, []byte(want)) {
				log.Panicf("got %s", got)
			}
		}
	}
	times := compare(subject{"forge-wasm serve", trip(ours)}, subject{"the same tool, native, on the MCP Go SDK", trip(native)})
	atMost("time against native", times[0]/times[1], 1.5)
}

func (b *bench) start() {
	counts := []int{0, 100}
	dirs := []string{b.folder(counts[0]), b.folder(counts[1])}
	var times, sizes [2][]float64
	for range 2*rounds + 1 {
		for i, dir := range dirs {
			start := time.Now()
			c := connect(b.command("serve", dir))
			list := c.request("tools/list", "{}")
			times[i] = append(times[i], float64(time.Since(start)))
			if n := bytes.Count(list, []byte(`wordcount__count"`)); n != counts[i] {
				log.Panicf("%d tools are listed, want %d", n, counts[i])
			}
			if mb, ok := residentMB(c.cmd.Process.Pid, "VmHWM"); ok {
				sizes[i] = append(sizes[i], mb)
			}
			c.close()
		}
	}
	row("an empty folder", duration(median(times[0])))
	row("100 modules, warm cache", duration(median(times[1])))
	atMost("time against empty", median(times[1])/median(times[0]), 5)
	if len(sizes[0]) > 0 {
		row("peak memory, empty", fmt.Sprintf("%.1f MB", median(sizes[0])))
		row("peak memory, 100 modules", fmt.Sprintf("%.1f MB", median(sizes[1])))
		atMost("memory against empty", median(sizes[1])/median(sizes[0]), 2)
	}
}
