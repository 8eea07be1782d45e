package chat

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	tea "charm.land/bubbletea/v2"

	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

const minWidth, minHeight = 24, 10

func (c *chat) fits() bool { return c.width >= minWidth && c.height >= minHeight }

// View takes the whole screen. The terminal's own scrollback could not be wrapped again after a resize.
func (c *chat) View() tea.View {
	lines, cursor := c.screen()
	v := tea.NewView(strings.Join(lines, "\n"))
	v.AltScreen, v.MouseMode, v.Cursor = true, tea.MouseModeCellMotion, cursor
	return v
}

func (c *chat) screen() (lines []string, cursor *tea.Cursor) {
	if !c.fits() {
		if c.width == 0 {
			return nil, nil
		}
		return []string{clip(c.width, span{"Enlarge the window.", plain})}, nil
	}
	var panel []string
	if c.question != nil {
		panel = c.question.view(c.width, c.height-1, c.input.text != "")
	} else {
		panel, cursor = c.inputPanel()
	}
	panel = append(panel, c.statusLine())
	if room := c.height - len(panel); room > 0 {
		c.log.width, c.log.height = c.width, room-1
		shown, more := c.log.view()
		lines = slices.Concat(shown, make([]string, room-1-len(shown)), []string{c.activity(more)})
	}
	if cursor != nil {
		cursor.Y += len(lines)
	}
	lines = append(lines, panel...)
	return lines[:min(len(lines), c.height)], cursor
}

func (c *chat) inputPanel() ([]string, *tea.Cursor) {
	rule := []string{dim.paint(strings.Repeat("─", c.width))}
	lines, x, y := c.input.view(c.width-2, min(c.height/3, 10))
	if c.input.text == "" && c.run == nil {
		lines[0] = clip(c.width-2, span{"Type a message, or / for commands", dim})
	}
	menu := c.menu.view(c.choices(), c.width, min(c.height/3, 12))
	return slices.Concat(rule, hang((bold|blue).paint("> "), "  ", lines), rule, menu), tea.NewCursor(x+2, y+1)
}

// activity is the line under the transcript.
func (c *chat) activity(more bool) string {
	var spans []span
	if r := c.run; r != nil && c.question == nil {
		frames, elapsed := []rune("⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏"), time.Since(r.started)
		text := fmt.Sprintf(" %s · %d s · Esc interrupts  ", r.label, int(elapsed.Seconds()))
		if r.stopping {
			text = " Stopping  "
		}
		spans = []span{{string(frames[int(elapsed/frame)%len(frames)]), yellow}, {text, dim}}
	}
	if more {
		spans = append(spans, span{"↓ More below: PgDn, Ctrl-End", yellow})
	}
	return clip(c.width, spans...)
}

// statusLine shortens the model's name before anything else.
func (c *chat) statusLine() string {
	if c.hint != "" {
		return clip(c.width, span{"  " + c.hint, yellow})
	}
	s := c.standing()
	if c.info == nil && s.Model == "" {
		return clip(c.width, span{"  Loading…", dim})
	}
	look := map[agent.Mode]style{agent.ModePlan: cyan, agent.ModeAcceptEdits: yellow, agent.ModeBypass: bold | red}[s.Mode]
	left := clip(c.width-2, span{"  " + string(s.Mode), look}, span{" · ", dim})
	var rest []span
	if s.ContextSize > 0 {
		if look = dim; percent(s) >= 70 {
			look = yellow
		}
		rest = []span{{" · ", dim}, {fmt.Sprintf("context %d%%", percent(s)), look}}
	}
	if s.Cost > 0 {
		rest = append(rest, span{fmt.Sprintf(" · $%.4f", s.Cost), dim})
	}
	room := c.width - widthOf(left)
	right := clip(max(room-4, 1), rest...)
	return left + clip(room-widthOf(right), span{cmp.Or(s.Model, "no model"), dim}) + right
}
