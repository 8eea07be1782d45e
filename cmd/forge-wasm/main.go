// Command forge-wasm serves WebAssembly modules as tools, to MCP clients and on
// the command line.
package main

import (
	"os"

	"github.com/forge-wasm/forge-wasm/internal/cli"
	"github.com/forge-wasm/forge-wasm/internal/heapfloor"
)

func main() {
	heapfloor.Keep()
	os.Exit(cli.Run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
