package main

import (
	"bytes"
	"fmt"
	"html"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// drawChart draws each row of the page's first table whose ratio says faster or slower,
// on a logarithmic scale.
func drawChart(page []byte) []byte {
	const axis, perDecade, rowHeight, top = 600, 90, 24, 34
	table := regexp.MustCompile(`(?m)(^\|.*\n)+`).Find(page)
	rows := regexp.MustCompile(`(?m)^\| (.*?) \|.*\| \**([\d.]+)× (faster|slower)`).FindAllSubmatch(table, -1)
	var b bytes.Buffer
	height := top + len(rows)*rowHeight + 10
	fmt.Fprintf(&b, `<svg xmlns="http://www.w3.org/2000/svg" width="920" height="%d" font-family="sans-serif" font-size="13" fill="#222">`+"\n", height)
	fmt.Fprintf(&b, `<rect width="100%%" height="100%%" fill="#fff"/><path d="M%d %dV%d" stroke="#222"/>`+"\n", axis, top-6, height-6)
	fmt.Fprintf(&b, `<text x="%d" y="20" text-anchor="end">forge-wasm is slower</text><text x="%d" y="20">faster</text>`+"\n", axis-8, axis+8)
	for i, row := range rows {
		y, width := top+i*rowHeight, int(math.Ceil(perDecade*math.Log10(must(strconv.ParseFloat(string(row[2]), 64)))))
		x, colour, labelAt := axis, "#2a7ab0", axis+width+6
		if string(row[3]) == "slower" {
			x, colour, labelAt = axis-width, "#d1661a", axis+6
		}
		fmt.Fprintf(&b, `<text x="10" y="%d">%s</text><rect x="%d" y="%d" width="%d" height="16" fill="%s"/><text x="%d" y="%[1]d">%[8]s×</text>`+"\n",
			y+13, html.EscapeString(strings.ReplaceAll(string(row[1]), "`", "")), x, y, width, colour, labelAt, row[2])
	}
	b.WriteString("</svg>\n")
	return b.Bytes()
}
