package cli

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/internal/admin"
	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/folder"
	"github.com/forge-wasm/forge-wasm/internal/modules"
	"github.com/forge-wasm/forge-wasm/internal/store"
	"github.com/forge-wasm/forge-wasm/runtime"
)

type backendFlags struct {
	headers, env   []string
	transport, cwd string
}

func (a *app) backendAddCommand() *cobra.Command {
	var f backendFlags
	cmd := &cobra.Command{
		Use:   "add NAME (URL | -- COMMAND [ARG...])",
		Short: "Store a backend, whose tools are then listed as NAME__TOOL",
		Long: "Store a backend, whose tools are then listed as NAME__TOOL. One that is down is kept.\n" +
			"Headers and variables are encrypted in the database. A command runs outside the sandbox.",
		Example: "  forge-wasm backend add docs https://mcp.example.com/mcp --header \"Authorization: Bearer $TOKEN\"\n" +
			"  forge-wasm backend add local --env API_KEY -- python3 ./server.py",
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 && strings.Contains(args[0], "://") {
				return errors.New("the name comes first: " + cmd.UseLine())
			}
			if dash := cmd.ArgsLenAtDash(); dash == 1 && len(args) > 1 || dash < 0 && len(args) == 2 {
				return nil
			}
			return errors.New("give a name and a URL, or a name, -- and a command: " + cmd.UseLine())
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			name := args[0]
			body, err := f.body(args[1:], cmd.ArgsLenAtDash() == 1)
			if err != nil {
				return err
			}
			return a.withDatabase(func(opts runtime.Options) error {
				if _, stored := a.state.Now().Get(modules.Kind, name); stored || hasModule(opts, name) {
					return failed("a module is named %s. Give the backend another name.", name)
				}
				err := a.state.Change(cmd.Context(), a.firstConfig, localActor(), store.Change{
					Kind: config.Backends, Name: name, Body: body, Secret: admin.HasCredentials(config.Backends, body), Expect: store.Absent,
				})
				if errors.Is(err, store.ErrConflict) {
					return failed("there is a backend named %s. Choose another name, or first run 'forge-wasm backend remove %[1]s'.", name)
				} else if err != nil {
					return a.backendError(name, err)
				}
				return a.reportBackend(cmd.Context(), "Added", name)
			})
		},
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&f.headers, "header", nil, "send the `HEADER`, written 'Name: value' (repeatable)")
	flags.StringArrayVar(&f.env, "env", nil, "give the command `NAME=VALUE`, or with NAME alone the value that it has here (repeatable)")
	flags.StringVar(&f.transport, "type", "", "use only this `TRANSPORT`: http or sse (default: try both)")
	flags.StringVar(&f.cwd, "cwd", "", "run the command in `DIR`")
	return cmd
}

func hasModule(opts runtime.Options, name string) bool {
	_, inFolder := folder.Scan(opts.ToolDirs).Files[name]
	return inFolder || slices.ContainsFunc(opts.Bundled, func(b runtime.Bundled) bool { return b.Name == name })
}

// body quotes no header and no variable in an error, since any may be a secret.
func (f backendFlags) body(target []string, local bool) ([]byte, error) {
	body := struct {
		URL     string            `json:"url,omitempty"`
		Type    string            `json:"type,omitempty"`
		Command string            `json:"command,omitempty"`
		Args    []string          `json:"args,omitempty"`
		Cwd     string            `json:"cwd,omitempty"`
		Headers map[string]string `json:"headers,omitempty"`
		Env     map[string]string `json:"env,omitempty"`
	}{Type: f.transport, Headers: map[string]string{}, Env: map[string]string{}}
	if f.cwd != "" {
		body.Cwd = absolute(expandHome(f.cwd))
	}
	if !local {
		body.URL = target[0]
	} else if body.Command, body.Args = target[0], target[1:]; f.cwd == "" {
		// It will not run in this folder.
		if filepath.Base(body.Command) != body.Command && body.Command != "" {
			body.Command = absolute(expandHome(body.Command))
		}
		for i, arg := range body.Args {
			if _, err := os.Stat(arg); err == nil && strings.ContainsAny(arg, `./\`) {
				body.Args[i] = absolute(arg)
			}
		}
	}
	for _, header := range f.headers {
		name, value, ok := strings.Cut(header, ":")
		if !ok {
			return nil, misuse("a --header has no colon. Write 'Name: value'.")
		}
		body.Headers[strings.TrimSpace(name)] = strings.TrimSpace(value)
	}
	for _, variable := range f.env {
		name, value, ok := strings.Cut(variable, "=")
		if !ok {
			if value, ok = os.LookupEnv(name); !ok {
				return nil, misuse("an --env names a variable that is not set. Set it, or write NAME=VALUE.")
			}
		}
		body.Env[name] = value
	}
	return json.Marshal(body)
}
