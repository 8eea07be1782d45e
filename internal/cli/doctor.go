package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/internal/gateway"
	"github.com/forge-wasm/forge-wasm/internal/interpreter"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// The grades of a finding. Only the last makes doctor fail.
const (
	gradeOK      = "ok"
	gradeWarning = "warning"
	gradeBroken  = "error"
)

// areas are what doctor checks, in the order in which it reports.
var areas = []string{"config", "database", "modules", "grants", "plugins", "upstreams", "agents", "interpreters"}

type finding struct {
	Area    string `json:"area"`
	Status  string `json:"status"`
	Subject string `json:"subject,omitempty"`
	Message string `json:"message"`
	// Fix is empty where Message says it.
	Fix string `json:"fix,omitempty"`
}

type checkup []finding

func (c *checkup) add(area, status, subject, message, fix string) {
	*c = append(*c, finding{area, status, subject, message, fix})
}

// pass notes that an area is well, unless something has been found there.
func (c *checkup) pass(area, message string) {
	if !slices.ContainsFunc(*c, func(f finding) bool { return f.Area == area }) {
		c.add(area, gradeOK, "", message, "")
	}
}

func (c *checkup) count(status string) int {
	return len(slices.DeleteFunc(slices.Clone(*c), func(f finding) bool { return f.Status != status }))
}

func (a *app) doctorCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check the setup, and say what to fix",
		Long: "Check the config, the database, modules, grants, plugins, upstreams, agents and interpreters,\n" +
			"and say what to fix. It exits with 1 if something is broken, and with 0 for warnings alone.\n" +
			"Give it the flags and the environment that the server has.",
		Args:              wantArgs(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			c := a.examine(cmd.Context())
			slices.SortStableFunc(c, func(a, b finding) int { return slices.Index(areas, a.Area) - slices.Index(areas, b.Area) })
			broken := c.count(gradeBroken)
			if asJSON {
				err = a.printJSON(map[string]any{"ok": broken == 0, "findings": c})
			} else {
				err = a.print(c.text())
			}
			if err == nil && broken > 0 {
				return failed("%s to fix.", counted(broken, "error"))
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func (a *app) examine(ctx context.Context) (c checkup) {
	opts, err := a.options(slog.LevelError)
	var rt *runtime.Runtime
	if err == nil {
		rt, _, err = a.start(ctx, opts)
	}
	if err != nil {
		c.add("config", gradeBroken, "", strings.TrimPrefix(err.Error(), "forge-wasm: "), "correct that, and run doctor again for the other checks")
		return c
	}
	defer closeSoon(rt, opts.Store)
	a.checkDatabase(&c)
	a.checkRedis(ctx, &c)
	a.checkSources(&c, rt)
	a.checkGrants(ctx, &c, rt)
	a.checkPlugins(&c, rt)
	a.checkHTTP(&c)
	a.checkPatterns(&c, rt)
	a.checkAgents(&c, rt)
	checkInterpreters(&c)
	for _, dir := range slices.Concat(a.toolDirs, a.firstConfig.Tools) {
		if !isFolder(dir) {
			c.add("config", gradeWarning, dir, "this tool folder does not exist", "create it, or correct its path")
		}
	}
	c.pass("config", cmp.Or(a.firstConfig.Path, "there is no file, so the defaults apply"))
	return c
}

func (a *app) checkRedis(ctx context.Context, c *checkup) {
	if a.builtins.Redis == nil {
		return
	}
	if err := a.builtins.Redis.Ping(ctx); err != nil {
		c.add("database", gradeBroken, "Redis", err.Error(), "start it, or correct redis_url; until then each replica counts its own limits")
	}
}

func (a *app) checkDatabase(c *checkup) {
	d := a.databaseInfo()
	switch {
	case a.state == nil:
		c.add("database", gradeWarning, "", d.Error, "")
	case d.Error != "" && a.state.DB.Shared():
		c.add("database", gradeBroken, d.Location, d.Error, "start PostgreSQL, or correct database_url; until then every call is blocked")
	case d.Error != "":
		c.add("database", gradeBroken, d.Location, d.Error, "check the file's permissions, or restore it from a backup; until then every call is blocked")
	default:
		for _, r := range a.state.Now().Records {
			if r.Err != nil {
				c.add("database", gradeBroken, r.Kind+"/"+r.Name, r.Err.Error(), "")
			}
		}
		c.pass("database", d.Kind+" "+d.Location)
	}
}

// checkSources sorts the runtime's problems into areas.
func (a *app) checkSources(c *checkup, rt *runtime.Runtime) {
	cfg, all := a.firstConfig, a.modules.List()
	for _, p := range rt.Problems() {
		switch {
		case slices.ContainsFunc(*c, func(f finding) bool {
			return f.Area == "database" && strings.HasSuffix(f.Subject, "/"+p.Source) && strings.HasSuffix(p.Message, f.Message)
		}):
		case slices.Contains(cfg.Problems, p):
			c.add("config", gradeBroken, cmp.Or(p.Source, p.Path), p.Message, "")
		case p.Path == "" && slices.ContainsFunc(cfg.Servers, func(s gateway.Server) bool { return s.Name == p.Source }):
			fix := "start it, correct its address and credentials, or run: forge-wasm backend disable " + shellWord(p.Source)
			if cfg.Declares("backends", p.Source) {
				fix = "start it, or correct or disable its entry in the config"
			}
			c.add("upstreams", gradeBroken, p.Source, p.Message, fix)
		case slices.ContainsFunc(rt.Plugins(), func(s runtime.PluginStatus) bool {
			return s.Name == p.Source && s.Problem != "" && strings.Contains(p.Message, s.Problem)
		}):
		default:
			c.add("modules", gradeBroken, cmp.Or(p.Path, p.Source), p.Message, "")
		}
	}
	active := 0
	for _, m := range all {
		if m.Active {
			active++
		}
	}
	c.pass("modules", fmt.Sprintf("%d active, %d inactive", active, len(all)-active))
	enabled := slices.DeleteFunc(slices.Clone(cfg.Servers), func(s gateway.Server) bool { return s.Disabled })
	c.pass("upstreams", fmt.Sprintf("%d connected, %d disabled", len(enabled), len(cfg.Servers)-len(enabled)))
}

func (a *app) checkPlugins(c *checkup, rt *runtime.Runtime) {
	l := a.listPlugins(rt)
	for _, p := range l.Plugins {
		if p.Problem != "" {
			c.add("plugins", gradeBroken, p.Name, p.Problem, "")
		}
	}
	for _, p := range l.Inactive {
		c.add("plugins", gradeWarning, p.Source, p.Message, "")
	}
	c.pass("plugins", fmt.Sprintf("%d in force", len(l.Plugins)))
}

// checkInterpreters takes a missing one as a choice. A script that needs it is among the modules' problems.
func checkInterpreters(c *checkup) {
	dir := inHome(interpretersName)
	for _, l := range interpreter.All {
		if !l.Installed(dir) {
			c.add("interpreters", gradeOK, l.Name, "not installed; to run "+l.Title+", use: "+l.Command(), "")
		} else if _, err := l.Read(dir); err != nil {
			c.add("interpreters", gradeBroken, l.Name, cmp.Or(errors.Unwrap(err), err).Error(), l.Command())
		} else {
			c.add("interpreters", gradeOK, l.Name, "installed", "")
		}
	}
}

func (c *checkup) text() string {
	var b strings.Builder
	for _, f := range *c {
		if f.Subject != "" {
			f.Message = f.Subject + ": " + f.Message
		}
		fmt.Fprintf(&b, "%-8s %-13s %s\n", f.Status, f.Area, oneLine(f.Message))
		if f.Fix != "" {
			fmt.Fprintf(&b, "%22s Fix: %s\n", "", oneLine(f.Fix))
		}
	}
	if c.count(gradeBroken) == 0 {
		fmt.Fprintf(&b, "\nNothing is broken. %s.\n", counted(c.count(gradeWarning), "warning"))
	}
	return b.String()
}
