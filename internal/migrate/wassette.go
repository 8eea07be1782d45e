package migrate

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/capability/egress"
	"github.com/forge-wasm/forge-wasm/internal/config"
)

const denied = "a deny entry may cover part of it, and there are no deny lists here. Grant the allowed parts one by one"

func (c *converter) wassette(root config.Node) {
	top := c.fields(root, "version", "description", "permissions", "$schema")
	at := cmp.Or(top["permissions"], root)
	m := c.add(at, stem(c.path))
	c.install(m, at, "")
	c.note(at, "Wassette runs components, which cannot run here. Build the tool as a core module, and install that as %s.", m.name)
	c.drop(top["description"], "a module describes itself")

	f := c.fields(top["permissions"], "storage", "network", "environment", "resources", "runtime", "ipc")
	c.network(m, c.fields(f["network"], "allow", "deny"))
	c.storage(m, c.fields(f["storage"], "allow", "deny"))
	for _, item := range c.fields(f["environment"], "allow")["allow"].Items() {
		if name, _ := c.text(c.fields(item, "key")["key"]); variableName().MatchString(name) {
			m.Allow.Env = append(m.Allow.Env, name)
		} else {
			c.drop(item, "its key is not the name of a variable")
		}
	}
	resources := c.fields(f["resources"], "limits", "cpu", "memory", "io")
	limits := c.fields(resources["limits"], "cpu", "memory")
	memory, bare := cmp.Or(limits["memory"], resources["memory"]), int64(1<<20)
	if !memory.IsNull() {
		// A number is in MiB, and digits in quotes are bytes.
		if data, _ := memory.JSON(); strings.HasPrefix(string(data), `"`) {
			bare = 1
		}
	}
	c.memory(m, memory, bare)
	for _, n := range []config.Node{limits["cpu"], resources["cpu"], resources["io"]} {
		c.drop(n, "there is no such limit here. A call has one core, until limits.timeout")
	}
	c.drop(f["runtime"], "there is one sandbox here")
	c.drop(f["ipc"], "modules have no sockets or pipes")
}

func (c *converter) network(m *module, lists map[string]config.Node) {
	read := func(item config.Node) string {
		f := c.fields(item, "host", "cidr")
		host, _ := c.text(cmp.Or(f["host"], f["cidr"]))
		return host
	}
	var deny []string
	for _, item := range lists["deny"].Items() {
		deny = append(deny, read(item))
	}
	c.drop(lists["deny"], "whatever is not granted is denied here. A public address that it lists can still be reached through a granted name")
	for _, item := range lists["allow"].Items() {
		host := read(item)
		if slices.ContainsFunc(deny, func(other string) bool { return hostsOverlap(host, other) }) {
			c.drop(item, denied)
		} else {
			c.host(m, item, host)
		}
	}
}

// hostsOverlap takes a deny entry that it cannot read to cover everything.
func hostsOverlap(allow, deny string) bool {
	allowed, _ := egress.ParseRules([]string{allow})
	refused, err := egress.ParseRules([]string{deny})
	return err != nil || allowed.Covers(deny) || refused.Covers(allow)
}

const globs = "*?[{"

func (c *converter) storage(m *module, lists map[string]config.Node) {
	var deny []string
	for _, item := range lists["deny"].Items() {
		uri, _ := c.text(c.fields(item, "uri", "access")["uri"])
		folder, ok := strings.CutPrefix(uri, "fs://")
		if i := strings.IndexAny(folder, globs); i >= 0 {
			folder = folder[:strings.LastIndex(folder[:i], "/")+1]
		}
		if !ok || folder == "" {
			deny = append(deny, "")
		} else {
			deny = append(deny, c.absolute(folder))
		}
	}
	c.drop(lists["deny"], "whatever is not granted is denied here")
	for _, item := range lists["allow"].Items() {
		f := c.fields(item, "uri", "access")
		uri, _ := c.text(f["uri"])
		folder, ok := strings.CutPrefix(uri, "fs://")
		folder = strings.TrimSuffix(folder, "/**")
		access := map[string]bool{}
		for _, n := range f["access"].Items() {
			word, _ := c.text(n)
			if access[word] = true; word != "read" && word != "write" {
				c.drop(n, "it is neither read nor write")
			}
		}
		switch {
		case !ok || strings.ContainsAny(folder, globs):
			c.drop(item, "only a whole folder can be granted here, which would be more")
		case !access["read"]:
			c.drop(item, "it does not allow reading, which every grant of a folder does here")
		case slices.ContainsFunc(deny, func(other string) bool { return foldersOverlap(c.absolute(folder), other) }):
			c.drop(item, denied)
		default:
			c.dir(m, item, folder, folder, access["write"])
		}
	}
}

// foldersOverlap ignores case, as some file systems do. An empty deny covers everything.
func foldersOverlap(allow, deny string) bool {
	fold := func(p string) string { return strings.TrimSuffix(strings.ToLower(filepath.ToSlash(p)), "/") + "/" }
	return deny == "" || strings.HasPrefix(fold(allow), fold(deny)) || strings.HasPrefix(fold(deny), fold(allow))
}
