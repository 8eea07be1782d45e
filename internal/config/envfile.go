package config

import (
	"errors"
	"fmt"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
	"github.com/forge-wasm/forge-wasm/internal/textfile"
)

func (v value) envFile() (map[string]string, error) {
	path, err := v.path()
	if err != nil {
		return nil, err
	}
	v.hide(path)
	data, err := readFile(path, maxFileSize)
	if err != nil {
		return nil, v.errorf("%s: cannot read %s: %v. Check its path and permissions", v.name, v.shown(path), err)
	}
	env, err := parseEnv(data)
	if err != nil {
		return nil, v.errorf("%s: %s: %v", v.name, v.shown(path), err)
	}
	return env, nil
}

var (
	envFiller = lazy.Regexp(`^(?:\s+|#.*)*`)
	// The value is in double quotes, in single quotes or bare.
	envEntry   = lazy.Regexp(`^(?:export[ \t]+)?([\w.-]+)[ \t]*=(?:[ \t]*"((?:\\(?s:.)|[^"\\])*)"|[ \t]*'([^']*)'|[ \t]*?([^\s"'].*?)??)(?:[ \t]+#.*|[ \t]*)(?:\n|$)`)
	envEscapes = strings.NewReplacer(`\n`, "\n", `\r`, "\r", `\"`, `"`, `\\`, `\`)
)

// parseEnv reads a .env file. Unlike the libraries for that, it leaves a $ in a
// password alone, and quotes nothing in an error.
func parseEnv(data []byte) (map[string]string, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, errors.New("it is binary, or in a legacy code page. Save it as UTF-8")
	}
	text = lineEndings.Replace(text)
	env := map[string]string{}
	for rest := text; ; {
		if rest = rest[len(envFiller().FindString(rest)):]; rest == "" {
			return env, nil
		}
		parts := envEntry().FindStringSubmatch(rest)
		if parts == nil {
			return nil, fmt.Errorf("line %d is not NAME=VALUE. Correct it, or start it with #", 1+strings.Count(text[:len(text)-len(rest)], "\n"))
		}
		env[parts[1]] = envEscapes.Replace(parts[2]) + parts[3] + parts[4]
		rest = rest[len(parts[0]):]
	}
}
