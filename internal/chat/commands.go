package chat

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode"

	tea "charm.land/bubbletea/v2"

	"github.com/forge-wasm/forge-wasm/internal/suggest"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// maxLanguage is the loop's limit.
const maxLanguage = 64

type command struct {
	name, argument, about string
	do                    func(c *chat, argument string) tea.Cmd
	// values completes the argument.
	values func(c *chat) []choice
	// anyTime says that it can be used during a run, whose settings are fixed.
	anyTime bool
}

func commands() []command {
	return []command{
		{name: "help", about: "list the commands, skills and keys", do: (*chat).help, anyTime: true},
		{name: "clear", about: "start another conversation", do: (*chat).clear},
		{name: "mode", argument: "[MODE]", about: "show or set when you are asked", do: (*chat).mode, values: modes},
		{name: "model", argument: "[NAME]", about: "show or set the model", do: (*chat).model, values: (*chat).models},
		{name: "language", argument: "[NAME]", about: "show or set the language of answers", do: (*chat).language,
			values: just("auto", "leave it to the model")},
		{name: "compact", argument: "[FOCUS]", about: "replace the conversation with a summary",
			do: func(c *chat, focus string) tea.Cmd { return c.send(focus, true) }},
		{name: "cost", about: "show the tokens and dollars spent", do: (*chat).cost, anyTime: true},
		{name: "context", about: "show how full the model's context is", do: (*chat).context, anyTime: true},
		{name: "permissions", argument: "[reset]", about: "show what runs without asking", do: (*chat).permissions, anyTime: true,
			values: just("reset", "ask again about the tools that you always allowed")},
		{name: "plugin", argument: "[NAME]", about: "show the plugins and what they have done", do: (*chat).plugin, anyTime: true,
			values: (*chat).plugins},
		{name: "exit", about: "leave", do: func(*chat, string) tea.Cmd { return tea.Quit }, anyTime: true},
	}
}

func just(text, about string) func(*chat) []choice {
	return func(*chat) []choice { return []choice{{text, about}} }
}

func findCommand(name string) (command, bool) {
	for _, cmd := range commands() {
		if cmd.name == name {
			return cmd, true
		}
	}
	return command{}, false
}

// splitCommand gives no name for a text that does not start with a slash.
func splitCommand(text string) (name, argument string) {
	name, ok := strings.CutPrefix(strings.TrimSpace(text), "/")
	if !ok {
		return "", ""
	}
	if i := strings.IndexFunc(name, unicode.IsSpace); i >= 0 {
		return name[:i], strings.TrimSpace(name[i:])
	}
	return name, ""
}

// misspelt returns the command that name is near to. Other names are the session's to judge.
func (c *chat) misspelt(name string) string {
	if name == "" || c.info == nil || slices.ContainsFunc(c.skills(), func(o choice) bool { return o.text == "/"+name }) {
		return ""
	}
	if name == "quit" {
		return "exit"
	}
	var names []string
	for _, cmd := range commands() {
		names = append(names, cmd.name)
	}
	if near, ok := suggest.Nearest(name, names); ok && !slices.Contains(names, name) {
		return near
	}
	return ""
}

func (c *chat) clear(string) tea.Cmd {
	return c.start("Clearing", func(ctx context.Context) func() {
		err := c.session.Clear(ctx)
		return func() {
			if err != nil {
				c.log.fail(err.Error())
				return
			}
			c.begin(nil)
			c.log.note("This is a new conversation.")
		}
	})
}

func modes(*chat) []choice {
	return []choice{
		{string(agent.ModePlan), "only tools that read"},
		{string(agent.ModeDefault), "ask before any other"},
		{string(agent.ModeAcceptEdits), "edit files without asking"},
		{string(agent.ModeBypass), "never ask"},
	}
}

func (c *chat) mode(name string) tea.Cmd {
	all := modes(c)
	switch i := slices.IndexFunc(all, func(o choice) bool { return o.text == name }); {
	case name == "":
		c.refresh(func() {
			c.log.list(fmt.Sprintf("The mode is %s. /mode MODE sets another:", c.standing().Mode), all)
		})
	case i < 0:
		c.log.fail(fmt.Sprintf("There is no mode %.40q. Use plan, default, accept-edits or bypass.", name))
	default:
		c.request.Mode = agent.Mode(name)
		c.log.note(fmt.Sprintf("The mode is now %s: %s.", name, all[i].about))
	}
	return nil
}

func (c *chat) models() (all []choice) {
	if c.info != nil {
		for _, name := range c.info.Models {
			all = append(all, choice{text: name})
		}
	}
	return all
}

func (c *chat) model(name string) tea.Cmd {
	if name == "" {
		c.refresh(func() {
			if c.info == nil || c.info.Model == nil {
				c.log.list("There is no model yet. /model NAME sets one.", c.models())
			} else {
				c.log.list(fmt.Sprintf("The model is %s. /model NAME sets another.", c.info.Model.Name), c.models())
			}
		})
		return nil
	}
	return c.start("Finding the model", func(ctx context.Context) func() {
		info, err := c.session.Info(ctx, name)
		return func() {
			switch {
			case err != nil:
				c.log.fail(err.Error())
			case info.Model == nil:
				c.log.fail(info.Problem)
			default:
				c.request.Model, c.info, c.status.Model, c.status.ContextSize = name, info, "", 0
				c.log.note(fmt.Sprintf("The model is now %s.", info.Model.Name))
			}
		}
	})
}

func (c *chat) language(name string) tea.Cmd {
	switch {
	case len(name) > maxLanguage:
		c.log.fail(fmt.Sprintf("The language may have %d bytes. Give its name, such as French.", maxLanguage))
		return nil
	case name == "auto":
		c.request.Language = ""
	case name != "":
		c.request.Language = name
	}
	c.log.note(fmt.Sprintf("Answers are in %s.", cmp.Or(c.request.Language, "the language that the model chooses")))
	return nil
}
