package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/runtime/mcpserver"
)

// serveFlags choose what is served, and on which transports.
type serveFlags struct {
	addr, only            string
	stdio, sse, websocket bool
	overHTTP              bool
	conversations         bool
}

func (f *serveFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.addr, "http", "", "serve on http://`ADDR`/mcp in place of stdio: a port, or an IP address and a port")
	flags.BoolVar(&f.stdio, "stdio", false, "with --http, serve stdio too, and stop when stdin closes")
	flags.BoolVar(&f.sse, "sse", false, "with --http, also serve the older HTTP+SSE transport at /sse")
	flags.BoolVar(&f.websocket, "websocket", false, "with --http, also serve WebSocket at /ws")
	flags.BoolVar(&f.conversations, "conversations", false, "with --http, also serve conversations with a model at /conversations, to callers with a token")
	flags.StringVar(&f.only, "only", "", "serve `SOURCE` alone, with no prefix on its names, or a virtual server")
	// This fails only for a flag that does not exist.
	_ = cmd.RegisterFlagCompletionFunc("only", cobra.NoFileCompletions)
}

// check refuses flags that make no sense together.
func (f *serveFlags) check(cmd *cobra.Command) error {
	f.overHTTP = cmd.Flags().Changed("http")
	switch {
	// An unset shell variable must not turn into every source.
	case f.only == "" && cmd.Flags().Changed("only"):
		return misuse("--only is empty. Give it a source: a module's file name without .wasm, or a toolkit.")
	case !f.overHTTP && (f.sse || f.websocket):
		return misuse("--sse and --websocket need an address. Add --http 8080, or another port.")
	case !f.overHTTP && f.conversations:
		return misuse("--conversations needs an address. Add --http 8080, or another port.")
	}
	return nil
}

// extras also returns notices that say where it serves, under a base URL.
func (f *serveFlags) extras(base string) (extras []mcpserver.Extra, notices []string) {
	notices = []string{"Serving MCP on " + base + "/mcp"}
	if f.sse {
		extras, notices = append(extras, mcpserver.SSE), append(notices, "Serving HTTP+SSE on "+base+"/sse")
	}
	if f.websocket {
		extras, notices = append(extras, mcpserver.WebSocket), append(notices, "Serving WebSocket on ws"+strings.TrimPrefix(base, "http")+"/ws")
	}
	return extras, notices
}
