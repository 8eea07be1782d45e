package chat

import (
	"slices"
	"strings"
)

// menu is the state of completion.
type menu struct {
	selected int
	// moved says that the user picked the selection, and closed that they want none.
	moved, closed bool
}

// choice is a text that could replace the message.
type choice struct{ text, about string }

// choices returns what the message could become.
func (c *chat) choices() (all []choice) {
	typed := c.input.text
	if c.menu.closed || !strings.HasPrefix(typed, "/") || len(typed) > 200 {
		return nil
	}
	if name, _, hasArgument := strings.Cut(typed[1:], " "); !hasArgument {
		for _, cmd := range commands() {
			all = append(all, choice{"/" + cmd.name, cmd.about})
		}
		all = append(all, c.skills()...)
	} else if cmd, ok := findCommand(name); ok && cmd.values != nil {
		for _, v := range cmd.values(c) {
			all = append(all, choice{"/" + name + " " + v.text, v.about})
		}
	}
	all = slices.DeleteFunc(all, func(o choice) bool { return !strings.HasPrefix(o.text, typed) })
	if i := slices.IndexFunc(all, func(o choice) bool { return o.text == typed }); i > 0 {
		all[0], all[i] = all[i], all[0]
	}
	return all
}

// skills leaves out any that a command hides.
func (c *chat) skills() (all []choice) {
	if c.info == nil {
		return nil
	}
	for _, s := range c.info.Skills {
		if _, hidden := findCommand(s.Name); !hidden {
			all = append(all, choice{"/" + s.Name, s.Description})
		}
	}
	return all
}

// menuKey reports whether the menu has used up the key.
func (c *chat) menuKey(name string) bool {
	all, m := c.choices(), &c.menu
	if len(all) == 0 {
		return false
	}
	picked := all[m.selected%len(all)].text
	switch name {
	case "down", "ctrl+n":
		m.selected, m.moved = (m.selected+1)%len(all), true
	case "up", "ctrl+p", "shift+tab":
		m.selected, m.moved = (m.selected+len(all)-1)%len(all), true
	case "tab":
		if !strings.Contains(picked, " ") {
			picked += " "
		}
		c.input.set(picked)
		*m = menu{}
	case "enter":
		// A value is taken as typed: the name of a model may be the start of another's.
		if m.moved || !strings.Contains(picked, " ") {
			c.input.set(picked)
		}
		return false
	default:
		return false
	}
	return true
}

func (m menu) view(all []choice, width, height int) (lines []string) {
	if len(all) == 0 {
		return nil
	}
	selected := m.selected % len(all)
	top := max(0, min(selected-height/2, len(all)-height))
	all = all[top:min(top+height, len(all))]
	column := 0
	for _, o := range all {
		column = max(column, min(len(o.text), width/2))
	}
	for i, o := range all {
		mark, look := "  ", plain
		if top+i == selected {
			mark, look = "› ", bold|cyan
		}
		lines = append(lines, clip(width, span{mark + o.text, look}, span{spaces(column-len(o.text)) + "  " + o.about, dim}))
	}
	return lines
}
