package cli

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/connect"
)

type connectFlags struct {
	write, replace bool
	file           string
}

func (a *app) connectCommand() *cobra.Command {
	var f connectFlags
	clients := connect.Clients()
	var ids []string
	for _, c := range clients {
		ids = append(ids, c.ID)
	}
	cmd := &cobra.Command{
		Use:   "connect " + strings.Join(ids, "|"),
		Short: "Print a client's config entry for this server, or add it",
		Long: "Print a client's config entry for this server, or with --write add it to the\n" +
			"client's file, whose other bytes are kept. claude is Claude Desktop.\n\n" +
			"Flags such as --tools, --config and --allow-dir go into the entry.",
		Example:           "  forge-wasm connect vscode --write --allow-dir ~/notes:rw",
		Args:              wantArgs(1, 1),
		ValidArgsFunction: cobra.FixedCompletions(ids, cobra.ShellCompDirectiveNoFileComp),
		RunE: func(cmd *cobra.Command, args []string) error {
			i := slices.Index(ids, strings.ToLower(args[0]))
			switch {
			case i < 0:
				return misuse("%q is not a known client. Choose from %s. Most others take the entry for claude.", args[0], strings.Join(ids, ", "))
			case f.replace && !f.write:
				return misuse("--replace changes nothing without --write. Give both.")
			case f.file == "" && cmd.Flags().Changed("file"):
				return misuse("--file is empty. Give it the client's config file.")
			}
			server, err := a.asServer(cmd)
			if err != nil {
				return err
			}
			return a.connect(clients[i], server, f)
		},
	}
	cmd.Flags().BoolVar(&f.write, "write", false, "add the entry to the client's config file")
	cmd.Flags().BoolVar(&f.replace, "replace", false, "with --write, replace a different entry named "+connect.Name)
	cmd.Flags().StringVar(&f.file, "file", "", "use `FILE`, such as a project's, in place of the user's own config")
	return cmd
}

func (a *app) connect(c connect.Client, s connect.Server, f connectFlags) error {
	file, unknown := c.File()
	if f.file != "" {
		file, unknown = absolute(expandHome(f.file)), nil
	}
	if !f.write {
		err := a.printJSON(c.Config(s))
		if err == nil && unknown == nil {
			a.tell("For %s, this goes in %s. Add --write to put it there.", c.Title, file)
		}
		return err
	}
	if unknown != nil {
		return failed("cannot find the config of %s: %v. Name it with --file.", c.Title, unknown)
	}
	result, err := c.Write(file, s, f.replace)
	if err != nil {
		return failed("%s is left as it was: %v.", file, err)
	}
	if result.Unreadable {
		a.tell("%s may not read %s, which is not plain JSON. If so, remove its comments, trailing commas or byte-order mark.", c.Title, file)
	}
	done := fmt.Sprintf("Added %s to %s. Restart %s to use it.\n", connect.Name, file, c.Title)
	switch result.Outcome {
	case connect.Replaced:
		done = fmt.Sprintf("Replaced %s in %s. Restart %s to use it.\n", connect.Name, file, c.Title)
	case connect.Unchanged:
		done = fmt.Sprintf("%s has this entry already.\n", file)
	}
	return a.print(printable(done))
}

// asServer returns how to serve with the flags that were given, from any folder and with
// no shell. It checks them now, since a client shows little of why a server did not start.
func (a *app) asServer(cmd *cobra.Command) (s connect.Server, err error) {
	if s.Command, err = ownPath(); err != nil {
		return s, failed("cannot find this program's path: %v", err)
	}
	if _, err := a.bundled(); err != nil {
		return s, err
	}
	var configs []string
	if cmd.Flags().Changed("config") {
		configs = []string{a.configFile}
	}
	s.Args = []string{"serve"}
	for _, paths := range []struct {
		flag  string
		given []string
	}{{"--config", configs}, {"--mcp-config", a.mcpConfigs}, {"--tools", a.toolDirs}, {"--skills", a.skillDirs}, {"--agents", a.agentDirs}} {
		for _, path := range paths.given {
			if path == "" {
				return s, misuse("%s is empty. Give it a path.", paths.flag)
			}
			if paths.flag != "--skills" || path != config.AutoSkills {
				path = absolute(expandHome(path))
			}
			if info, err := os.Stat(path); strings.HasSuffix(paths.flag, "config") && (err != nil || info.IsDir()) {
				return s, misuse("%s %s: there is no such file. Create it, or correct the path.", paths.flag, path)
			}
			s.Args = append(s.Args, paths.flag, path)
		}
	}
	for _, spec := range a.allowDirs {
		dir, _ := config.CutAccess(spec)
		s.Args = append(s.Args, "--allow-dir", absolute(expandHome(dir))+spec[len(dir):])
	}
	for _, host := range a.allowNet {
		s.Args = append(s.Args, "--allow-net", host)
	}
	for _, name := range []string{"log-level", "log-format"} {
		if flag := cmd.Flag(name); flag.Changed {
			s.Args = append(s.Args, "--"+name, flag.Value.String())
		}
	}
	if os.Getenv("FORGE_WASM_HOME") != "" {
		s.Env = map[string]string{"FORGE_WASM_HOME": inHome("")}
	}
	for _, text := range append([]string{s.Command, s.Env["FORGE_WASM_HOME"]}, s.Args...) {
		if !utf8.ValidString(text) {
			return s, misuse("%q is not UTF-8, so JSON cannot hold it. Rename it.", text)
		}
	}
	return s, nil
}

// ownPath prefers the name by which the program was found. That may be a link which
// outlasts an upgrade, while the file that it leads to does not.
func ownPath() (string, error) {
	self, err := os.Executable()
	if err != nil {
		return "", err
	}
	if found, err := exec.LookPath(os.Args[0]); err == nil {
		foundInfo, _ := os.Stat(found)
		if selfInfo, _ := os.Stat(self); os.SameFile(foundInfo, selfInfo) {
			return absolute(found), nil
		}
	}
	return self, nil
}
