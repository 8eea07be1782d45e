package cli

import (
	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/internal/config"
)

func (a *app) schemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "schema",
		Short:             "Print the JSON Schema of forge.yaml, for an editor",
		Args:              wantArgs(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              func(*cobra.Command, []string) error { return a.print(config.Schema) },
	}
}
