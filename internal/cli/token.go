package cli

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/internal/identity"
	"github.com/forge-wasm/forge-wasm/internal/state"
	"github.com/forge-wasm/forge-wasm/internal/store"
)

// noticeTime is enough for a running server to have read a change.
const noticeTime = 3 * store.FilePoll

func (a *app) tokenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "token",
		Short: "Create, list and revoke the tokens of the HTTP server",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(a.tokenCreateCommand(), a.tokenListCommand(), a.tokenRevokeCommand())
	return cmd
}

// withTokens runs use on a database that has just been read.
func (a *app) withTokens(use func(*state.State) error) error {
	if _, err := a.options(slog.LevelError); err != nil {
		return err
	}
	if a.state == nil {
		return failed("%v.", errNoHome)
	}
	defer func() { _ = a.state.DB.Close() }()
	if err := a.state.Err(); err != nil {
		return failed("cannot read the tokens: %v", err)
	}
	return use(a.state)
}

func (a *app) tokenCreateCommand() *cobra.Command {
	var spec identity.TokenSpec
	var expires string
	cmd := &cobra.Command{
		Use:   "create NAME",
		Short: "Make a token and print it, once",
		Long: "Make a token and print it, once: only its hash is kept. With no --tools or --servers\n" +
			"it has every tool. From the first token that is not an admin's, /mcp needs a token.",
		Example:           "  forge-wasm token create ops --admin\n  forge-wasm token create ci --tools 'text__*,fs__read*' --expires 30d",
		Args:              wantArgs(1, 1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			// An unset shell variable must not turn into every tool.
			if cmd.Flags().Changed("tools") && len(spec.Tools) == 0 || cmd.Flags().Changed("servers") && len(spec.Servers) == 0 {
				return misuse("--tools or --servers is empty. Give it a value, or leave both out for every tool.")
			}
			if spec.Expires, err = identity.ParseExpiry(expires); err != nil {
				return misuse("--expires: %v.", err)
			}
			spec.Name = args[0]
			return a.withTokens(func(s *state.State) error {
				first := !slices.ContainsFunc(identity.Tokens(s.Now()), func(t identity.Token) bool { return !t.Admin })
				secret, err := identity.CreateToken(cmd.Context(), s, localActor(), spec)
				switch {
				case errors.Is(err, identity.ErrInvalid):
					return misuse("%v.", err)
				case errors.Is(err, store.ErrConflict):
					return failed("there is a token named %s. Choose another name, or first run 'forge-wasm token revoke %[1]s'.", spec.Name)
				case err != nil:
					return failed("cannot store the token: %v", err)
				}
				for _, name := range spec.Servers {
					if _, ok := a.firstConfig.Policy.VirtualServers[name]; !ok {
						a.tell("forge-wasm: there is no virtual server %s yet, so it adds nothing to the token. For a source, use --tools '%[1]s__*'.", name)
					}
				}
				if !spec.Admin && first && a.firstConfig.Auth.Required == nil {
					a.tell("forge-wasm: from now on, every client of /mcp needs a token. Clients on stdio need none.")
				}
				if !spec.Admin {
					time.Sleep(noticeTime) // it may be the one that closes an open server
				}
				return a.print(secret + "\n")
			})
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&spec.Admin, "admin", false, "allow the admin API, and every tool")
	flags.StringSliceVar(&spec.Tools, "tools", nil, "allow the tools that match `PATTERN`, such as 'fs__read*' (repeatable, or with commas)")
	flags.StringSliceVar(&spec.Servers, "servers", nil, "allow what the virtual server `NAME` has (repeatable, or with commas)")
	flags.StringVar(&expires, "expires", "never", "end the token at `TIME`: 30d, 12h, 2030-01-31 or never")
	return cmd
}

func (a *app) tokenListCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:               "list",
		Short:             "Show the tokens' names, scopes and expiries",
		Args:              wantArgs(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(*cobra.Command, []string) error {
			return a.withTokens(func(s *state.State) error {
				tokens := identity.Tokens(s.Now())
				if asJSON {
					return a.printJSON(map[string]any{"tokens": tokens})
				}
				return a.print(tokenTable(tokens))
			})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func tokenTable(tokens []identity.Token) string {
	if len(tokens) == 0 {
		return "There are no tokens. Make one with 'forge-wasm token create NAME'.\n"
	}
	var out strings.Builder
	w := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprintln(w, "NAME\tSTATUS\tEXPIRES\tSCOPE")
	for _, t := range tokens {
		status, expires, scope := "active", "never", strings.Join(t.Tools, " ")
		if t.Revoked {
			status = "revoked"
		} else if t.Expired() {
			status = "expired"
		}
		if !t.Expires.IsZero() {
			expires = t.Expires.Format(time.RFC3339)
		}
		for _, name := range t.Servers {
			scope += " server:" + name
		}
		if t.Admin {
			scope = "admin"
		}
		_, _ = fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", t.Name, status, expires, cmp.Or(strings.TrimSpace(scope), "all tools"))
	}
	_ = w.Flush()
	return out.String()
}

func (a *app) tokenRevokeCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "revoke NAME",
		Short:             "End a token, with its open streams, sessions and tasks",
		Args:              wantArgs(1, 1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.withTokens(func(s *state.State) error {
				if err := identity.RevokeToken(cmd.Context(), s, localActor(), args[0]); errors.Is(err, store.ErrNotFound) {
					return failed("there is no token named %q. See 'forge-wasm token list'.", args[0])
				} else if err != nil {
					return failed("the token is not revoked: %v", err)
				}
				time.Sleep(noticeTime)
				return a.print("Revoked " + args[0] + ".\n")
			})
		},
	}
}
