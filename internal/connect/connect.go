// Package connect owns what is known of MCP clients' config files: where they are, the
// shape of an entry, and how one is added without disturbing the rest.
package connect

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

// Name is the key of our entry among a client's servers.
const Name = "forge-wasm"

// Client is a program that starts MCP servers.
type Client struct {
	// ID names it on the command line.
	ID, Title string
	// Strict says that it reads no comments or trailing commas.
	Strict bool

	// group is the key that holds its servers, and typed says that they name their transport.
	group string
	typed bool
	file  func() (string, error)
}

// Clients lists those that are known.
func Clients() []Client {
	return []Client{
		{ID: "claude", Title: "Claude Desktop", Strict: true, group: "mcpServers", file: func() (string, error) { return claudeDesktop(runtime.GOOS) }},
		{ID: "claude-code", Title: "Claude Code", Strict: true, group: "mcpServers", typed: true, file: claudeCode},
		{ID: "cursor", Title: "Cursor", group: "mcpServers", typed: true, file: func() (string, error) { return under(os.UserHomeDir, ".cursor/mcp.json") }},
		{ID: "vscode", Title: "VS Code", group: "servers", typed: true, file: func() (string, error) { return under(os.UserConfigDir, "Code/User/mcp.json") }},
	}
}

// File returns the path of the user's own config, which applies in every project.
func (c Client) File() (string, error) { return c.file() }

func under(folder func() (string, error), name string) (string, error) {
	dir, err := folder()
	return filepath.Join(dir, name), err
}

func claudeCode() (string, error) {
	if dir := os.Getenv("CLAUDE_CONFIG_DIR"); dir != "" {
		return filepath.Join(dir, ".claude.json"), nil
	}
	return under(os.UserHomeDir, ".claude.json")
}

// claudeDesktop prefers the folder of an MSIX package, which Windows shows that app in
// place of the usual one.
func claudeDesktop(system string) (string, error) {
	const name = "Claude/claude_desktop_config.json"
	var packaged []string
	if local := os.Getenv("LOCALAPPDATA"); system == "windows" && local != "" {
		packages, _ := os.ReadDir(filepath.Join(local, "Packages")) // there may be none
		for _, p := range packages {
			path := filepath.Join(local, "Packages", p.Name(), "LocalCache/Roaming", name)
			if _, err := os.Stat(filepath.Dir(path)); err == nil && strings.HasPrefix(p.Name(), "Claude_") {
				packaged = append(packaged, path)
			}
		}
	}
	switch len(packaged) {
	case 0:
		return under(os.UserConfigDir, name)
	case 1:
		return packaged[0], nil
	}
	return "", fmt.Errorf("it may be any of %s", strings.Join(packaged, ", "))
}

// Server says how a client is to start us.
type Server struct {
	Command string            `json:"command"`
	Args    []string          `json:"args"`
	Env     map[string]string `json:"env,omitempty"`
}

func (c Client) entry(s Server) any {
	if !c.typed {
		return s
	}
	return struct {
		Type string `json:"type"`
		Server
	}{"stdio", s}
}

// Config returns a whole config that has only s, to be encoded as JSON.
func (c Client) Config(s Server) any {
	return map[string]any{c.group: map[string]any{Name: c.entry(s)}}
}

// encode writes one line if unit is empty.
func encode(v any, margin, unit string) string {
	var out strings.Builder
	enc := json.NewEncoder(&out)
	enc.SetEscapeHTML(false)
	enc.SetIndent(margin, unit)
	_ = enc.Encode(v) // it is all text
	return strings.TrimSuffix(out.String(), "\n")
}
