package chat

import (
	"fmt"
	"strings"

	tea "charm.land/bubbletea/v2"
)

const (
	hintLeave = "Press Ctrl-C again to leave."
	hintBusy  = "Wait for the answer, or press Esc to interrupt it."
)

func (c *chat) key(k tea.KeyPressMsg) tea.Cmd {
	name, hint, window := k.String(), c.hint, c.window()
	c.hint = ""
	switch name {
	case "ctrl+c":
		switch {
		case hint == hintLeave:
			return tea.Quit
		case c.run != nil && !c.run.stopping:
			c.interrupt()
		case c.run == nil && c.input.text != "":
			c.input.take()
		default:
			c.hint = hintLeave
		}
	case "esc":
		if c.question == nil && len(c.choices()) > 0 {
			c.menu.closed = true
		} else if c.run != nil {
			c.interrupt()
		} else {
			c.log.held = false
		}
	case "pgup":
		window.scroll(-max(window.height-1, 1))
	case "pgdown":
		window.scroll(max(window.height-1, 1))
	case "shift+up":
		window.scroll(-1)
	case "shift+down":
		window.scroll(1)
	case "ctrl+home":
		window.held, window.top = true, place{}
	case "ctrl+end":
		window.held = false
	case "ctrl+o":
		c.log.toggle()
	case "ctrl+l":
		return tea.ClearScreen
	case "ctrl+z":
		return tea.Suspend
	default:
		if c.question != nil {
			return c.answerKey(k)
		}
		return c.inputKey(k)
	}
	return nil
}

// window is what scrolls.
func (c *chat) window() *pager {
	if c.question != nil {
		return &c.question.body
	}
	return &c.log.pager
}

func (c *chat) wheel(b tea.MouseButton) {
	switch b {
	case tea.MouseWheelUp:
		c.window().scroll(-3)
	case tea.MouseWheelDown:
		c.window().scroll(3)
	}
}

func (c *chat) inputKey(k tea.KeyPressMsg) tea.Cmd {
	switch name, e := k.String(), &c.input; {
	case c.menuKey(name):
	case name == "ctrl+d" && e.text == "":
		return tea.Quit
	case name == "enter" && strings.HasSuffix(e.text[:e.at], `\`):
		e.replace(e.at-1, e.at, "\n")
	case name == "enter":
		return c.submit()
	default:
		c.edit(k)
	}
	return nil
}

func (c *chat) edit(k tea.KeyPressMsg) {
	before, back := c.input.text, c.input.back
	if !c.input.key(k.String(), c.width-2) {
		c.insert(k.Text)
	}
	// A recalled command opens no menu, which would take the arrows.
	if c.input.text != before {
		c.menu = menu{closed: c.input.back != back}
	}
}

func (c *chat) insert(text string) {
	if !c.input.insert(text) {
		c.hint = fmt.Sprintf("A message may have %d MiB. Put this in a file that a tool can read.", maxInput>>20)
	}
}

func (c *chat) paste(text string) tea.Cmd {
	c.hint, c.menu = "", menu{}
	c.insert(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.ToValidUTF8(text, "\uFFFD")))
	if c.question != nil {
		return c.rest()
	}
	return nil
}

func (c *chat) submit() tea.Cmd {
	text := c.input.text
	name, argument := splitCommand(text)
	cmd, isCommand := findCommand(name)
	switch meant := c.misspelt(name); {
	case strings.TrimSpace(text) == "":
		return nil
	case meant != "":
		c.hint = fmt.Sprintf("There is no /%s. Did you mean /%s?", name, meant)
		return nil
	case c.run != nil && (!isCommand || !cmd.anyTime):
		c.hint = hintBusy
		return nil
	}
	c.input.take()
	c.menu, c.log.held = menu{}, false
	c.log.prompt(text)
	if isCommand {
		return cmd.do(c, argument)
	}
	return c.send(text, false)
}
