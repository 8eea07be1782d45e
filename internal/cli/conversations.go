package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/session"
	"github.com/forge-wasm/forge-wasm/internal/store"
	"github.com/forge-wasm/forge-wasm/runtime"
)

func (a *app) conversationsCommand() *cobra.Command {
	cmd := a.listConversationsCommand()
	cmd.Use, cmd.Short = "conversations", "List, show and delete the conversations of run and chat"
	cmd.AddCommand(a.listConversationsCommand(), a.showConversationCommand(), a.deleteConversationsCommand())
	return cmd
}

// onArchive has cmd work on the user's conversations, here or on a server.
func (a *app) onArchive(cmd *cobra.Command, work func(ctx context.Context, in session.Archive, args []string) error) *cobra.Command {
	var remote remoteFlags
	remote.register(cmd)
	cmd.ValidArgsFunction = cobra.NoFileCompletions
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		use := func(in session.Archive) error {
			err := work(cmd.Context(), in, args)
			if _, worded := errors.AsType[*exitError](err); err != nil && !worded {
				return failed("%v", err)
			}
			return err
		}
		if err := refuseEmpty(cmd, "server"); err != nil {
			return err
		} else if remote.server == "" {
			return a.withDatabase(func(runtime.Options) error { return use(a.storedConversations()) })
		}
		client, err := a.remoteClient(&remote)
		if err != nil {
			return err
		}
		return use(client)
	}
	return cmd
}

// lastUsed returns up to limit conversations, and says whether there are more.
func lastUsed(ctx context.Context, in session.Archive, limit int) (all []store.Conversation, more bool, _ error) {
	for cursor := ""; ; {
		page, err := in.List(ctx, cursor, min(limit-len(all), session.MaxPage))
		if err != nil {
			return nil, false, err
		}
		if all, cursor = append(all, page.Conversations...), page.Next; cursor == "" || len(all) >= limit || len(page.Conversations) == 0 {
			return all, cursor != "", nil
		}
	}
}

func (a *app) listConversationsCommand() *cobra.Command {
	var asJSON bool
	var limit int
	cmd := &cobra.Command{Use: "list", Short: "List your conversations, the last used first", Args: wantArgs(0, 0)}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	cmd.Flags().IntVar(&limit, "limit", 50, "list at most `N`")
	return a.onArchive(cmd, func(ctx context.Context, in session.Archive, _ []string) error {
		if limit < 1 {
			return misuse("--limit is %d. Give a number above zero.", limit)
		}
		all, more, err := lastUsed(ctx, in, limit)
		switch {
		case err != nil:
			return err
		case asJSON:
			return a.printJSON(map[string]any{"conversations": orEmpty(all), "more": more})
		case len(all) == 0:
			return a.print("There are no conversations. Start one with 'forge-wasm run' or 'forge-wasm chat'.\n")
		}
		var b strings.Builder
		w := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
		_, _ = fmt.Fprintln(w, "ID\tUSED\tENTRIES\tTITLE")
		for _, c := range all {
			_, _ = fmt.Fprintf(w, "%s\t%s\t%d\t%s\n", summary(c.ID), c.Updated.Local().Format(time.DateTime), c.Entries, cmp.Or(summary(c.Title), "-"))
		}
		if _ = w.Flush(); more { // a builder takes every write
			b.WriteString("There are more. Raise --limit to list them.\n")
		}
		return a.print(b.String())
	})
}

func (a *app) showConversationCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{Use: "show ID", Short: "Print a conversation", Args: wantArgs(1, 1)}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print every entry whole, as JSON")
	return a.onArchive(cmd, func(ctx context.Context, in session.Archive, args []string) error {
		t, err := session.ReadAll(ctx, in, args[0])
		if err != nil {
			return err
		} else if asJSON {
			return a.printJSON(t)
		}
		return a.print(transcriptText(t))
	})
}

// transcriptText indents what was said, so that none of it can pass for a heading.
func transcriptText(t *session.Transcript) string {
	var b strings.Builder
	for _, e := range t.Messages {
		who := cmp.Or(e.Model, e.Role)
		if e.Summary {
			who = "summary"
		}
		if text := strings.TrimSpace(cmp.Or(e.Typed, e.Text())); text != "" {
			fmt.Fprintf(&b, "%s:\n  %s\n", summary(who), strings.ReplaceAll(printable(text), "\n", "\n  "))
		}
		for _, p := range e.Parts {
			switch {
			case p.Type == model.PartToolCall:
				fmt.Fprintf(&b, "> %s\n", summary(p.Name+" "+p.Arguments))
			case p.Type == model.PartToolResult && p.IsError:
				fmt.Fprintf(&b, "! %s\n", summary(p.Name+": "+p.Text))
			case p.Type == model.PartToolResult:
				fmt.Fprintf(&b, "< %s\n", summary(p.Name+": "+p.Text))
			}
		}
	}
	return b.String()
}

func (a *app) deleteConversationsCommand() *cobra.Command {
	var olderThan string
	var every bool
	cmd := &cobra.Command{Use: "delete [ID...]", Short: "Delete conversations for good", Args: cobra.ArbitraryArgs}
	cmd.Flags().StringVar(&olderThan, "older-than", "", "delete those last used over `TIME` ago, such as 12h or 30d")
	cmd.Flags().BoolVar(&every, "all", false, "delete all of yours")
	cmd.MarkFlagsMutuallyExclusive("older-than", "all")
	return a.onArchive(cmd, func(ctx context.Context, in session.Archive, ids []string) error {
		if many := every || olderThan != ""; many == (len(ids) > 0) {
			return misuse("say what to delete, by one of: IDs, --older-than or --all.")
		} else if many {
			before, err := ago(olderThan)
			if err != nil && !every {
				return misuse("--older-than is %q. Give a length of time, such as 12h or 30d.", olderThan)
			}
			all, _, err := lastUsed(ctx, in, math.MaxInt)
			if err != nil {
				return err
			}
			for _, c := range all {
				if every || c.Updated.Before(before) {
					ids = append(ids, c.ID)
				}
			}
		}
		for i, id := range ids {
			if err := in.Delete(ctx, id); err != nil {
				return failed("deleted %d of %d. %v", i, len(ids), err)
			}
		}
		return a.print(fmt.Sprintf("Deleted %d.\n", len(ids)))
	})
}
