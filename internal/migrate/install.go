package migrate

import (
	"net/url"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

var shellSafe = lazy.Regexp(`^[A-Za-z0-9_@+=:,./-]+$`)

// install adds the command that fetches a module from a URL or a path.
func (c *converter) install(m *module, n config.Node, from string) {
	if strings.Contains(from, "${") {
		c.note(n, "it has a variable. Put the location in the install command.")
		from = ""
	} else if strings.Contains(from, "://") {
		from = c.location(n, from)
	} else if from != "" {
		from = c.absolute(from)
	}
	if from == "" || plain(from) != from {
		from = "FILE"
	} else if !shellSafe().MatchString(from) {
		from = "'" + strings.ReplaceAll(from, "'", `'\''`) + "'"
	}
	c.Installs = append(c.Installs, "forge-wasm install "+from+" --name "+m.name)
}

func (c *converter) location(n config.Node, from string) string {
	u, err := url.Parse(from)
	switch {
	case err == nil && u.Scheme == "file":
		return c.absolute(u.Host + u.Path)
	case err != nil || u.Scheme != "oci" && u.Scheme != "https":
		c.note(n, "install takes only oci:// and https:// locations, and files. Download the module first.")
		return ""
	case u.User != nil || u.RawQuery != "":
		c.note(n, "the user and the query of the URL are not copied, because they may hold credentials.")
	}
	u.User, u.RawQuery, u.Fragment = nil, "", ""
	return u.String()
}
