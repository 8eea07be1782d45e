package chat

import (
	"slices"
	"strings"

	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"
)

// table draws a paragraph that ends in a table. It returns nil for any other, and for one
// with more columns than fit.
func (d document) table(source []string, width int) []string {
	at := slices.IndexFunc(source, func(line string) bool {
		return strings.Contains(line, "|") && strings.Contains(line, "-") && strings.Trim(line, "|-: \t\r") == ""
	})
	if at < 1 {
		return nil
	}
	rules := columns(source[at])
	room := width - 3*(len(rules)-1)
	if len(columns(source[at-1])) != len(rules) || room < 4*len(rules) {
		return nil
	}
	inline := newParser(util.Prioritized(parser.NewParagraphParser(), 0))
	parse := func(source string, look style) []span {
		part := document{[]byte(source), d.links}
		return part.inlines(nil, inline.Parse(text.NewReader(part.source)), look)
	}

	var rows [][][]span
	widths, look := make([]int, len(rules)), bold
	for _, line := range slices.Concat(source[at-1:at], source[at+1:]) {
		texts, row := columns(line), make([][]span, len(rules))
		if last := len(rules) - 1; len(texts) > len(rules) {
			texts = append(texts[:last], strings.Join(texts[last:], " | "))
		}
		for i, s := range texts {
			row[i] = parse(s, look)
			need := 0
			for _, c := range cellsOf(row[i]...) {
				need += c.width
			}
			widths[i] = max(widths[i], min(need, room))
		}
		rows, look = append(rows, row), plain
	}
	for i := range widths {
		widths[i] = max(widths[i], 1)
		room -= widths[i]
	}
	for ; room < 0; room++ {
		widths[slices.Index(widths, slices.Max(widths))]--
	}

	var lines, under []string
	if at > 1 {
		lines = append(wrap(width, parse(strings.Join(source[:at-1], "\n"), plain)...), "")
	}
	for _, w := range widths {
		under = append(under, strings.Repeat("─", w))
	}
	lines = append(append(lines, tableRow(rows[0], widths, rules)...), dim.paint(strings.Join(under, "─┼─")))
	for _, row := range rows[1:] {
		lines = append(lines, tableRow(row, widths, rules)...)
	}
	return lines
}

func tableRow(row [][]span, widths []int, rules []string) (lines []string) {
	wrapped, height := make([][]string, len(row)), 0
	for i := range row {
		wrapped[i] = wrap(widths[i], row[i]...)
		height = max(height, len(wrapped[i]))
	}
	for y := range height {
		parts := make([]string, len(row))
		for i, lines := range wrapped {
			if y < len(lines) {
				parts[i] = lines[y]
			}
			spare, left := widths[i]-widthOf(parts[i]), 0
			if strings.HasSuffix(rules[i], ":") {
				if left = spare; strings.HasPrefix(rules[i], ":") {
					left /= 2
				}
			}
			parts[i] = spaces(left) + parts[i] + spaces(spare-left)
		}
		lines = append(lines, strings.Join(parts, dim.paint(" │ ")))
	}
	return lines
}

// columns splits a row at each bar that has no backslash.
func columns(line string) (all []string) {
	line = strings.TrimPrefix(strings.TrimSpace(line), "|")
	for start, i := 0, 0; start < len(line); i++ {
		if i == len(line) || line[i] == '|' && (i == 0 || line[i-1] != '\\') {
			all, start = append(all, strings.ReplaceAll(strings.TrimSpace(line[start:i]), `\|`, "|")), i+1
		}
	}
	return all
}
