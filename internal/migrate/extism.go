package migrate

import (
	"cmp"
	"fmt"
	"path"
	"path/filepath"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

var digest = lazy.Regexp(`^[0-9a-fA-F]{64}$`)

func (c *converter) extism(root config.Node) {
	top := c.fields(root, "wasm", "memory", "config", "allowed_hosts", "allowed_paths", "timeout_ms")
	m := c.mainModule(top["wasm"])
	c.hostPatterns(m, top["allowed_hosts"])
	for _, n := range c.members(top["allowed_paths"]) {
		if guest, ok := c.text(n); ok {
			host, readOnly := strings.CutPrefix(n.Key(), "ro:")
			c.dir(m, n, host, guest, !readOnly)
		}
	}
	c.settings(m, top["config"], false)
	if ms, ok := c.amount(top["timeout_ms"], 1); ok {
		m.Limits["timeout"] = fmt.Sprint(ms, "ms")
	}
	memory := c.fields(top["memory"], "max_pages", "max_http_response_bytes", "max_var_bytes")
	c.memory(m, memory["max_pages"], 64<<10)
	if bytes, ok := c.amount(memory["max_http_response_bytes"], 1); ok {
		m.Limits["response"] = size(bytes)
	}
	c.drop(memory["max_var_bytes"], "variables always have 1 MiB here")
	if !top["wasm"].IsNull() {
		c.note(top["wasm"], stateNote)
	}
}

// mainModule adds the one named main, or else the last, as Extism does.
func (c *converter) mainModule(list config.Node) *module {
	items := list.Items()
	var all []map[string]config.Node
	var main map[string]config.Node
	chosen, named := 0, false
	for i, item := range items {
		all = append(all, c.fields(item, "path", "url", "data", "name", "hash", "headers", "method"))
		if !named {
			name, _ := c.text(all[i]["name"])
			main, chosen, named = all[i], i, name == "main"
		}
	}
	for i, item := range items {
		if i != chosen {
			c.drop(item, "modules cannot be linked here. Merge it into the main one")
		}
	}
	at := cmp.Or(main["path"], main["url"])
	from, _ := c.text(at)
	name, _ := c.text(main["name"])
	if name == "" || named {
		file, _, _ := strings.Cut(from, "?")
		name = stem(cmp.Or(file, c.path))
	}
	m := c.add(list, name)
	c.install(m, at, from)
	c.drop(main["data"], "a module is a file here. Decode it to one, and install that")
	if hash, _ := c.text(main["hash"]); digest().MatchString(hash) {
		c.Installs[0] += " --digest " + strings.ToLower(hash)
	} else {
		c.drop(main["hash"], "it is not a SHA-256 in hex")
	}
	for _, key := range []string{"headers", "method"} {
		c.drop(main[key], "install makes a plain GET request")
	}
	return m
}

// stem returns a file's name up to its first dot.
func stem(file string) string {
	name, _, _ := strings.Cut(path.Base(filepath.ToSlash(file)), ".")
	return name
}
