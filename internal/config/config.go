// Package config owns the configuration file: its keys, how it is read and
// checked, how edits are noticed, and how the secrets that it points to are
// fetched. Where the file lives is up to the caller.
package config

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"github.com/forge-wasm/forge-wasm/internal/declared"
	"github.com/forge-wasm/forge-wasm/internal/gateway"
	"github.com/forge-wasm/forge-wasm/internal/plugins"
	"github.com/forge-wasm/forge-wasm/internal/rest"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

const maxFileSize = 1 << 20

// Config is a checked configuration file. What the file leaves out is zero, so
// that the defaults stay in package runtime.
type Config struct {
	// Path is the file's absolute path.
	Path string

	// Tools are absolute folder paths: nil if the file does not set them, and
	// empty for "tools: []".
	Tools []string

	// Skills are absolute folder paths, or [AutoSkills].
	Skills []string

	// SkillCommands has, by skill name, the inline commands that may run on the host.
	SkillCommands map[string][]string

	// Policy hides the files that secrets come from, and makes the CA file read-only.
	Policy runtime.Policy

	// Plugins are those that are enabled, in the file's order. Policy has none, since
	// the built-ins have state that outlasts a config: see [plugins.Set].
	Plugins []plugins.Entry

	// Servers are the MCP upstreams, in the file's order.
	Servers []gateway.Server

	// REST are the HTTP services, in the file's order.
	REST []rest.Source

	// Problems are the entries that [Config.With] left out.
	Problems []runtime.Problem

	// own is the Config that With made this one from.
	own *Config
	// files is the one that WithStored made it from.
	files *Config
	// roots are stored, and pluginNames has those that are turned off too.
	roots       []gateway.Root
	pluginNames []string
	hasSearch   bool

	// Blocked says why no call may go on, if stored settings that might forbid it cannot be used.
	Blocked string

	// DatabaseURL is PostgreSQL's, or empty for SQLite. It is read once, at the start.
	DatabaseURL string
	// RedisURL is empty for limits and a cache in memory. It too is read once.
	RedisURL string

	History History
	// Metrics is nil if the file does not say. It, LogFormat and Tracing are read once, at the start.
	Metrics *bool
	// LogFormat is "text", "json" or empty.
	LogFormat string
	Tracing   Tracing

	// Declared has the resources and the prompts.
	Declared declared.Specs

	// TOON has results written as TOON, unless a request says otherwise.
	TOON bool

	Search Search

	// Agent lacks the definitions, which are in the folders of Agents, and the embedder.
	Agent  agent.Settings
	Agents []string

	// Model is the default one, as PROVIDER/ID or a key of ModelAliases.
	Model        string
	ModelAliases map[string]string
	Providers    map[string]Provider
	// PayloadLog is the file for what is sent to models and what they answer, if there is one.
	PayloadLog string

	Conversations Conversations

	Admin   Admin
	written written
	Auth    Auth
	HTTP    HTTP

	// Digest identifies the file's content, and the variables that it names. Policies
	// hold functions, so they cannot be compared.
	Digest [sha256.Size]byte
}

// Load reads a YAML or JSON file. If it is missing, the error matches
// [fs.ErrNotExist].
func Load(path string) (*Config, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, fmt.Errorf("cannot find the config file: %w", err)
	}
	data, err := read(path)
	if err != nil {
		return nil, err
	}
	return parse(path, data)
}

func parse(path string, data []byte) (*Config, error) {
	root, err := parseTree(path, data)
	if err != nil {
		return nil, err
	}
	c, err := value{node: root, file: path}.config()
	if err != nil {
		return nil, err
	}
	c.Digest, c.written = digestOf(data), value{node: root, file: path}.written()
	return &c, nil
}

func read(path string) ([]byte, error) {
	data, err := readFile(path, maxFileSize)
	switch {
	case err == nil:
		return data, nil
	case errors.Is(err, errTooLarge):
		return nil, fmt.Errorf("%s: larger than 1 MiB, the most for a config file. Check that it is the right file, or shorten it", path)
	case errors.Is(err, errNotRegular):
		return nil, fmt.Errorf("%s: %w. Give the path of a YAML or JSON file", path, err)
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%s: %w. Create it, or correct the path", path, err)
	}
	return nil, fmt.Errorf("%s: %w. Check its path and permissions", path, err)
}

func errorAt(path string, line int, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %s", path, line, fmt.Sprintf(format, args...))
}
