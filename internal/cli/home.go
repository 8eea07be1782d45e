package cli

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/disk"
	"github.com/forge-wasm/forge-wasm/internal/store"
	"github.com/forge-wasm/forge-wasm/runtime"
)

const (
	configName   = "forge.yaml"
	databaseName = "forge.db"
)

// inHome returns a path in FORGE_WASM_HOME, or "" for a user without a home.
func inHome(name string) string {
	if home := os.Getenv("FORGE_WASM_HOME"); home != "" {
		return absolute(filepath.Join(home, name))
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return ""
	}
	return absolute(filepath.Join(home, ".forge-wasm", name))
}

// withDiskAdvice adds the fix to a message about a file in the home folder that
// could not be written. Other messages know best what their causes mean.
func withDiskAdvice(message string) string {
	home, advice := inHome(""), disk.HomeAdvice(message)
	if home == "" || advice == "" || !strings.Contains(message, home) || strings.Contains(message, disk.Advice(message)) {
		return message
	}
	return strings.TrimSuffix(message, ".") + ". " + advice + "."
}

func absolute(path string) string {
	if abs, err := filepath.Abs(path); err == nil {
		return abs
	}
	return path
}

// policy returns that of cfg, with our own files protected from guests. Files in
// the home are named too, because they may be links that lead out of it.
func (a *app) policy(cfg *config.Config) runtime.Policy {
	p := cfg.Policy
	p.Version = a.policyVersion(cfg)
	p.Plugins = a.builtins.Configure(cfg.Plugins)
	p.ReadOnly = slices.Concat(p.ReadOnly, a.skillFolders(cfg), a.agentFolders(cfg))
	if home := inHome(""); home != "" {
		p.Hidden = slices.Concat(p.Hidden, []string{home, inHome(stateKeyName), inHome(loginsName)}, store.Files(inHome(databaseName)))
		p.ReadOnly = slices.Concat(p.ReadOnly, []string{inHome(configName), inHome(interpretersName)})
	}
	if a.configFile != "" {
		p.ReadOnly = slices.Concat(p.ReadOnly, []string{absolute(a.configFile)})
	}
	// Whoever writes these chooses which servers every guest's requests trust.
	for _, name := range []string{"SSL_CERT_FILE", "SSL_CERT_DIR"} {
		p.ReadOnly = slices.Concat(p.ReadOnly, filepath.SplitList(os.Getenv(name)))
	}
	if self, err := os.Executable(); err == nil {
		p.ReadOnly = slices.Concat(p.ReadOnly, []string{self})
	}
	return p
}
