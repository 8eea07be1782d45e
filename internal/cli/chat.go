package cli

import (
	"context"
	"log"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/internal/chat"
	"github.com/forge-wasm/forge-wasm/internal/session"
)

func (a *app) chatCommand() *cobra.Command {
	var f sessionFlags
	cmd := &cobra.Command{
		Use:               "chat",
		Short:             "Talk in the terminal to a model that has the tools",
		Args:              wantArgs(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if !isTTY(a.stdin) || !isTTY(a.stdout) || os.Getenv("TERM") == "dumb" {
				return misuse("chat needs a terminal that can move its cursor. In a script or a pipe, use 'forge-wasm run PROMPT'.")
			}
			// Some SDKs write to the standard logger.
			logs := &chat.Logs{Otherwise: a.stderr}
			if a.terminal != nil {
				a.stderr = logs
			}
			log.SetOutput(a.stderr)
			return a.withSession(cmd.Context(), &f, func(s session.Session) error {
				ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGHUP)
				defer stop()
				if err := chat.Run(ctx, s, chat.Options{Request: f.request(), In: a.stdin, Out: a.stdout, Logs: logs}); err != nil {
					return failed("%v", err)
				}
				ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
				defer cancel()
				if entries, _ := s.History(ctx); len(entries) > 0 && !f.noSave {
					a.tell("To go on with this conversation, add --resume %s", s.ID())
				}
				return nil
			})
		},
	}
	f.register(cmd)
	return cmd
}
