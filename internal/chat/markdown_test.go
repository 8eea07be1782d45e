package chat

import (
	"flag"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/charmbracelet/x/ansi"
	"pgregory.net/rapid"

	"github.com/forge-wasm/forge-wasm/internal/termtext"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.checks", "300")
	_ = flag.Set("rapid.nofailfile", "true")
	m.Run()
}

func bare(lines []string) string {
	var all []string
	for _, line := range lines {
		all = append(all, strings.TrimRight(ansi.Strip(line), " "))
	}
	return strings.Join(all, "\n")
}

func TestMarkdown(t *testing.T) {
	for _, c := range []struct{ source, want string }{
		{"# Title\nSome *words* that are **too long** for it", "Title\n\nSome words that are too\nlong for it"},
		{"- a\n  - b\n- c\n\n7. d\n7. e", "• a\n  • b\n• c\n\n7. d\n8. e"},
		{"> one\n> two", "│ one\n│ two"},
		{"```go\nif a {\n\t*b*&amp;\n```", "  go\n  if a {\n      *b*&amp;"},
		{"[a](http://b) <http://c>", "a (http://b) http://c"},
		{"[a][1] [b][1]\n\n[1]: /x", "a (/x) b\n\n[1]: /x"},
		{"~~no~~ ~5 `&lt;` &lt; \\&lt;", "no ~5 &lt; < &lt;"},
		{"<b>a</b>\n\n<div>\nb</div>", "<b>a</b>\n\n<div>\nb</div>"},
		{"So:\n| a | n |\n|---|--:|\n| 世界 | 10 |\n| `\\|` | 2 |", "So:\n\na    │  n\n─────┼───\n世界 │ 10\n|    │  2"},
		{strings.Repeat("世", 13), strings.Repeat("世", 12) + "\n世"},
		{strings.Repeat(">", 72), strings.Repeat(strings.Repeat(">", 24)+"\n", 3)[:74]},
		{"\x1b[2J&#27;&#x9b;&#x202e;", `\x1b[2J\x1b\u009b\u202e`},
		{"&rlm;\xff\u200b", `\u200f\xff\u200b`},
	} {
		if got := bare(markdown(c.source, 24)); got != c.want {
			t.Errorf("%q gave\n%s\nwant\n%s", c.source, got, c.want)
		}
	}
	if got, want := markdown("**a** ~~b~~ `c`", 24)[0], "\x1b[1ma\x1b[m \x1b[9mb\x1b[m \x1b[36mc\x1b[m"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// ours matches what [style.paint] writes, which never conceals or blinks.
var ours = regexp.MustCompile("\x1b\\[(([12349]|3[1-6]);?)*m")

// checkScreens puts text in each place that shows any, and looks at the screen.
func checkScreens(t interface{ Fatalf(string, ...any) }, text string, width, height int) {
	c := &chat{width: width, height: height}
	c.begin(nil)
	look := func(what string) {
		lines, _ := c.screen()
		if len(lines) > height {
			t.Fatalf("%s: %d lines in a height of %d", what, len(lines), height)
		}
		for i := range c.log.blocks {
			if c.fits() && c.question == nil {
				lines = append(lines, c.log.lines(i)...)
			}
		}
		for _, line := range lines {
			rest := ours.ReplaceAllString(line, "")
			if !utf8.ValidString(rest) || strings.ContainsFunc(rest, termtext.IsControl) || strings.ContainsAny(rest, "\n\t") {
				t.Fatalf("%s: %q is not safe", what, line)
			}
			if widthOf(line) > width {
				t.Fatalf("%s: %q is wider than %d", what, line, width)
			}
		}
	}
	edit := callOf("fs__edit", map[string]any{"path": text, text: 1, "old_text": text, "new_text": "a\n" + text})
	other := &agent.Call{Tool: text, Arguments: []byte(text)}
	for _, e := range []agent.Event{
		{Type: agent.EventText}, {Type: agent.EventThinking, Agent: text}, {Type: agent.EventNotice},
		{Type: agent.EventToolCall, Call: edit}, {Type: agent.EventToolResult, Call: edit},
		{Type: agent.EventToolCall, Call: other}, {Type: agent.EventToolProgress, Call: other},
	} {
		e.Text = text
		c.event(e)
	}
	c.log.list(text, []choice{{text, text}})
	c.status = agent.Status{Model: "m" + text, Context: 5, ContextSize: 9, Cost: 1}
	c.paste(text)
	look("the transcript")
	for _, call := range []*agent.Call{edit, other} {
		c.question = newQuestion(*call)
		c.question.ready = call == edit
		look("a question")
	}
}

var fragments = []string{
	"word", " ", "\n", "\n\n", "\r", "\t", "# ", "> ", "- ", "123456789. ", "```", "    ", "*", "**", "~~", "`", "[", "](", ")", "![", "<", ">",
	"\n|a|b|\n|-|:-:|\n", "|", "---", "\\", "世界", "👩‍👩‍👧‍👦", "❤️", "🇯🇵", "e\u0301", "\u0301", "\u200d", "\ufe0f", "क्षि", "\u0600",
	"\x1b[8m", "\x1b]0;t\a", "\u009b", "\u202e", "\u2028", "\xff", "\x00", "&#27;[8m", "&#x202e;", "&NewLine;", "&Tab;", "&#13;", "&",
}

func TestScreenIsSafeAndFits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := strings.Join(rapid.SliceOfN(rapid.SampledFrom(fragments), 0, 60).Draw(t, "text"), "")
		checkScreens(t, text, rapid.IntRange(minWidth-2, 60).Draw(t, "width"), rapid.IntRange(minHeight-1, 30).Draw(t, "height"))
	})
}

func FuzzScreen(f *testing.F) {
	f.Add(strings.Join(fragments, ""), uint8(24))
	f.Add(strings.Repeat("> 1. ", 20)+"```\n世", uint8(30))
	f.Add("a|b\n-|-\n👩‍👩‍👧‍👦|&#27;[8m", uint8(1))
	f.Fuzz(func(t *testing.T, text string, width uint8) { checkScreens(t, head(text, 2*maxBlock), int(width), 20) })
}

func TestLongReplyIsDrawnOnlyWhereItShows(t *testing.T) {
	for name, unit := range map[string]string{"paragraphs": "Some **words**.\n\n", "one line": "世界 ", "nesting": "> ", "code": "```\n*a*\n"} {
		drawn := 0
		p := &pager{width: 80, height: 24}
		text := &prose{to: p, draw: func(text string, width int) []string {
			drawn += len(text)
			return fold(width, span{text, plain})
		}}
		text.write(strings.Repeat(unit, 2<<20/len(unit)))
		for _, p.width = range []int{80, 40} {
			if lines, _ := p.view(); len(lines) != 24 {
				t.Errorf("%s: %d lines", name, len(lines))
			}
		}
		if drawn > 4*maxBlock {
			t.Errorf("%s: %d bytes were drawn for two screens", name, drawn)
		}
	}
}

func TestCuttingIntoBlocksDoesNotShow(t *testing.T) {
	var source strings.Builder
	for i := range 400 {
		fmt.Fprintf(&source, "Paragraph **%d** is here.\n\n", i)
	}
	source.WriteString("```\n" + strings.Repeat("# *code*\n\nmore\n", 1500) + "```\n\nThe *end*.")
	p := &pager{width: 40, height: 1 << 20}
	text := &prose{to: p, draw: markdown}
	for rest := source.String(); rest != ""; rest = rest[min(7, len(rest)):] {
		text.write(head(rest, 7))
	}
	got, _ := p.view()
	if len(p.blocks) < 4 || bare(got[1:]) != bare(markdown(source.String(), 40)) {
		t.Errorf("%d blocks look different from the whole", len(p.blocks))
	}
}

func BenchmarkStream(b *testing.B) {
	for name, unit := range map[string]string{"prose": "Some **words** and `code`, 世界.\n\n", "line": "a", "quotes": ">", "links": "[a](", "stars": "*a _"} {
		b.Run(name, func(b *testing.B) {
			c := &chat{width: 100, height: 40}
			c.begin(nil)
			c.event(agent.Event{Type: agent.EventText, Text: strings.Repeat(unit, 8<<20/len(unit))})
			for b.Loop() {
				c.event(agent.Event{Type: agent.EventText, Text: strings.Repeat(unit, 64/len(unit))})
				c.screen()
			}
		})
	}
}
