package cli

import (
	"context"
	"os"
	"slices"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/credential"
	"github.com/forge-wasm/forge-wasm/runtime"
)

const loginsName = "logins"

// homeLogins returns where the tokens of login are kept.
func homeLogins() *credential.Store { return credential.NewStore(inHome(loginsName)) }

// loadConfig reads the config file, and adds the servers of each --mcp-config.
func (a *app) loadConfig() (cfg *config.Config, err error) {
	cfg = &config.Config{}
	if path := a.configPath(); path != "" {
		if cfg, err = a.orDefaults(config.Load(path)); err != nil {
			return nil, misuse("%v", err)
		}
	}
	if other := inHome("forge.yml"); a.configFile == "" && cfg.Path == "" && other != "" {
		if _, err := os.Stat(other); err == nil { // to go on would be to run without its guards
			return nil, misuse("%s is not read. Rename it to %s, or give it with --config.", other, configName)
		}
	}
	a.serverFiles = make([]*config.ServerFile, len(a.mcpConfigs))
	for i, path := range a.mcpConfigs {
		if path == "" {
			return nil, misuse("--mcp-config is empty. Give it a file.")
		}
		if a.serverFiles[i], err = config.LoadServerFile(path); err != nil {
			return nil, misuse("%v", err)
		}
	}
	return cfg.With(a.serverFiles), nil
}

// leftOutServers reports the bad entries of each --mcp-config.
func leftOutServers(rt *runtime.Runtime) follower {
	var reported []runtime.Problem
	return follower{apply: func(cfg *config.Config) {
		if !slices.Equal(cfg.Problems, reported) {
			reported = cfg.Problems
			rt.Report("--mcp-config", reported)
		}
	}}
}

// followServerFiles starts to apply edits of each --mcp-config, until ctx ends.
func (r *reloader) followServerFiles(ctx context.Context) {
	for i, path := range r.app.mcpConfigs {
		go config.WatchServerFile(ctx, path, func(file *config.ServerFile, err error) {
			r.mu.Lock()
			defer r.mu.Unlock()
			if err == nil {
				last := r.app.serverFiles[i]
				r.app.serverFiles[i] = file
				if err = r.apply(r.inForce); err != nil {
					r.app.serverFiles[i] = last
				}
			}
			if err != nil {
				r.rt.Load().Logger().Error("--mcp-config not applied; the last good one stays in force", "error", err)
			}
		})
	}
}
