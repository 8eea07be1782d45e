package chat

import (
	"fmt"
	"strings"

	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"
)

const (
	// narrowest is the width at which nesting stops indenting.
	narrowest = 14
	// maxNesting bounds the lists and quotes that a line opens. Parsing takes the square of it.
	maxNesting = 64
)

// document is a piece of Markdown on its way to being lines.
type document struct {
	source []byte
	// links are those shown so far. A short reference can repeat a long one many times.
	links map[string]bool
}

// newParser leaves out goldmark's extension package, which compiles patterns as every command starts.
func newParser(blocks ...util.PrioritizedValue) parser.Parser {
	return parser.NewParser(
		parser.WithBlockParsers(blocks...),
		parser.WithInlineParsers(append(parser.DefaultInlineParsers(), util.Prioritized(tildes{}, 500))...),
		parser.WithParagraphTransformers(parser.DefaultParagraphTransformers()...),
	)
}

func markdown(source string, width int) []string {
	for line := range strings.Lines(source) {
		marks := line[:len(line)-len(strings.TrimLeft(line, ">-+*.)0123456789 \t"))]
		if strings.Count(marks, ">")+len(strings.Fields(marks)) > maxNesting {
			return wrap(width, span{source, plain})
		}
	}
	d := document{[]byte(source), map[string]bool{}}
	return d.blocks(newParser(parser.DefaultBlockParsers()...).Parse(text.NewReader(d.source)), width, true)
}

func (d document) blocks(parent ast.Node, width int, spaced bool) (lines []string) {
	for n := parent.FirstChild(); n != nil; n = n.NextSibling() {
		more := d.block(n, width)
		if spaced && len(lines) > 0 && len(more) > 0 {
			lines = append(lines, "")
		}
		lines = append(lines, more...)
	}
	return lines
}

func (d document) block(n ast.Node, width int) []string {
	switch n := n.(type) {
	case *ast.Heading:
		look := bold
		if n.Level <= 2 {
			look |= magenta
		}
		return wrap(width, d.inlines(nil, n, look)...)
	case *ast.Paragraph, *ast.TextBlock:
		if lines := d.table(strings.Split(d.raw(n), "\n"), width); lines != nil {
			return lines
		} else if n.HasChildren() {
			return wrap(width, d.inlines(nil, n, plain)...)
		}
		return nil
	case *ast.ThematicBreak:
		return []string{dim.paint(strings.Repeat("─", width))}
	case *ast.Blockquote:
		if width < narrowest+2 {
			return d.blocks(n, width, true)
		}
		return hang(dim.paint("│ "), dim.paint("│ "), d.blocks(n, width-2, true))
	case *ast.List:
		return d.list(n, width)
	case *ast.FencedCodeBlock:
		var lines []string
		if language := n.Language(d.source); len(language) > 0 {
			lines = []string{clip(width-2, span{string(language), dim})}
		}
		return hang("  ", "  ", append(lines, fold(width-2, span{d.raw(n), cyan})...))
	case *ast.CodeBlock:
		return hang("  ", "  ", fold(width-2, span{d.raw(n), cyan}))
	case *ast.HTMLBlock:
		source := string(n.Lines().Value(d.source))
		if n.HasClosure() {
			source += string(n.ClosureLine.Value(d.source))
		}
		return fold(width, span{strings.TrimRight(source, "\r\n"), plain})
	}
	return fold(width, span{d.raw(n), dim})
}

func (d document) raw(n ast.Node) string {
	return strings.TrimRight(string(n.Lines().Value(d.source)), "\r\n")
}

func (d document) list(n *ast.List, width int) (lines []string) {
	for item, number := n.FirstChild(), n.Start; item != nil; item, number = item.NextSibling(), number+1 {
		mark := "• "
		if n.IsOrdered() {
			mark = fmt.Sprintf("%d. ", number)
		}
		if !n.IsTight && len(lines) > 0 {
			lines = append(lines, "")
		}
		indent := widthOf(mark)
		if width-indent < narrowest {
			mark, indent = "", 0
		}
		body := d.blocks(item, width-indent, !n.IsTight)
		if len(body) == 0 {
			body = []string{""}
		}
		lines = append(lines, hang(mark, spaces(indent), body)...)
	}
	return lines
}
