package cli

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"os"
	"os/exec"
	goruntime "runtime"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/internal/gateway"
	"github.com/forge-wasm/forge-wasm/internal/llm"
	"github.com/forge-wasm/forge-wasm/internal/suggest"
)

// loginWait leaves time to find a password and a second factor.
const loginWait = 10 * time.Minute

func (a *app) loginCommand() *cobra.Command {
	var noBrowser bool
	cmd := &cobra.Command{
		Use:               "login NAME|URL",
		Short:             "Log in to a remote MCP server or a provider of models, in the browser",
		Example:           "  forge-wasm login tracker\n  forge-wasm login tracker --mcp-config .vscode/mcp.json",
		Args:              wantArgs(1, 1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			s, err := a.loginTarget(args[0])
			if err != nil {
				return err
			}
			logins := homeLogins()
			if logins == nil {
				return failed("there is no home folder to keep the login in. Set FORGE_WASM_HOME.")
			}
			ctx, cancel := context.WithTimeoutCause(cmd.Context(), loginWait, errors.New("ten minutes have passed"))
			defer cancel()
			err = logins.Login(ctx, s.Name, s.Auth, s.URLs[0], nil, func(page string) {
				a.tell("To log in to %s, open this page in a browser on this machine:\n\n  %s\n", s.Name, oneLine(page))
				if !noBrowser {
					openBrowser(page)
				}
			})
			if err != nil {
				return failed("cannot log in to %s: %s", s.Name, oneLine(err.Error()))
			}
			return a.print("Logged in to " + oneLine(s.Name) + ".\n")
		},
	}
	cmd.Flags().BoolVar(&noBrowser, "no-browser", false, "only print the page to open")
	return cmd
}

func (a *app) logoutCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "logout NAME|URL",
		Short:             "Forget the login to a remote MCP server or a provider",
		Args:              wantArgs(1, 1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			// A login outlasts its server's entry, and a broken config.
			name := args[0]
			if s, err := a.remoteServer(name); err == nil {
				name = s.Name
			}
			found, err := homeLogins().Logout(cmd.Context(), name)
			switch {
			case err != nil:
				return failed("cannot log out of %s: %v", name, err)
			case !found:
				return a.print("There is no login to " + oneLine(name) + ".\n")
			}
			return a.print("Logged out of " + oneLine(name) + ".\n")
		},
	}
}

// loginTarget is a server or, failing that, a provider that has auth.
func (a *app) loginTarget(arg string) (gateway.Server, error) {
	s, err := a.remoteServer(arg)
	if cfg, broken := a.loadConfig(); err != nil && broken == nil {
		p, declared := cfg.Providers[arg]
		if _, preset := llm.PresetNamed(arg); p.Auth != nil {
			return gateway.Server{Name: arg, URLs: []string{p.BaseURL}, Auth: *p.Auth}, nil
		} else if declared || preset {
			return s, misuse("the provider %s has no login. Give it a key, or providers.%[1]s.auth.oauth in forge.yaml.", arg)
		}
	}
	return s, err
}

// remoteServer finds a configured server by its name or one of its URLs. Any other
// URL stands for a server of its own.
func (a *app) remoteServer(arg string) (gateway.Server, error) {
	cfg, err := a.loadConfig()
	if err != nil {
		return gateway.Server{}, err
	}
	var names []string
	for _, s := range cfg.Servers {
		switch names = append(names, s.Name); {
		case s.Name == arg && len(s.URLs) == 0:
			return s, misuse("%s is a command on this machine. Name a server that has a url.", arg)
		case s.Name == arg || slices.Contains(s.URLs, arg):
			return s, nil
		}
	}
	if strings.Contains(arg, "://") {
		u, err := url.Parse(arg)
		if err != nil || u.Hostname() == "" || u.User != nil || u.Scheme != "http" && u.Scheme != "https" {
			return gateway.Server{}, misuse("that is not an HTTP URL without a password. Give one such as https://mcp.example.com/mcp.")
		}
		name, _, _ := strings.Cut(arg, "?") // the rest may be a key
		return gateway.Server{Name: name, URLs: []string{arg}}, nil
	}
	for _, p := range cfg.Problems {
		if p.Source == arg {
			return gateway.Server{}, misuse("%s", p.Message)
		}
	}
	if nearest, ok := suggest.Nearest(arg, names); ok {
		return gateway.Server{}, misuse("no server is named %q. Did you mean %q?", arg, nearest)
	}
	return gateway.Server{}, misuse("no server is named %q. Add it to servers in the config, name its file with --mcp-config, or give a URL with https://.", arg)
}

// openBrowser may fail, since the page is printed too. No shell sees the URL.
func openBrowser(page string) {
	opener := map[string][]string{"darwin": {"open"}, "windows": {"rundll32", "url.dll,FileProtocolHandler"}}[goruntime.GOOS]
	if chosen := os.Getenv("BROWSER"); chosen != "" {
		opener = []string{chosen}
	} else if opener == nil && cmp.Or(os.Getenv("DISPLAY"), os.Getenv("WAYLAND_DISPLAY")) != "" {
		opener = []string{"xdg-open"}
	} else if opener == nil {
		return
	}
	if cmd := exec.Command(opener[0], append(opener[1:], page)...); cmd.Start() == nil {
		go func() { _ = cmd.Wait() }()
	}
}
