package chat

import (
	"bytes"
	"strings"

	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"
)

// inlines appends the text under parent.
func (d document) inlines(to []span, parent ast.Node, look style) []span {
	for n := parent.FirstChild(); n != nil; n = n.NextSibling() {
		switch n := n.(type) {
		case *ast.Text:
			if n.IsRaw() {
				to = append(to, span{strings.ReplaceAll(string(n.Value(d.source)), "\n", " "), look})
			} else {
				to = append(to, span{decode(n.Value(d.source)), look})
			}
			// A model that breaks a line means it.
			if n.SoftLineBreak() || n.HardLineBreak() {
				to = append(to, span{"\n", look})
			}
		case *ast.CodeSpan:
			to = d.inlines(to, n, look|cyan)
		case *ast.Emphasis:
			to = d.inlines(to, n, look|[...]style{struck, italic, bold}[n.Level])
		case *ast.Link:
			to = d.link(to, n, decode(n.Destination), look)
		case *ast.Image:
			to = d.link(append(to, span{"image: ", look | dim}), n, decode(n.Destination), look)
		case *ast.AutoLink:
			to = append(to, span{string(n.Label(d.source)), look | underline})
		case *ast.RawHTML:
			to = append(to, span{string(n.Segments.Value(d.source)), look})
		default:
			to = d.inlines(to, n, look)
		}
	}
	return to
}

// link shows where it leads, which a terminal's own kind of link would hide.
func (d document) link(to []span, n ast.Node, address string, look style) []span {
	from := len(to)
	to = d.inlines(to, n, look|underline)
	if d.links[address] || address == "" || len(to) == from+1 && to[from].text == address {
		return to
	}
	d.links[address] = true
	return append(to, span{" (" + address + ")", look | dim})
}

// decode resolves backslashes and entities in one pass, so that neither makes the other.
func decode(s []byte) string {
	var out []byte
	for i := 0; i < len(s); i++ {
		if s[i] == '\\' && i+1 < len(s) && util.IsPunct(s[i+1]) {
			i++
		} else if s[i] == '&' {
			rest := s[i+1 : min(len(s), i+40)]
			if end := bytes.IndexAny(rest, `;&\`); end > 0 && rest[end] == ';' {
				resolve := util.ResolveEntityNames
				if rest[0] == '#' {
					resolve = util.ResolveNumericReferences
				}
				out, i = append(out, resolve(s[i:i+end+2])...), i+end+1
				continue
			}
		}
		out = append(out, s[i])
	}
	return string(out)
}

// tildes parses ~~this~~, as emphasis of level 0. One tilde more often means "about".
type tildes struct{}

func (tildes) Trigger() []byte                           { return []byte("~") }
func (tildes) IsDelimiter(b byte) bool                   { return b == '~' }
func (tildes) CanOpenCloser(a, b *parser.Delimiter) bool { return a.Char == b.Char }
func (tildes) OnMatch(int) ast.Node                      { return ast.NewEmphasis(0) }

func (t tildes) Parse(_ ast.Node, r text.Reader, pc parser.Context) ast.Node {
	line, at := r.PeekLine()
	previous := r.PrecendingCharacter()
	if previous == '~' {
		return nil
	}
	pair := parser.ScanDelimiter(line, previous, 2, t)
	if pair == nil || pair.OriginalLength != 2 {
		return nil
	}
	pair.Segment = text.NewSegment(at.Start, at.Start+2)
	pc.PushDelimiter(pair)
	r.Advance(2)
	return pair
}
