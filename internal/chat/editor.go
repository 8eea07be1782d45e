package chat

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	// maxInput is the loop's limit on a prompt.
	maxInput = 4 << 20
	// maxRecalled is how many earlier messages Up can reach.
	maxRecalled = 500
	// reach is how much text on each side of the cursor is laid out, so that a long paste slows nothing.
	reach = 4 << 10
)

// editor is the message being typed. It keeps what is pasted as it is, tabs included.
type editor struct {
	text string
	// at is the cursor, in bytes.
	at int

	earlier []string
	// back is how far into earlier the user has gone, from draft.
	back  int
	draft string
}

func (e *editor) set(text string) { e.text, e.at = text, len(text) }

func (e *editor) replace(from, to int, text string) {
	e.text, e.at = e.text[:from]+text+e.text[to:], from+len(text)
}

func (e *editor) insert(text string) (fits bool) {
	if fits = len(e.text)+len(text) <= maxInput; fits {
		e.replace(e.at, e.at, text)
	}
	return fits
}

func (e *editor) remember(text string) {
	if n := len(e.earlier); text != "" && (n == 0 || e.earlier[n-1] != text) {
		e.earlier = append(e.earlier[max(0, n+1-maxRecalled):], text)
	}
}

// take empties the editor. Up brings the text back.
func (e *editor) take() {
	e.remember(e.text)
	e.set("")
	e.back = 0
}

func (e *editor) recall(step int) {
	to := e.back + step
	if to < 0 || to > len(e.earlier) {
		return
	}
	if e.back == 0 {
		e.draft = e.text
	}
	if e.back = to; to == 0 {
		e.set(e.draft)
	} else {
		e.set(e.earlier[len(e.earlier)-to])
	}
}

func (e *editor) lineStart() int { return strings.LastIndexByte(e.text[:e.at], '\n') + 1 }

func (e *editor) lineEnd() int {
	line, _, _ := strings.Cut(e.text[e.at:], "\n")
	return e.at + len(line)
}

func (e *editor) wordStart() int {
	return len(strings.TrimRightFunc(strings.TrimRightFunc(e.text[:e.at], unicode.IsSpace), inWord))
}

func (e *editor) wordEnd() int {
	return len(e.text) - len(strings.TrimLeftFunc(strings.TrimLeftFunc(e.text[e.at:], unicode.IsSpace), inWord))
}

func inWord(r rune) bool { return !unicode.IsSpace(r) }

func (e *editor) next(at int) int {
	if at == len(e.text) {
		return at
	}
	c, _ := firstCharacter(e.text[at:])
	return at + len(c)
}

func (e *editor) previous() int {
	at := e.near()
	for next := e.next(at); next < e.at; next = e.next(at) {
		at = next
	}
	return at
}

// near is a place within reach before the cursor: the start of a line, if one is there.
func (e *editor) near() int {
	at := max(e.at-reach, 0) / reach * reach
	if i := strings.IndexByte(e.text[at:at+(e.at-at)/2], '\n'); at > 0 && i >= 0 {
		return at + i + 1
	}
	for at > 0 && !utf8.RuneStart(e.text[at]) {
		at--
	}
	return at
}

// key acts on an editing key, and reports whether it is one.
func (e *editor) key(name string, width int) bool {
	switch name {
	case "left", "ctrl+b":
		e.at = e.previous()
	case "right", "ctrl+f":
		e.at = e.next(e.at)
	case "alt+left", "ctrl+left", "alt+b":
		e.at = e.wordStart()
	case "alt+right", "ctrl+right", "alt+f":
		e.at = e.wordEnd()
	case "home", "ctrl+a":
		e.at = e.lineStart()
	case "end", "ctrl+e":
		e.at = e.lineEnd()
	case "up", "ctrl+p":
		e.climb(-1, width)
	case "down", "ctrl+n":
		e.climb(1, width)
	case "backspace", "shift+backspace", "ctrl+h":
		e.replace(e.previous(), e.at, "")
	case "delete", "ctrl+d":
		e.replace(e.at, e.next(e.at), "")
	case "ctrl+w", "alt+backspace", "ctrl+backspace":
		e.replace(e.wordStart(), e.at, "")
	case "alt+d":
		e.replace(e.at, e.wordEnd(), "")
	case "ctrl+u":
		e.replace(e.lineStart(), e.at, "")
	case "ctrl+k":
		e.replace(e.at, e.lineEnd(), "")
	case "ctrl+j", "alt+enter", "shift+enter":
		e.insert("\n")
	default:
		return false
	}
	return true
}

// stop is a place where the cursor can be.
type stop struct{ at, x, y int }

// layout returns the rows near the cursor, their stops, and the cursor's own.
func (e *editor) layout(width int) (rows [][]cell, stops []stop, cursor stop) {
	rows = [][]cell{nil}
	for at, x := e.near(), 0; ; at = e.next(at) {
		var cells []cell
		c, need := e.text[at:e.next(at)], 0
		if c != "\n" {
			cells = cellsOf(span{c, plain})
		}
		for _, c := range cells {
			need += c.width
		}
		if need > width {
			cells, need = []cell{{"…", 1, dim}}, 1
		}
		if x+max(need, 1) > width {
			rows, x = append(rows, nil), 0
		}
		y := len(rows) - 1
		if stops = append(stops, stop{at, x, y}); at <= e.at {
			cursor = stop{at, x, y}
		}
		if c == "" || at > e.at+reach {
			return rows, stops, cursor
		}
		if rows[y], x = append(rows[y], cells...), x+need; c == "\n" {
			rows, x = append(rows, nil), 0
		}
	}
}

// climb moves a row up or down and, past the first or the last, to another message.
func (e *editor) climb(step, width int) {
	_, stops, cursor := e.layout(width)
	for _, s := range slices.Backward(stops) {
		if s.y == cursor.y+step && s.x <= cursor.x {
			e.at = s.at
			return
		}
	}
	e.recall(-step)
}

// view returns up to height lines, and where the cursor is in them.
func (e *editor) view(width, height int) (lines []string, x, y int) {
	rows, _, cursor := e.layout(width)
	top := max(0, min(cursor.y-height/2, len(rows)-height))
	for _, row := range rows[top:min(top+height, len(rows))] {
		lines = append(lines, join(row))
	}
	return lines, cursor.x, cursor.y - top
}
