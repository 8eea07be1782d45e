package cases

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// world is all that a guest can see besides its arguments.
type world struct {
	http           []answer
	clock          *time.Time
	seed           *uint64
	config         json.RawMessage
	env, kv, files map[string]string
	secrets        map[string]runtime.Secret
	limits         runtime.Limits
}

func (w *world) keys() keys {
	return keys{
		"http":    into(&w.http, listOf(readAnswer)),
		"clock":   into(&w.clock, readClock),
		"seed":    into(&w.seed, readSeed),
		"config":  into(&w.config, config.Node.JSON),
		"env":     into(&w.env, mapOf(readVariable)),
		"kv":      into(&w.kv, mapOf(readContent)),
		"files":   into(&w.files, mapOf(readFile)),
		"secrets": into(&w.secrets, mapOf(readSecret)),
		"limits":  into(&w.limits, readLimits),
	}
}

// over lays w over base. It leaves the limits, which the runtime merges.
func (w world) over(base *world) world {
	w.http = slices.Concat(w.http, base.http)
	w.clock, w.seed = cmp.Or(w.clock, base.clock), cmp.Or(w.seed, base.seed)
	if w.config == nil {
		w.config = base.config
	}
	w.env, w.kv, w.files = merged(base.env, w.env), merged(base.kv, w.kv), merged(base.files, w.files)
	w.secrets = merged(base.secrets, w.secrets)
	return w
}

func merged[T any](base, over map[string]T) map[string]T {
	all := map[string]T{}
	maps.Copy(all, base)
	maps.Copy(all, over)
	return all
}

func readClock(n config.Node) (*time.Time, error) {
	text, _ := n.Text()
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		// WASI counts nanoseconds from 1970, and Go's count of them ends in 2262.
		if t, err := time.Parse(layout, text); err == nil && t.Unix() >= 0 && t.Year() < 2262 {
			return &t, nil
		}
	}
	return nil, n.Errorf("%s is not a time from 1970 to 2261. Write it as 2030-01-02T15:04:05Z or 2030-01-02", n.Name())
}

func readSeed(n config.Node) (*uint64, error) {
	text, _ := n.Text()
	seed, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return nil, n.Errorf("%s is not a seed. Write a whole number from 0, such as 42", n.Name())
	}
	return &seed, nil
}

// readContent takes a scalar as text, and a mapping or a list as its JSON.
func readContent(n config.Node) (string, error) {
	if text, err := n.Text(); err == nil {
		return text, nil
	}
	data, err := n.JSON()
	return string(data), err
}

func readVariable(n config.Node) (string, error) {
	text, err := n.Text()
	if strings.ContainsAny(n.Key(), "=\x00") || strings.Contains(text, "\x00") {
		err = n.Errorf("%s cannot be a variable. Remove the = from its name, and any NUL", n.Name())
	}
	return text, err
}

func readFile(n config.Node) (string, error) {
	if _, err := local(n.Key()); err != nil || !strings.HasPrefix(n.Key(), "/") {
		return "", n.Errorf("%s is not a path that a module can see. Write an absolute one without . or .., such as /data/in.txt", n.Name())
	}
	if strings.HasSuffix(n.Key(), "/") && !n.IsNull() {
		return "", n.Errorf("%s ends in /, so it is a folder. Give it no value", n.Name())
	}
	return readContent(n)
}

// local returns a guest's path as one that stays within the scratch folder.
func local(guest string) (string, error) {
	return filepath.Localize(cmp.Or(strings.Trim(guest, "/"), "."))
}

var secretName = lazy.Regexp(`^[A-Za-z0-9_.-]{1,64}$`)

func readSecret(n config.Node) (s runtime.Secret, err error) {
	var value string
	s.Hosts = []string{"*"}
	if n.IsMapping() {
		err = n.Section(keys{
			"value":  into(&value, config.Node.Text),
			"hosts":  into(&s.Hosts, config.Node.Hosts),
			"reveal": into(&s.Reveal, config.Node.Bool),
		})
	} else {
		value, err = n.Text()
	}
	if err == nil && (value == "" || !secretName().MatchString(n.Key())) {
		err = n.Errorf("%s needs a made-up value, and a name of 1 to 64 letters, digits, dots, dashes and underscores", n.Name())
	}
	s.Value = func(context.Context) (string, error) { return value, nil }
	return s, err
}

// readLimits has ceilings, since a stranger's file must not fill the disk or run for days.
func readLimits(n config.Node) (runtime.Limits, error) {
	l, err := n.Limits()
	if err == nil && (l.Timeout > 10*time.Minute || max(l.Output, l.Response, l.Written, l.Storage) > 256<<20 || max(l.Instances, l.Requests, l.OpenFiles) > 4096) {
		err = n.Errorf("%s is too high for a test. The most is 10m for timeout, 256MiB for a size other than memory, and 4096 for a count", n.Name())
	}
	return l, err
}
