package cli

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"slices"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/modules"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// closeWait is ample for a runtime that is not compiling. One that is can be
// abandoned, since the cache and the database survive a crash.
const closeWait = 100 * time.Millisecond

// configPath never leads to the working directory unasked, because MCP clients
// start servers inside repositories that the user does not trust.
func (a *app) configPath() string {
	if a.configFile != "" {
		return a.configFile
	}
	return inHome(configName)
}

// orDefaults lets the config file be missing, unless it was asked for by name.
func (a *app) orDefaults(cfg *config.Config, err error) (*config.Config, error) {
	if a.configFile == "" && (errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)) {
		return &config.Config{}, nil
	}
	return cfg, err
}

// options returns the runtime options that the flags and the config call for.
func (a *app) options(logLevel slog.Level) (runtime.Options, error) {
	// An unset shell variable must not turn into the working directory.
	if slices.Contains(a.toolDirs, "") {
		return runtime.Options{}, misuse("--tools is empty. Give it a folder.")
	}
	if slices.Contains(a.skillDirs, "") {
		return runtime.Options{}, misuse("--skills is empty. Give it a folder, or auto.")
	}
	if slices.Contains(a.agentDirs, "") {
		return runtime.Options{}, misuse("--agents is empty. Give it a folder.")
	}
	bundled, err := a.bundled()
	if err != nil {
		return runtime.Options{}, err
	}
	cfg, err := a.loadConfig()
	if err != nil {
		return runtime.Options{}, err
	}
	a.logFormat.configured = cfg.LogFormat
	log := a.logger(logLevel)
	key, err := stateKey()
	if err == nil {
		err = a.openState(cfg, key)
	}
	if err == nil {
		err = a.openRedis(cfg, key, log)
	}
	if err != nil {
		return runtime.Options{}, err
	}
	cfg = a.withStored(cfg)
	a.firstConfig = cfg
	a.skillConfig.Store(cfg)
	a.followers.apply(cfg)
	a.modules = modules.New(a.state, a.skillConfig.Load)
	return runtime.Options{
		ToolDirs: a.folders(cfg),
		CacheDir: inHome("cache"),
		Policy:   a.policy(cfg),
		Bundled:  bundled,
		Store:    a.store(),
		StateKey: orInMemory(key, log),
		Setup:    a.sourceSetup(false),
		Logger:   log,

		InterpreterDir: inHome(interpretersName),
	}, nil
}

// folders returns the tool folders in order of precedence, each once.
func (a *app) folders(cfg *config.Config) []string {
	return eachOnce(slices.Concat(a.toolDirs, cfg.Tools, []string{inHome("tools")}))
}

// eachOnce returns the folders as absolute paths, without repeats.
func eachOnce(given []string) (dirs []string) {
	for _, dir := range given {
		if abs := absolute(dir); dir != "" && !slices.Contains(dirs, abs) {
			dirs = append(dirs, abs)
		}
	}
	return dirs
}

// showing makes a command that loads the catalog, and calls nothing.
func (a *app) showing(show func(*runtime.Runtime, runtime.Options) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, _ []string) error {
		opts, err := a.options(slog.LevelError)
		if err != nil {
			return err
		}
		rt, _, err := a.start(cmd.Context(), opts)
		if err != nil {
			return err
		}
		defer closeSoon(rt, opts.Store)
		return show(rt, opts)
	}
}

// open starts a runtime. Close it with closeSoon.
func open(ctx context.Context, opts runtime.Options) (*runtime.Runtime, error) {
	opts.Engines = moreEngines()
	rt, err := runtime.New(ctx, opts)
	if err != nil {
		// Only a policy, which comes from the config, can be refused.
		return nil, misuse("%v", err)
	}
	return rt, nil
}

// closeSoon closes rt and its store, without waiting out a compilation.
func closeSoon(rt *runtime.Runtime, store runtime.Store) {
	closed := make(chan struct{})
	go func() {
		defer close(closed)
		_ = rt.Close()
		if db, ok := store.(io.Closer); ok {
			_ = db.Close()
		}
	}()
	select {
	case <-closed:
	case <-time.After(closeWait):
	}
}
