package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/internal/session"
	"github.com/forge-wasm/forge-wasm/internal/textfile"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// maxPromptInput fits the longest prompt as UTF-16.
const maxPromptInput = 8<<20 + 2

func (a *app) runCommand() *cobra.Command {
	var flags sessionFlags
	var format string
	formats := []string{"text", "json", "stream-json"}
	cmd := &cobra.Command{
		Use:   "run [PROMPT] [-]",
		Short: "Have a model answer one prompt, with the tools",
		Long: "Have a model answer one prompt, with the tools. With - or no PROMPT, stdin is read, and follows\n" +
			"any PROMPT. With --continue or --resume, an empty prompt takes up a run that was interrupted.\n" +
			"The exit code is 0, also after an interrupt, 1 for an error, or 2 for misuse.",
		Example: "  forge-wasm run \"What is the SHA-256 of abc?\"\n  git diff | forge-wasm run \"Review this change\" -\n" +
			"  forge-wasm run --continue --output-format json \"And of abd?\"",
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			if !slices.Contains(formats, format) {
				return misuse("--output-format is %q. Use text, json or stream-json.", format)
			}
			if err := flags.check(); err != nil {
				return err
			}
			prompt, fromStdin, err := a.readPrompt(args, flags.latest || flags.resume != "")
			if err != nil {
				return err
			}
			return a.run(cmd.Context(), &flags, prompt, &runOutput{app: a, format: format}, fromStdin)
		},
	}
	flags.register(cmd)
	cmd.Flags().StringVar(&format, "output-format", "text", "print the answer as `FORMAT`: text, json or stream-json")
	// This fails only for a flag that does not exist.
	_ = cmd.RegisterFlagCompletionFunc("output-format", cobra.FixedCompletions(formats, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

// readPrompt leaves stdin alone if there is a prompt and no -, since a pipe that a parent
// has left open would never end.
func (a *app) readPrompt(args []string, mayBeEmpty bool) (prompt string, fromStdin bool, _ error) {
	if fromStdin = len(args) == 0 && !isTTY(a.stdin); len(args) > 0 && args[len(args)-1] == "-" {
		args, fromStdin = args[:len(args)-1], true
	}
	if len(args) > 1 {
		return "", false, misuse("unexpected argument %q. Put the whole prompt in quotes.", args[1])
	}
	if prompt = strings.Join(args, ""); fromStdin {
		data, err := io.ReadAll(io.LimitReader(a.stdin, maxPromptInput+1))
		if len(data) > maxPromptInput {
			return "", false, misuse("the prompt on stdin is over the limit of 4 MiB. Put the rest in a file that a tool can read.")
		}
		var text string
		if err == nil {
			text, err = textfile.Decode(data)
		}
		if err != nil {
			return "", false, misuse("cannot read the prompt from stdin: %v", err)
		}
		if prompt != "" {
			prompt += "\n\n"
		}
		prompt = strings.TrimRight(prompt+text, "\r\n")
	}
	if strings.TrimSpace(prompt) == "" && !mayBeEmpty {
		return "", false, misuse("the prompt is empty. Give it as an argument, or on stdin.")
	}
	return prompt, fromStdin, nil
}

func (a *app) run(ctx context.Context, flags *sessionFlags, prompt string, out *runOutput, usedStdin bool) error {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process
	interrupted := func(err error) bool { return ctx.Err() != nil && errors.Is(err, context.Canceled) }

	req := flags.request()
	req.Prompt, req.OnEvent, out.cancel = prompt, out.event, stop
	if keyboard := a.keyboard(usedStdin); keyboard != nil {
		req.Ask = newTerminalAsker(keyboard, out).ask
	}
	opened := false
	err := a.withSession(ctx, flags, func(s session.Session) error {
		opened, out.id = true, s.ID
		result, err := s.Send(ctx, &req)
		return out.end(result, err, interrupted(err))
	})
	if exit, ok := errors.AsType[*exitError](err); !opened && ok && exit.code == exitFailed {
		out.id = func() string { return flags.resume }
		if opening, ok := errors.AsType[*sessionError](err); ok {
			return out.end(&agent.Result{}, opening.cause, interrupted(err))
		}
		return out.end(&agent.Result{}, errors.New(strings.TrimPrefix(exit.message, "forge-wasm: ")), false)
	}
	return err
}
