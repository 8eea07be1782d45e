package chat

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	tea "charm.land/bubbletea/v2"

	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// list adds a title, and two columns under it.
func (t *transcript) list(title string, rows []choice) {
	t.say("  ", span{title, plain})
	widest := 0
	for _, r := range rows {
		widest = max(widest, len(r.text))
	}
	for _, r := range rows {
		t.add(false, func(width int) []string {
			column, about := min(widest+2, width/2), span{head(r.about, maxBlock), plain}
			name := clip(width-4, span{r.text, cyan})
			if r.about == "" {
				return []string{tab + name}
			} else if widthOf(name) >= column {
				return hang(tab, tab+"  ", append([]string{name}, wrap(width-6, about)...))
			}
			return hang(tab+name+spaces(column-widthOf(name)), tab+spaces(column), wrap(width-4-column, about))
		})
	}
}

func (c *chat) help(string) tea.Cmd {
	var rows []choice
	for _, cmd := range commands() {
		rows = append(rows, choice{strings.TrimSpace("/" + cmd.name + " " + cmd.argument), cmd.about})
	}
	c.log.list("Keys", []choice{
		{"Enter", "send; Ctrl-J, Alt-Enter or \\ Enter starts a new line"},
		{"Tab, Up, Down", "complete a command; bring back an earlier message"},
		{"PgUp, PgDn", "scroll, as the wheel does; hold Shift to select text"},
		{"Ctrl-O", "show more or less of each tool call"},
		{"Esc, Ctrl-C", "interrupt"},
	})
	c.log.list("Commands", rows)
	if skills := c.skills(); len(skills) > 0 {
		for i, s := range skills {
			skills[i].about, _, _ = strings.Cut(s.about, ". ")
		}
		c.log.list("Skills", skills)
	}
	return nil
}

func (c *chat) cost(string) tea.Cmd {
	s := c.standing()
	dollars := fmt.Sprintf("$%.4f", s.Cost)
	if s.Unpriced {
		dollars += ", without the models that have no price in the settings"
	}
	c.log.list("This conversation has used:", []choice{
		{"Input", fmt.Sprintf("%s, %d of them cached", count(s.Usage.Input, "token"), s.Usage.Cached)},
		{"Output", fmt.Sprintf("%s, %d of them for reasoning", count(s.Usage.Output, "token"), s.Usage.Reasoning)},
		{"Cost", dollars},
	})
	return nil
}

func (c *chat) context(string) tea.Cmd {
	c.refresh(func() {
		s := c.standing()
		if c.info == nil || s.ContextSize <= 0 {
			c.log.note("There is no model yet. /model NAME sets one.")
			return
		}
		full := min(max(percent(s)/5, 0), 20)
		c.log.list(fmt.Sprintf("The conversation takes %d of %d tokens. /compact makes room.", s.Context, s.ContextSize), []choice{
			{"Used", fmt.Sprintf("%s%s %d%%", strings.Repeat("█", full), strings.Repeat("░", 20-full), percent(s))},
			{"On offer", strings.Join([]string{count(c.info.Tools, "tool"), count(len(c.info.Skills), "skill"), count(len(c.info.Agents), "agent")}, ", ")},
		})
	})
	return nil
}

func percent(s agent.Status) int { return 100 * s.Context / max(s.ContextSize, 1) }

func (c *chat) permissions(argument string) tea.Cmd {
	switch argument {
	case "":
		c.refresh(c.showPermissions)
	case "reset":
		c.log.note(fmt.Sprintf("You will be asked again about %s.", count(len(c.always), "tool")))
		clear(c.always)
	default:
		c.log.fail("Use /permissions, or /permissions reset. To allow tools from the start, give --allowed-tools.")
	}
	return nil
}

func (c *chat) showPermissions() {
	if c.info == nil {
		return
	}
	mode, rows := c.standing().Mode, []choice{{"By the mode", "tools that only read"}}
	add := func(name string, tools []string) {
		rows = append(rows, choice{name, cmp.Or(strings.Join(tools, ", "), "none")})
	}
	switch mode {
	case agent.ModePlan:
		rows[0].about += "; no other is offered"
	case agent.ModeBypass:
		rows[0].about = "every tool"
	case agent.ModeAcceptEdits:
		add("agent.edits", c.info.Edits)
		fallthrough
	default:
		add("agent.allow", c.info.Allow)
		add("--allowed-tools", c.request.Allow)
		add("In this chat", slices.Sorted(maps.Keys(c.always)))
	}
	if c.request.Tools != nil {
		add("Only among", c.request.Tools)
	}
	c.log.list(fmt.Sprintf("In %s mode these run without asking, each within its grants:", mode), rows)
}

func (c *chat) plugins() (all []choice) {
	if c.info == nil {
		return nil
	}
	for _, p := range c.info.Plugins {
		about := fmt.Sprintf("%s: %d changed, %d denied, %d failed", count(int(p.Runs), "run"), p.Changed, p.Denied, p.Failed)
		all = append(all, choice{p.Name, cmp.Or(p.Problem, about)})
	}
	return all
}

func (c *chat) plugin(name string) tea.Cmd {
	c.refresh(func() {
		all := c.plugins()
		switch i := slices.IndexFunc(all, func(o choice) bool { return o.text == name }); {
		case len(all) == 0:
			c.log.note("There are no plugins to show. They are turned on under plugins in forge.yaml, and a server shows them only to an admin.")
		case name == "":
			c.log.list("The plugins, in the order in which they run:", all)
		case i < 0:
			c.log.fail(fmt.Sprintf("There is no plugin %.40q. /plugin lists them.", name))
		default:
			p := c.info.Plugins[i]
			c.log.list(p.Name, []choice{
				{"Events", cmp.Or(strings.Join(p.Events, ", "), "none")},
				{"Tools", cmp.Or(strings.Join(p.Tools, ", "), "all")},
				{"Priority", fmt.Sprint(p.Priority)},
				{"So far", all[i].about},
				{"Time", p.Elapsed.Round(time.Microsecond).String()},
			})
		}
	})
	return nil
}
