package config

import (
	"crypto/sha256"
	"fmt"
	"os"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

var anyWord = lazy.Regexp(`[A-Za-z_][A-Za-z0-9_]*`)

// digestOf covers a text and the value of each variable that it names. Any word counts:
// that finds ${NAME}, env and from_env alike, and one too many only keeps two replicas
// from sharing a cache.
func digestOf(text []byte) [sha256.Size]byte {
	sum, seen := sha256.New(), map[string]bool{}
	_, _ = fmt.Fprintf(sum, "%d %s", len(text), text)
	for _, name := range anyWord().FindAllString(string(text), -1) {
		if value, set := os.LookupEnv(name); set && !seen[name] {
			seen[name] = true
			_, _ = fmt.Fprintf(sum, "%s=%q", name, value)
		}
	}
	return [sha256.Size]byte(sum.Sum(nil))
}
