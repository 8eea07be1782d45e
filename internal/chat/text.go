package chat

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/charmbracelet/x/ansi"

	"github.com/forge-wasm/forge-wasm/internal/termtext"
)

// style has only the terminal's own colours, which suit its background without our asking.
type style uint16

const (
	bold style = 1 << iota
	dim
	italic
	underline
	struck
	red
	green
	yellow
	blue
	magenta
	cyan

	plain style = 0
)

// paint is for text that is already safe.
func (s style) paint(text string) string {
	if s == plain || text == "" {
		return text
	}
	var codes []string
	for bit, code := range [...]string{"1", "2", "3", "4", "9", "31", "32", "33", "34", "35", "36"} {
		if s&(1<<bit) != 0 {
			codes = append(codes, code)
		}
	}
	return "\x1b[" + strings.Join(codes, ";") + "m" + text + "\x1b[m"
}

// span is text from anywhere. It becomes a line only through [cellsOf], which makes it safe.
type span struct {
	text  string
	style style
}

// cell is one character as the user sees it, or a line break.
type cell struct {
	text  string
	width int
	style style
}

const tab = "    "

func cellsOf(spans ...span) (all []cell) {
	for _, s := range spans {
		for text := strings.ReplaceAll(termtext.Printable(s.text), "\t", tab); text != ""; {
			c, width := firstCharacter(text)
			text = text[len(c):]
			// No script needs a longer one, and terminals disagree on where it ends.
			if c == "\n" || width > 0 && width <= 8 && len(c) <= 64 {
				all = append(all, cell{c, width, s.style})
				continue
			}
			for _, r := range c {
				for _, letter := range spell(r) {
					all = append(all, cell{string(letter), 1, s.style})
				}
			}
		}
	}
	return all
}

// firstCharacter gives the larger of the two widths that terminals use, so that a line fits on both.
func firstCharacter(s string) (string, int) {
	if s[0] >= ' ' && s[0] <= '~' && (len(s) == 1 || s[1] < utf8.RuneSelf) {
		return s[:1], 1
	}
	c, width := ansi.FirstGraphemeCluster(s, ansi.GraphemeWidth)
	_, other := ansi.FirstGraphemeCluster(c, ansi.WcWidth)
	return c, max(width, other)
}

func spell(r rune) string {
	if r > 0xffff {
		return fmt.Sprintf(`\U%08x`, r)
	}
	return fmt.Sprintf(`\u%04x`, r)
}

// reveal spells out what takes no room, and so could carry data past a reader.
func reveal(s string) string {
	var b strings.Builder
	for _, r := range s {
		if r == '\r' || r >= utf8.RuneSelf && unicode.In(r, unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point) {
			b.WriteString(spell(r))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

func join(cells []cell) string {
	var line, run strings.Builder
	for i, c := range cells {
		run.WriteString(c.text)
		if i+1 == len(cells) || cells[i+1].style != c.style {
			line.WriteString(c.style.paint(run.String()))
			run.Reset()
		}
	}
	return line.String()
}

// wrap breaks lines between words where it can.
func wrap(width int, spans ...span) []string { return breakLines(cellsOf(spans...), width, true) }

// fold breaks lines at the edge, and keeps every space.
func fold(width int, spans ...span) []string { return breakLines(cellsOf(spans...), width, false) }

func breakLines(cells []cell, width int, atWords bool) (lines []string) {
	for {
		end, used, gap := 0, 0, 0
		for ; end < len(cells) && cells[end].text != "\n" && used+cells[end].width <= width; end++ {
			// Scripts with wide characters put no spaces between words.
			if used += cells[end].width; cells[end].text == " " || cells[end].width > 1 {
				gap = end + 1
			}
		}
		next := end
		switch {
		case end == len(cells):
			return append(lines, join(cells))
		case cells[end].text == "\n", atWords && cells[end].text == " ":
			next++
		case end == 0:
			cells[0] = cell{"…", min(1, width), cells[0].style}
			continue
		case atWords && end > 1 && strings.Contains("、。，！？）」』", cells[end].text): // these start no line
			end, next = end-1, end-1
		case atWords && gap > 0 && cells[end].width == 1:
			end, next = gap, gap
		}
		lines, cells = append(lines, join(cells[:end])), cells[next:]
	}
}

// clip makes one line, and ends it with an ellipsis if there is more.
func clip(width int, spans ...span) string {
	var cells []cell
	for _, s := range spans {
		cells = append(cells, cellsOf(span{strings.ReplaceAll(head(s.text, 32*width), "\n", " "), s.style})...)
	}
	used := 0
	for i, c := range cells {
		if used += c.width; used > width || used == width && i+1 < len(cells) {
			return join(append(cells[:i], cell{"…", 1, c.style}))
		}
	}
	return join(cells)
}

// head returns at most n bytes of s, and splits no rune.
func head(s string, n int) string {
	if len(s) <= n {
		return s
	}
	for back := 0; back < utf8.UTFMax && back < n; back++ {
		if utf8.RuneStart(s[n-back]) {
			return s[:n-back]
		}
	}
	return s[:n]
}

func widthOf(line string) int { return max(ansi.StringWidth(line), ansi.StringWidthWc(line)) }

func spaces(n int) string { return strings.Repeat(" ", max(n, 0)) }

// hang puts first before the first line, and rest before the others.
func hang(first, rest string, lines []string) []string {
	for i := range lines {
		lines[i], first = first+lines[i], rest
	}
	return lines
}

func count(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", n, thing)
}
