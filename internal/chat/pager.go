package chat

import (
	"slices"
	"strings"
)

const (
	// maxBlock bounds the text of a block, and with it the work of drawing a screen.
	maxBlock = 8 << 10
	// maxBlocks bounds what can be scrolled back to.
	maxBlocks = 20_000
)

// block is a part of a pager, drawn only when it comes into view.
type block struct {
	draw func(width int) []string
	// gap puts an empty line above it.
	gap bool

	lines []string
	width int
}

func (b *block) changed() { b.width = 0 }

// place is a line of a block.
type place struct{ block, line int }

// pager is a window on blocks. Nothing that it does takes longer for their being many.
type pager struct {
	blocks        []*block
	width, height int
	// held keeps the window at top. Otherwise it follows the end.
	held bool
	top  place
}

func (p *pager) add(gap bool, draw func(width int) []string) *block {
	if len(p.blocks) >= maxBlocks {
		const drop = maxBlocks / 10
		p.blocks = slices.Delete(p.blocks, 0, drop)
		if p.top.block -= drop; p.top.block < 0 {
			p.top = place{}
		}
	}
	b := &block{draw: draw, gap: gap}
	p.blocks = append(p.blocks, b)
	return b
}

// say adds a text of any length after a mark, which is two cells wide.
func (p *pager) say(mark string, s span) {
	for i, piece := range pieces(s.text) {
		first := mark
		if i > 0 {
			first = "  "
		}
		p.add(i == 0, func(width int) []string { return hang(first, "  ", wrap(width-2, span{piece, s.style})) })
	}
}

// pieces cuts a text to the size of blocks, at line breaks where it can.
func pieces(text string) (all []string) {
	for len(text) > maxBlock {
		piece, next := head(text, maxBlock), 0
		if i := strings.LastIndexByte(piece, '\n'); i >= 0 {
			piece, next = piece[:i], 1
		}
		all, text = append(all, piece), text[len(piece)+next:]
	}
	return append(all, text)
}

func (p *pager) lines(i int) []string {
	b := p.blocks[i]
	if b.width != p.width {
		if b.lines, b.width = b.draw(p.width), p.width; b.gap && len(b.lines) > 0 {
			b.lines = slices.Insert(b.lines, 0, "")
		}
	}
	return b.lines
}

// move returns the place n lines on, or back. It stops at the start, and just past the end.
func (p *pager) move(at place, n int) place {
	for at.line += n; at.line < 0; at.line += len(p.lines(at.block)) {
		if at.block--; at.block < 0 {
			return place{}
		}
	}
	for ; at.block < len(p.blocks); at.block++ {
		size := len(p.lines(at.block))
		if at.line < size {
			return at
		}
		at.line -= size
	}
	return place{block: len(p.blocks)}
}

// first returns the top of the window, and whether there is more below it.
func (p *pager) first() (top place, more bool) {
	if p.held {
		// A wider window gives the block fewer lines.
		if p.top.block < len(p.blocks) {
			p.top.line = min(p.top.line, max(len(p.lines(p.top.block))-1, 0))
		}
		if p.move(p.top, p.height).block < len(p.blocks) {
			return p.top, true
		}
	}
	return p.move(place{block: len(p.blocks)}, -p.height), false
}

func (p *pager) scroll(n int) {
	top, _ := p.first()
	p.top, p.held = p.move(top, n), true
	_, p.held = p.first()
}

// view returns up to height lines.
func (p *pager) view() (lines []string, more bool) {
	at, more := p.first()
	for ; at.block < len(p.blocks) && len(lines) < p.height; at = (place{block: at.block + 1}) {
		rest := p.lines(at.block)[at.line:]
		lines = append(lines, rest[:min(len(rest), p.height-len(lines))]...)
	}
	return lines, more
}
