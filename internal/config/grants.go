package config

import (
	"path"
	"path/filepath"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/forge-wasm/forge-wasm/internal/capability/egress"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
	"github.com/forge-wasm/forge-wasm/runtime"
)

func (v value) grants() (g runtime.Grants, err error) {
	err = v.section(keys{
		"net":     into(&g.Net, listOf(value.host)),
		"dirs":    into(&g.Dirs, listOf(value.dir)),
		"env":     into(&g.Env, listOf(value.variable)),
		"secrets": into(&g.Secrets, value.secrets),
		"kv":      into(&g.KV, value.boolean),
		"tools":   into(&g.Tools, listOf(value.toolPattern)),

		"elicitation": into(&g.Elicitation, value.boolean),
		"sampling":    into(&g.Sampling, value.boolean),
		"roots":       into(&g.Roots, value.boolean),
	})
	return g, err
}

func (v value) host() (string, error) {
	host, err := v.word("a host, such as api.example.com")
	if err != nil {
		return "", err
	}
	if _, err := egress.ParseRules([]string{host}); err != nil {
		if host != strings.TrimSpace(v.node.Value) {
			// The parser's message would quote what the variable holds.
			return "", v.invalid("does not expand to a host. Use a name, *.name, an address or a range, with an optional port")
		}
		return "", v.errorf("%s: %v", v.name, err)
	}
	return host, nil
}

func (v value) toolPattern() (string, error) {
	return v.word(`a tool's name or a pattern, such as "text__*"`)
}

// variableName admits parentheses, for ProgramFiles(x86) on Windows.
var variableName = lazy.Regexp(`^[A-Za-z_][A-Za-z0-9_.()]*$`)

// variable reads the name of an environment variable. It neither expands nor
// quotes what is written, which by mistake may be a value or lead to one.
func (v value) variable() (string, error) {
	name := v.node.Value
	if v.isNull() || !variableName().MatchString(name) {
		return "", v.errorf("%s is not the name of an environment variable. Write the name alone, such as API_KEY, with no $, wildcard or value", v.name)
	}
	return name, nil
}

// CutAccess splits DIR, DIR:ro or DIR:rw. Any other colon is part of the path,
// as is that of a Windows drive.
func CutAccess(spec string) (dir string, write bool) {
	if i := strings.LastIndexByte(spec, ':'); i >= len(filepath.VolumeName(spec)) {
		if access := spec[i+1:]; access == "ro" || access == "rw" {
			return spec[:i], access == "rw"
		}
	}
	return spec, false
}

func (v value) dir() (d runtime.Dir, err error) {
	if v.node.Kind != yaml.MappingNode {
		// Cut before variables expand, so that one cannot grant writing.
		host := *v.node
		host.Value, d.Write = CutAccess(host.Value)
		if strings.Contains(host.Value[len(filepath.VolumeName(host.Value)):], ":/") {
			return d, v.invalid("looks like two paths. Write {host: DIR, guest: /PATH}")
		}
		d.Host, err = v.child(&host, nil, v.name).path()
		return d, err
	}
	err = v.section(keys{
		"host":  into(&d.Host, value.path),
		"guest": into(&d.Guest, value.guestPath),
		"write": into(&d.Write, value.boolean),
	})
	if err == nil && d.Host == "" {
		err = v.errorf("%s names no folder. Add host: DIR", v.name)
	}
	return d, err
}

func (v value) guestPath() (string, error) {
	const want = "an absolute path with forward slashes, such as /data"
	guest, err := v.word(want)
	if err == nil && !path.IsAbs(guest) {
		err = v.invalid("is not a path that a module can see. Write %s", want)
	}
	return path.Clean(guest), err
}
