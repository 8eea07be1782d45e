package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

// workspace holds what the variables of an mcp.json stand for.
type workspace struct {
	// base is what relative paths start from.
	base string
	// personal is set for a user's own file, which belongs to no project.
	personal bool
	// inputs are the defaults, by id.
	inputs map[string]string
}

func workspaceOf(path string) *workspace {
	w := &workspace{base: filepath.Dir(path), inputs: map[string]string{}}
	if name := filepath.Base(w.base); name == ".vscode" || name == ".cursor" || name == ".roo" {
		w.base = filepath.Dir(w.base)
	}
	home, _ := os.UserHomeDir()
	settings, err := os.UserConfigDir()
	w.personal = w.base == home || err == nil && strings.HasPrefix(path, settings+string(filepath.Separator))
	return w
}

var (
	// What does not match, such as a shell's ${1} or ${PATH%:*}, is plain text.
	foreignReference = lazy.Regexp(`\$\{(?:([A-Za-z]+):([^-}][^}]*?)|([A-Za-z_]\w*|/))(:-[^}]*)?\}`)
	notInVariable    = lazy.Regexp(`[^A-Z0-9]`)
)

// expand never reads again what a variable holds.
func (w *workspace) expand(text string) (string, error) {
	var failure error
	text = foreignReference().ReplaceAllStringFunc(text, func(reference string) string {
		parts := foreignReference().FindStringSubmatch(reference)
		found, err := w.variable(parts[1], parts[2]+parts[3])
		if fallback, ok := strings.CutPrefix(parts[4], ":-"); ok && found == "" {
			if found, err = fallback, nil; strings.Contains(fallback, "${") {
				err = errors.New("a variable's default holds another variable. Write it as plain text")
			}
		}
		if failure == nil {
			failure = err
		}
		return found
	})
	return text, failure
}

func (w *workspace) variable(kind, name string) (string, error) {
	switch kind + ":" + name {
	case ":workspaceFolder", ":workspaceRoot":
		return w.project()
	case ":workspaceFolderBasename":
		folder, err := w.project()
		return filepath.Base(folder), err
	case ":cwd":
		return os.Getwd()
	case ":userHome":
		return os.UserHomeDir()
	case ":pathSeparator", ":/":
		return string(filepath.Separator), nil
	}
	switch kind {
	case "", "env":
		if found, set := os.LookupEnv(name); set {
			return found, nil
		}
		if kind == "" && name == "CLAUDE_PROJECT_DIR" {
			return w.project()
		}
		return "", fmt.Errorf("the environment variable %s is not set. Set it where forge-wasm is started; it may be empty", name)
	case "input":
		variable := "FORGE_WASM_INPUT_" + notInVariable().ReplaceAllString(strings.ToUpper(name), "_")
		if found, set := os.LookupEnv(variable); set {
			return found, nil
		}
		if found, ok := w.inputs[name]; ok {
			return found, nil
		}
		return "", fmt.Errorf("an editor would ask for the input %s. Give it in the environment variable %s", name, variable)
	}
	return "", fmt.Errorf("only an editor knows ${%s:%s}. Write the value, or ${env:NAME}", kind, name)
}

// project is never the home folder unasked: a server is often given all of it.
func (w *workspace) project() (string, error) {
	if w.personal {
		return os.Getwd()
	}
	return w.base, nil
}
