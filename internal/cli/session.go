package cli

import (
	"context"
	"log/slog"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/internal/session"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

const serverTokenVariable = "FORGE_WASM_TOKEN"

// remoteFlags name a server to use in place of this process.
type remoteFlags struct {
	server, tokenVariable string
	headers               []string
}

func (f *remoteFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.server, "server", "", "use the conversations of the server at `URL`, with its models and tools")
	flags.StringVar(&f.tokenVariable, "token-env", "", "send that server the token in the environment variable `NAME` (default "+serverTokenVariable+")")
	flags.StringArrayVarP(&f.headers, "header", "H", nil, "send that server `'NAME: VALUE'`, in which ${VARIABLE} is expanded (repeatable)")
}

func (a *app) remoteClient(f *remoteFlags) (*session.Client, error) {
	s, err := a.remoteServer(f.server)
	if err != nil {
		return nil, err
	}
	variable := f.tokenVariable
	if variable == "" && os.Getenv(serverTokenVariable) != "" {
		variable = serverTokenVariable
	}
	spec, err := bridgeCredentials(s.Auth, f.headers, variable)
	if err != nil {
		return nil, err
	}
	// What serve prints is the address of MCP.
	base, _, _ := strings.Cut(s.URLs[max(0, slices.Index(s.URLs, f.server))], "?")
	base = strings.TrimSuffix(strings.TrimSuffix(strings.TrimRight(base, "/"), "/mcp"), "/conversations")
	return &session.Client{URL: base, Transport: homeLogins().Transport(s.Name, spec, s.URLs, nil)}, nil
}

// refuseEmpty keeps an unset shell variable from turning into a flag's default.
func refuseEmpty(cmd *cobra.Command, names ...string) error {
	for _, name := range names {
		if f := cmd.Flags().Lookup(name); f.Changed && f.Value.String() == "" {
			return misuse("--%s is empty. Give it a value, or leave it out.", name)
		}
	}
	return nil
}

// sessionFlags choose a conversation, and how its prompts are answered.
type sessionFlags struct {
	remoteFlags
	cmd            *cobra.Command
	req            agent.Request
	resume         string
	latest, noSave bool
}

func modeNames() []string {
	return []string{string(agent.ModePlan), string(agent.ModeDefault), string(agent.ModeAcceptEdits), string(agent.ModeBypass)}
}

func (f *sessionFlags) register(cmd *cobra.Command) {
	f.cmd = cmd
	f.remoteFlags.register(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.req.Model, "model", "", "use the model `NAME`, such as openai/gpt-5 or an alias")
	flags.StringVar((*string)(&f.req.Mode), "permission-mode", "", "run tools under `MODE`: plan, default, accept-edits or bypass")
	flags.StringVar(&f.req.Agent, "agent", "", "have the named agent or workflow `NAME` answer")
	flags.StringVar(&f.req.Language, "language", "", "answer in `LANGUAGE`")
	flags.StringSliceVar(&f.req.Allow, "allowed-tools", nil, "run the tools that match `PATTERNS` without asking, such as 'notes__*' (repeatable)")
	flags.StringSliceVar(&f.req.Tools, "tools-only", nil, "give the model only the tools that match `PATTERNS`, or with '' none (repeatable)")
	flags.IntVar(&f.req.Limits.Turns, "max-turns", 0, "stop a run after `N` requests to models")
	flags.IntVar(&f.req.Limits.Tokens, "max-tokens", 0, "stop a run after `N` tokens of input and output")
	flags.Float64Var(&f.req.Limits.Cost, "max-cost", 0, "stop a run after it has cost `DOLLARS`")
	flags.BoolVarP(&f.latest, "continue", "c", false, "go on with the last conversation")
	flags.StringVarP(&f.resume, "resume", "r", "", "go on with the conversation `ID`")
	flags.BoolVar(&f.noSave, "no-save", false, "do not store the conversation")
	for _, other := range []string{"continue", "resume", "server"} {
		cmd.MarkFlagsMutuallyExclusive("no-save", other)
	}
	cmd.MarkFlagsMutuallyExclusive("continue", "resume")
	// This fails only for a flag that does not exist.
	_ = cmd.RegisterFlagCompletionFunc("permission-mode", cobra.FixedCompletions(modeNames(), cobra.ShellCompDirectiveNoFileComp))
}

// request returns one with no prompt.
func (f *sessionFlags) request() agent.Request {
	req := f.req
	req.Allow, req.Tools = trimmed(req.Allow), trimmed(req.Tools)
	return req
}

// trimmed keeps nil apart from empty.
func trimmed(given []string) []string {
	all := slices.Clone(given)
	for i := range all {
		all[i] = strings.TrimSpace(all[i])
	}
	return all
}

func (f *sessionFlags) check() error {
	if f.req.Mode != "" && !slices.Contains(modeNames(), string(f.req.Mode)) {
		return misuse("--permission-mode is %q. Use plan, default, accept-edits or bypass.", f.req.Mode)
	}
	l := f.req.Limits
	for name, n := range map[string]float64{"max-turns": float64(l.Turns), "max-tokens": float64(l.Tokens), "max-cost": l.Cost} {
		if f.cmd.Flags().Changed(name) && (!(n > 0) || math.IsInf(n, 0)) {
			return misuse("--%s is %v. Give a number above zero, or leave it out.", name, n)
		}
	}
	for _, name := range []string{"allow-dir", "allow-net", "tools", "skills", "agents"} {
		if f.server != "" && f.cmd.Flags().Changed(name) {
			return misuse("--%s does nothing with --server, whose tools and grants are its own. Give it to that server's serve.", name)
		}
	}
	return refuseEmpty(f.cmd, "server", "resume", "permission-mode", "agent")
}

// conversation returns the ID of the one to go on with, or "".
func (f *sessionFlags) conversation(ctx context.Context, in session.Archive) (string, error) {
	if f.latest {
		return session.Latest(ctx, in)
	}
	return f.resume, nil
}

// withSession gives use the session that the flags call for. ctx bounds only its opening.
func (a *app) withSession(ctx context.Context, f *sessionFlags, use func(session.Session) error) error {
	if err := f.check(); err != nil {
		return err
	}
	opened := func(s session.Session, err error) error {
		if err != nil {
			return &sessionError{failed("%v", err), err}
		}
		return use(s)
	}
	if f.server != "" {
		client, err := a.remoteClient(&f.remoteFlags)
		if err != nil {
			return err
		}
		id, err := f.conversation(ctx, client)
		if err != nil {
			return opened(nil, err)
		}
		return opened(client.Session(ctx, id))
	}

	opts, err := a.options(slog.LevelError)
	if err != nil {
		return err
	}
	var stored session.Stored
	if !f.noSave {
		if a.state == nil {
			return failed("%v, or give --no-save.", errNoHome)
		}
		stored = a.storedConversations()
	}
	// An interrupted run still has entries to save, and plugins to tell.
	lasting, end := context.WithCancel(context.WithoutCancel(ctx))
	defer end()
	opts.Background = true
	rt, finish, err := a.start(lasting, opts)
	if err != nil {
		return err
	}
	defer finish()
	id, err := f.conversation(ctx, stored)
	if err != nil {
		return opened(nil, err)
	}
	host := a.newHost(lasting, rt)
	host.DB = stored.DB
	return opened(host.Local(ctx, stored.Owner, id))
}

// sessionError ends a command as exit does, and keeps the code of its cause.
type sessionError struct{ exit, cause error }

func (e *sessionError) Error() string   { return e.cause.Error() }
func (e *sessionError) Unwrap() []error { return []error{e.exit, e.cause} }

// storedConversations are the local user's, under a name that no token can have. A file
// is one user's, whatever they are called today, and a server's database is shared.
func (a *app) storedConversations() session.Stored {
	if a.state.DB.Shared() {
		return session.Stored{DB: a.state.DB, Owner: localActor()}
	}
	return session.Stored{DB: a.state.DB, Owner: "cli:"}
}

// newHost returns one with no database.
func (a *app) newHost(ctx context.Context, rt *runtime.Runtime) *session.Host {
	return &session.Host{
		Runtime: rt, Agent: a.newAgent(ctx, rt), Names: func() []string { return a.modelSet(rt).Names() },
		Model: func(ctx context.Context, name string) (*agent.Model, error) { return a.modelSet(rt).Model(ctx, name) },
	}
}
