// Package cli is the forge-wasm command. It owns the flags, where files are
// looked for, what is printed and the exit codes, and leaves the rest to the
// runtime and its fronts.
package cli

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/conversations"
	"github.com/forge-wasm/forge-wasm/internal/history"
	"github.com/forge-wasm/forge-wasm/internal/modules"
	"github.com/forge-wasm/forge-wasm/internal/plugins"
	"github.com/forge-wasm/forge-wasm/internal/state"
)

const (
	exitFailed = 1
	exitMisuse = 2
)

// app is what every command shares.
type app struct {
	stdin  io.Reader
	stdout io.Writer
	// onTerminal says whether stdout is one.
	onTerminal bool
	// stderr is safe for a guest's text.
	stderr io.Writer
	// terminal is the unfiltered stderr, or nil if that is not a terminal.
	terminal io.Writer

	toolDirs   []string
	skillDirs  []string
	agentDirs  []string
	allowDirs  []string
	allowNet   []string
	configFile string
	mcpConfigs []string
	logLevel   levelFlag
	logFormat  formatFlag
	// notices, if set, takes what would be told on stderr, so that every line is JSON.
	notices *slog.Logger

	// firstConfig is what the runtime was started with.
	firstConfig *config.Config
	// serverFiles has the last good reading of each of mcpConfigs.
	serverFiles []*config.ServerFile
	// skillConfig is the one in force, which skills read as they are used.
	skillConfig atomic.Pointer[config.Config]
	followers   followers
	// state is nil until options has run, and where there is no database.
	state *state.State
	// modules is nil until options has run.
	modules *modules.Set
	// recorder is nil until start has run.
	recorder     *history.Recorder
	administered administered
	// conversations is nil unless it serves HTTP. servesConversations turns them on, whatever the config says.
	conversations       *conversations.API
	servesConversations bool
	// stopping is set once a server has begun to shut down.
	stopping atomic.Bool
	// onlySource, if set, is the one upstream to start before a call needs it.
	onlySource *string
	// builtins outlasts edits of the config.
	builtins plugins.Set
	models   modelCache
}

// Run runs the command with the arguments that follow its name, and returns the
// exit code. The process must exit afterwards: work may be left running.
func Run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app{stdin: stdin, stdout: stdout, onTerminal: isTerminal(stdout), stderr: printableWriter{stderr}}
	if isTerminal(stderr) {
		a.terminal = stderr
	}
	root := a.rootCommand()
	if slices.Equal(args, []string{"--version"}) {
		args = []string{"version"}
	}
	// Cobra would replace nil with the arguments of the process.
	root.SetArgs(append([]string{}, args...))
	root.SetOut(stdout)
	root.SetErr(a.stderr)

	cmd, err := root.ExecuteC()
	if err == nil {
		return 0
	}
	if exit, ok := errors.AsType[*exitError](err); ok {
		a.tell("%s", exit.message)
		return exit.code
	}
	a.tell("forge-wasm: %v\nRun '%s --help' for usage.", err, cmd.CommandPath())
	return exitMisuse
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "forge-wasm",
		Short: "Run WebAssembly modules as tools for agents",
		Long: "Run WebAssembly modules as tools for agents.\n\n" +
			"Put a .wasm file in ~/.forge-wasm/tools, or in a folder named by --tools, and\n" +
			"call its tools over MCP or from here. FORGE_WASM_HOME replaces ~/.forge-wasm.",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	flags := root.PersistentFlags()
	flags.StringArrayVar(&a.toolDirs, "tools", nil, "also load modules from `DIR` (repeatable)")
	flags.StringArrayVar(&a.skillDirs, "skills", nil, "also load skills from `DIR`, or with auto from where other agents keep them (repeatable)")
	flags.StringArrayVar(&a.agentDirs, "agents", nil, "also load named agents and workflows from `DIR` (repeatable)")
	flags.StringArrayVar(&a.allowDirs, "allow-dir", nil, "let the fs toolkit read `DIR`, or also write it with DIR:rw (repeatable)")
	flags.StringArrayVar(&a.allowNet, "allow-net", nil, "let the web toolkit reach `HOST`, such as example.com or '*.example.org' (repeatable)")
	flags.StringVar(&a.configFile, "config", "", "read `FILE` in place of forge.yaml in FORGE_WASM_HOME")
	flags.StringArrayVar(&a.mcpConfigs, "mcp-config", nil, "also serve the MCP servers of `FILE`, an mcp.json (repeatable)")
	flags.Var(&a.logLevel, "log-level", "log from `LEVEL` up: debug, info, warn or error (default info for serve, else error)")
	flags.Var(&a.logFormat, "log-format", "write logs as `FORMAT`: text or json (default text)")
	// These fail only for a flag that does not exist.
	_ = root.MarkPersistentFlagDirname("tools")
	_ = root.MarkPersistentFlagDirname("skills")
	_ = root.MarkPersistentFlagDirname("agents")
	_ = root.MarkPersistentFlagDirname("allow-dir")
	_ = root.RegisterFlagCompletionFunc("allow-net", cobra.NoFileCompletions)
	_ = root.MarkPersistentFlagFilename("config", "yaml", "yml", "json")
	_ = root.MarkPersistentFlagFilename("mcp-config", "json", "jsonc")
	_ = root.RegisterFlagCompletionFunc("log-level", cobra.FixedCompletions(levelNames, cobra.ShellCompDirectiveNoFileComp))
	_ = root.RegisterFlagCompletionFunc("log-format", cobra.FixedCompletions(formatNames, cobra.ShellCompDirectiveNoFileComp))

	root.AddCommand(a.serveCommand(), a.listCommand(), a.callCommand(), a.inspectCommand(), a.versionCommand(), a.completionCommand())
	root.AddCommand(a.newCommand(), a.buildCommand())
	root.AddCommand(a.sharingCommands()...)
	root.AddCommand(a.testCommand(), a.importCommand(), a.interpreterCommand())
	root.AddCommand(a.backendCommand(), a.grantCommand(), a.revokeCommand(), a.infoCommand(), a.doctorCommand())
	root.AddCommand(a.metricsCommand())
	root.AddCommand(a.skillsCommand(), a.agentsCommand(), a.pluginsCommand())
	root.AddCommand(a.loginCommand(), a.logoutCommand(), a.bridgeCommand())
	root.AddCommand(a.searchCommand(), a.modelsCommand())
	root.AddCommand(a.runCommand(), a.chatCommand(), a.conversationsCommand())
	root.AddCommand(a.tokenCommand())
	root.AddCommand(a.connectCommand(), a.schemaCommand())
	return root
}

// tell writes a line to stderr, where a failure has no other place to go.
func (a *app) tell(format string, args ...any) {
	if a.notices != nil {
		a.notice(fmt.Sprintf(format, args...))
		return
	}
	_, _ = fmt.Fprintf(a.stderr, format+"\n", args...)
}

// exitError ends a command with a code. Any other error is one of usage.
type exitError struct {
	code    int
	message string
}

func (e *exitError) Error() string { return e.message }

func failed(format string, args ...any) error {
	return &exitError{exitFailed, "forge-wasm: " + withDiskAdvice(sentence(format, args...))}
}

func misuse(format string, args ...any) error {
	return &exitError{exitMisuse, "forge-wasm: " + sentence(format, args...)}
}

// sentence drops the full stop after a cause that ends in a question.
func sentence(format string, args ...any) string {
	text := fmt.Sprintf(format, args...)
	if strings.HasSuffix(text, "?.") {
		return text[:len(text)-1]
	}
	return text
}

// wantArgs accepts from least to most arguments.
func wantArgs(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < least:
			return fmt.Errorf("an argument is missing: %s", cmd.UseLine())
		case len(args) > most:
			return fmt.Errorf("unexpected argument %q: %s", args[most], cmd.UseLine())
		}
		return nil
	}
}
