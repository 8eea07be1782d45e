package config

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

var reference = lazy.Regexp(`^\$\{([A-Za-z_][A-Za-z0-9_]*)(:-[^}]*)?\}`)

// Expand replaces variables in text as in a value of the config.
func Expand(text string) (string, error) { return expand(text) }

// expand replaces ${NAME} and ${NAME:-default} in one parsed value. What a
// variable holds is never read again, as YAML or for further variables.
func expand(text string) (string, error) {
	var out strings.Builder
	for {
		start := strings.Index(text, "${")
		if start < 0 {
			return out.String() + text, nil
		}
		if before, escaped := strings.CutSuffix(text[:start], "$"); escaped {
			out.WriteString(before + "${")
			text = text[start+2:]
			continue
		}
		parts := reference().FindStringSubmatch(text[start:])
		if parts == nil {
			return "", errors.New("a ${ does not begin a variable. Write ${NAME} or ${NAME:-default}, or $${ for a plain ${")
		}
		name := parts[1]
		fallback, hasFallback := strings.CutPrefix(parts[2], ":-")
		found, set := os.LookupEnv(name)
		switch {
		case strings.Contains(fallback, "${"):
			return "", fmt.Errorf("the default for %s holds another variable. Write it as plain text", name)
		case found == "" && hasFallback:
			found = fallback
		case !set:
			return "", fmt.Errorf("the environment variable %s is not set. Set it, or write ${%[1]s:-default}", name)
		}
		out.WriteString(text[:start] + found)
		text = text[start+len(parts[0]):]
	}
}
