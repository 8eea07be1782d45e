package chat

import "strings"

// prose is text that arrives in pieces. It is cut into blocks as it comes, between
// paragraphs where it can be, so that only the last is ever parsed again.
type prose struct {
	to   *pager
	draw func(text string, width int) []string

	last *block
	text *strings.Builder
	// line is where the unfinished line of text starts.
	line int
	// fence opened the code that text ends in, if it does.
	fence string
}

func (p *prose) start(gap bool) {
	text := &strings.Builder{}
	if p.fence != "" {
		text.WriteString(p.fence + "\n")
	}
	p.text, p.line = text, text.Len()
	p.last = p.to.add(gap, func(width int) []string { return p.draw(text.String(), width) })
}

func (p *prose) write(s string) {
	if p.last == nil {
		p.start(true)
	}
	for s != "" {
		piece := head(s, 1<<10)
		if i := strings.IndexByte(piece, '\n'); i >= 0 {
			piece = piece[:i+1]
		}
		s = s[len(piece):]
		switch text := p.text.String(); {
		case len(text) >= maxBlock/2 && p.fence == "" && strings.HasSuffix(text, "\n\n") && piece[0] > ' ':
			p.start(true)
		case len(text) >= maxBlock*3/4 && p.line == len(text) && !p.mayClose(piece), len(text)+len(piece) > maxBlock:
			p.start(false)
		}
		p.text.WriteString(piece)
		p.last.changed()
		if strings.HasSuffix(piece, "\n") {
			p.endLine(p.text.String()[p.line:])
			p.line = p.text.Len()
		}
	}
}

func (p *prose) mayClose(piece string) bool { return p.fence != "" && piece[0] == p.fence[0] }

func (p *prose) endLine(line string) {
	if line = strings.TrimSpace(line); !strings.HasPrefix(line, "```") && !strings.HasPrefix(line, "~~~") {
		return
	}
	rest := strings.TrimLeft(line, line[:1])
	switch fence := line[:len(line)-len(rest)]; {
	case p.fence == "" && len(fence) <= 80 && !strings.Contains(rest, "`"):
		p.fence = fence
	case p.fence != "" && rest == "" && strings.HasPrefix(fence, p.fence):
		p.fence = ""
	}
}
