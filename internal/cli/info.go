package cli

import (
	"cmp"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/modules"
	"github.com/forge-wasm/forge-wasm/runtime"
)

type installation struct {
	Version string   `json:"version"`
	Engines []string `json:"engines"`
	Home    string   `json:"home"`
	// Config is empty if there is no file.
	Config      string       `json:"config"`
	ToolFolders []string     `json:"tool_folders"`
	Database    databaseInfo `json:"database"`
	// Counts are of what is in force, and Stored of the database's records by kind.
	Counts map[string]int `json:"counts"`
	Stored map[string]int `json:"stored"`
}

type databaseInfo struct {
	Kind     string `json:"kind"`
	Location string `json:"location"`
	Revision int64  `json:"revision"`
	Error    string `json:"error,omitempty"`
}

func (a *app) infoCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:               "info",
		Short:             "Show the version, where the files and the database are, and how much is in them",
		Args:              wantArgs(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: a.showing(func(rt *runtime.Runtime, opts runtime.Options) error {
			found := a.installation(rt, opts)
			if asJSON {
				return a.printJSON(found)
			}
			return a.print(found.text())
		}),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func (a *app) installation(rt *runtime.Runtime, opts runtime.Options) installation {
	cfg, all := a.firstConfig, rt.View(runtime.Filter{})
	found := installation{
		Version: currentVersion(), Home: inHome(""), Config: cfg.Path, ToolFolders: orEmpty(opts.ToolDirs), Database: a.databaseInfo(), Stored: map[string]int{},
		Counts: map[string]int{
			"tools": len(all.Tools()), "prompts": len(all.Prompts()), "resources": len(all.Resources()),
			"modules":  len(slices.DeleteFunc(a.modules.List(), func(m modules.Module) bool { return !m.Active })),
			"backends": len(cfg.Servers), "plugins": len(cfg.Plugins), "problems": len(rt.Problems()),
		},
	}
	found.Engines = []string{"wazero"}
	for _, e := range moreEngines() {
		found.Engines = append(found.Engines, e.Name())
	}
	if a.state != nil {
		for _, r := range a.state.Now().Records {
			if config.IsStoredKind(r.Kind) || r.Kind == modules.Kind || r.Kind == "tokens" {
				found.Stored[r.Kind]++
			}
		}
	}
	return found
}

func (a *app) databaseInfo() databaseInfo {
	if a.state == nil {
		return databaseInfo{Kind: "none", Error: errNoHome.Error()}
	}
	d := databaseInfo{Kind: "sqlite", Location: inHome(databaseName), Revision: max(a.state.Now().Revision, 0)}
	if a.state.DB.Shared() {
		d.Kind, d.Location = "postgresql", withoutPassword(a.firstConfig.DatabaseURL)
	}
	if err := a.state.Err(); err != nil {
		d.Error = err.Error()
	}
	return d
}

// withoutPassword also leaves out the query, which may have one. It is empty for what is not a URL.
func withoutPassword(text string) string {
	u, err := url.Parse(text)
	if err != nil || u.Scheme == "" || u.Opaque != "" {
		return ""
	}
	bare := url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path}
	if u.User != nil {
		bare.User = url.User(u.User.Username())
	}
	return bare.String()
}

func (in installation) text() string {
	counts := func(by map[string]int) string {
		var parts []string
		for _, name := range slices.Sorted(maps.Keys(by)) {
			parts = append(parts, fmt.Sprintf("%s %d", name, by[name]))
		}
		return cmp.Or(strings.Join(parts, ", "), "nothing")
	}
	var r report
	r.field("Version", in.Version)
	r.field("Engines", in.Engines...)
	r.field("Home", cmp.Or(in.Home, "none"))
	r.field("Config", cmp.Or(in.Config, "none, so the defaults apply"))
	r.field("Tool folders", orNone(in.ToolFolders)...)
	r.field("Database", strings.TrimSpace(in.Database.Kind+" "+in.Database.Location), in.Database.Error)
	r.field("In force", counts(in.Counts))
	r.field("Stored", counts(in.Stored))
	return r.String()
}
