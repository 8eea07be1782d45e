package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/internal/textfile"
	"github.com/forge-wasm/forge-wasm/internal/toon"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// maxStdin fits the largest arguments as UTF-16 with a byte order mark.
const maxStdin = 2*runtime.MaxArguments + 2

func (a *app) callCommand() *cobra.Command {
	var asJSON, asTOON bool
	cmd := &cobra.Command{
		Use:   "call NAME [KEY=VALUE... | JSON | -]",
		Short: "Call a tool once",
		Long: "Call a tool once. The arguments are KEY=VALUE pairs, a JSON object, or - to read one from stdin.\n" +
			"A value is typed by the tool's schema. Repeat a key for an array, write a.b=c for a nested\n" +
			"object, and KEY:=JSON for an exact value.\n" +
			"The exit code is 0, 1 for a failed call, or 2 for misuse.",
		Example:           `  forge-wasm call wordcount__count text="one two"`,
		Args:              callArgs,
		ValidArgsFunction: a.completeCall,
		RunE: func(cmd *cobra.Command, args []string) error {
			result, err := a.call(cmd, args[0], args[1:])
			if failure, ok := errors.AsType[*runtime.Error](err); ok {
				if asJSON {
					if err := a.printJSON(failure.Result()); err != nil {
						return err
					}
				}
				message := fmt.Sprintf("%s: %s", failure.Code, failure.Message)
				for _, function := range failure.Trace {
					message += "\n  at " + oneLine(function)
				}
				return &exitError{exitFailed, message}
			}
			if err != nil {
				return err
			}
			plain := result.Text()
			if asTOON || !cmd.Flags().Changed("toon") && a.toonByDefault() {
				result = toon.Result(result)
			}
			if asJSON {
				whole := *result
				whole.Content = orEmpty(whole.Content)
				return a.printJSON(whole)
			}
			return a.printResult(result, result.Text() != plain)
		},
	}
	cmd.SetFlagErrorFunc(func(_ *cobra.Command, err error) error {
		if strings.HasPrefix(err.Error(), "unknown flag") {
			return fmt.Errorf("%w. A tool's arguments are written KEY=VALUE", err)
		}
		return err
	})
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the whole MCP result")
	cmd.Flags().BoolVar(&asTOON, "toon", false, "print JSON as TOON where that is shorter; --toon=false overrides the config")
	return cmd
}

func (a *app) toonByDefault() bool { return a.skillConfig.Load().TOON }

func (a *app) call(cmd *cobra.Command, name string, rest []string) (*runtime.Result, error) {
	opts, err := a.options(slog.LevelError)
	if err != nil {
		return nil, err
	}
	a.needOnly(name)
	var pairs []string
	if len(rest) > 0 && isPair(rest[0]) {
		pairs, rest = rest, nil
	}
	args, err := a.readArguments(rest)
	if err != nil {
		return nil, err
	}
	// The call then waits for its own module only. A plugin that is still loading
	// would miss its events, unless it is one that calls wait for.
	opts.Background = !a.hasModulePlugins()
	rt, finish, err := a.start(cmd.Context(), opts)
	if err != nil {
		return nil, err
	}
	defer finish()
	if pairs != nil {
		if args, err = argumentsOfPairs(cmd.Context(), rt, name, pairs); err != nil {
			return nil, err
		}
	}
	req := &runtime.Request{Name: name, Arguments: args}
	if a.terminal != nil {
		line := &progressLine{terminal: a.terminal}
		defer line.clear()
		req.Client.Progress = line.report
	}
	return rt.View(runtime.Filter{}).Call(cmd.Context(), req)
}

func (a *app) readArguments(rest []string) (json.RawMessage, error) {
	if len(rest) == 0 {
		return nil, nil
	}
	text := rest[0]
	if text == "-" {
		data, err := io.ReadAll(io.LimitReader(a.stdin, maxStdin+1))
		if err != nil {
			return nil, misuse("cannot read the arguments from stdin: %v", err)
		}
		if len(data) > maxStdin {
			return nil, &runtime.Error{
				Code:    runtime.ErrInvalidArguments,
				Message: fmt.Sprintf("The arguments on stdin are over the limit of %d MiB.", runtime.MaxArguments>>20),
			}
		}
		if text, err = textfile.Decode(data); err != nil {
			return nil, misuse("cannot read the arguments from stdin: %v", err)
		}
	}
	var args json.RawMessage
	if err := json.Unmarshal([]byte(text), &args); err != nil {
		return nil, misuse(`the arguments are not JSON: %v. Give key=value pairs, or an object in quotes, such as '{"text": "hello"}'.`, err)
	}
	return args, nil
}

// printResult prints the text of a result: safely on a terminal, and otherwise
// byte for byte.
func (a *app) printResult(result *runtime.Result, isTOON bool) error {
	for _, block := range result.Content {
		if block.Type != "text" {
			a.tell("forge-wasm: the result has %s content, which only --json shows", block.Type)
		}
	}
	text := result.Text()
	if len(result.Content) == 0 {
		text = string(result.Structured)
	}
	// A newline changes nothing of a JSON value, and lets results be read as lines.
	isJSON := text == string(result.Structured)
	if (a.onTerminal || isJSON || isTOON) && text != "" && !strings.HasSuffix(text, "\n") {
		text += "\n"
	}
	if a.onTerminal {
		text = printable(text)
	}
	return a.print(text)
}
