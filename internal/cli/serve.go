package cli

import (
	"context"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/internal/hosting"
	"github.com/forge-wasm/forge-wasm/internal/identity"
	"github.com/forge-wasm/forge-wasm/runtime/mcpserver"
)

// shutdownWait is how long calls in flight may go on once the server is stopping.
const shutdownWait = 10 * time.Second

func (a *app) serveCommand() *cobra.Command {
	var flags serveFlags
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Serve the tools over MCP, on stdio or HTTP",
		Long: "Serve the tools over MCP, on stdio or HTTP. Changes to the tool folders and the\n" +
			"config file apply while it runs. Logs go to stderr.",
		Example: "  forge-wasm serve --tools ./tools\n  forge-wasm serve --allow-dir .:rw --allow-net go.dev\n" +
			"  forge-wasm serve --only text\n  forge-wasm serve --http 8080 --websocket",
		Args:              wantArgs(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              func(cmd *cobra.Command, _ []string) error { return a.serve(cmd, flags) },
	}
	flags.register(cmd)
	return cmd
}

// serve serves until a transport ends or a signal comes.
func (a *app) serve(cmd *cobra.Command, flags serveFlags) error {
	opts, err := a.options(slog.LevelInfo)
	if err != nil {
		return err
	}
	if err := flags.check(cmd); err != nil {
		return err
	}
	var listener *webListener
	if flags.overHTTP {
		if listener, err = a.listen(flags.addr, net.Listen, opts.Logger); err != nil {
			return err
		}
	}
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	defer signal.Stop(signals)

	reloader := a.newReloader()
	opts.Watch, opts.Background = true, true
	hosting.BeforeCall(&opts, reloader.catchUp)
	opts.Setup = a.sourceSetup(true)
	rt, finish, err := a.start(cmd.Context(), opts)
	if err != nil {
		return err
	}
	defer func() { unlessSignaled(finish, signals) }()
	log := rt.Logger()
	ctx, cancel := context.WithCancel(cmd.Context())
	defer cancel()
	reloader.rt.Store(rt)
	reloader.followState(ctx)
	go reloader.follow(ctx)
	if flags.only != "" {
		go warnIfAbsent(ctx, rt, flags.only, log)
	}

	serving := mcpserver.Options{Version: currentVersion(), Only: flags.only, TOON: a.toonByDefault, Logger: log}
	var gate *identity.Gate
	if flags.overHTTP {
		gate = reloader.newGate(ctx, listener, log)
		serving.Authenticate, serving.PublicURL = gate.Caller, listener.PublicURL
	}
	server := reloader.newServer(serving)
	defer server.Close()
	var transports []mcpserver.Transport
	var notices []string
	if flags.stdio || !flags.overHTTP {
		transports = append(transports, mcpserver.Stdio(a.stdin, a.stdout))
	}
	if flags.overHTTP {
		var extras []mcpserver.Extra
		extras, notices = flags.extras(listener.url())
		a.servesConversations = flags.conversations
		routes := a.routes(ctx, served{rt, a.skillConfig.Load, log})
		if a.conversations.Enabled() {
			notices = append(notices, "Serving conversations on "+listener.url()+"/conversations")
		}
		transports = append(transports, mcpserver.HTTPHandler(listener, newMux(gate, listener.BasePath, routes, server.Handler(extras...))))
	}
	ended := make(chan error, len(transports))
	for _, t := range transports {
		go func() { ended <- server.Serve(ctx, t) }()
	}
	for _, notice := range notices {
		a.tell("%s", notice)
	}

	var failure error
	select {
	case err := <-ended:
		if err != nil {
			failure = failed("%v", err)
		}
		if len(transports) == 1 {
			return failure
		}
	case <-signals:
		log.Info("stopping when the calls in flight are done; signal again to stop now")
	}
	a.stopping.Store(true)
	if !a.shutDown(ctx, server, signals, log) {
		finish = func() { closeSoon(rt, opts.Store) } // nor for plugins
		return failed("stopped without waiting for the calls in flight")
	}
	return failure
}

// unlessSignaled runs work, and stops waiting for it if a signal comes.
func unlessSignaled(work func(), signals <-chan os.Signal) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		work()
	}()
	select {
	case <-done:
	case <-signals:
	}
}

// shutDown returns false if a signal cuts it short.
func (a *app) shutDown(ctx context.Context, server *mcpserver.Server, signals <-chan os.Signal, log *slog.Logger) bool {
	grace, cancel := context.WithTimeout(ctx, shutdownWait)
	defer cancel()
	stopped := make(chan error, 1)
	go func() {
		a.endConversations(grace) // first, while their streams can still say so
		stopped <- server.Shutdown(grace)
	}()
	select {
	case err := <-stopped:
		if err != nil {
			log.Warn("canceled the calls that were still running", "after", shutdownWait)
		}
		return true
	case <-signals:
		return false
	}
}
