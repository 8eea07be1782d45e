package plugins

import (
	"cmp"
	"encoding/json"
	"regexp"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

const (
	marker = "[redacted]"
	// maxPasses bounds the search of a text in which each redaction uncovers a match.
	maxPasses = 8
	// maxNesting bounds how far JSON is followed into the strings of JSON.
	maxNesting = 4
)

// Redaction says what to hide. Applying it twice is the same as applying it once.
type Redaction struct {
	Cards, Emails bool
	Patterns      []*regexp.Regexp
}

// IsZero reports whether it hides nothing.
func (r Redaction) IsZero() bool { return !r.Cards && !r.Emails && len(r.Patterns) == 0 }

var (
	emailPattern  = lazy.Regexp(`[\pL\pN_][\pL\pM\pN._%+'-]*@(?:[\pL\pM\pN-]+\.)+\pL[\pL\pM]+`)
	markerPattern = lazy.Regexp(regexp.QuoteMeta(marker))
)

func (r Redaction) text(text string) string { return r.nested(text, 0) }

// nested reads a text that is JSON as JSON, whose escapes would hide a match.
func (r Redaction) nested(text string, depth int) string {
	if r.IsZero() {
		return text
	}
	if start := strings.TrimLeft(text, " \t\r\n"); depth < maxNesting && start != "" && strings.Contains(`{["`, start[:1]) && json.Valid([]byte(text)) {
		text = r.document(text, depth+1)
		r = Redaction{Patterns: r.Patterns} // only these can span a key and its value
	}
	return r.plain(text)
}

func (r Redaction) plain(text string) string {
	for range maxPasses {
		redacted := r.pass(text)
		if redacted == text {
			return text
		}
		text = redacted
	}
	return marker
}

func (r Redaction) pass(text string) string {
	var spans [][]int
	if r.Cards {
		spans = cardSpans(text)
	}
	if r.Emails && strings.Contains(text, "@") {
		spans = append(spans, emailPattern().FindAllStringIndex(text, -1)...)
	}
	for _, pattern := range r.Patterns {
		spans = append(spans, pattern.FindAllStringIndex(text, -1)...)
	}
	if spans = slices.DeleteFunc(spans, func(s []int) bool { return s[0] == s[1] }); len(spans) == 0 {
		return text
	}
	// A marker swallows the matches inside it, as any span does those that overlap it.
	spans = append(spans, markerPattern().FindAllStringIndex(text, -1)...)
	slices.SortFunc(spans, func(a, b []int) int { return cmp.Compare(a[0], b[0]) })
	var out strings.Builder
	done := 0
	for _, span := range spans {
		if span[0] >= done {
			out.WriteString(text[done:span[0]])
			out.WriteString(marker)
		}
		done = max(done, span[1])
	}
	return out.String() + text[done:]
}

// cardSpans finds 13 to 19 digits that pass the Luhn check, whole or in groups. They
// start with 2 to 6, as the cards of banks do and timestamps do not. Every group may
// begin one, so that a number beside a card does not hide it.
func cardSpans(text string) (spans [][]int) {
	for start := range len(text) {
		if text[start] < '2' || text[start] > '6' || start > 0 && isDigit(text[start-1]) {
			continue
		}
		fraction := start > 1 && text[start-1] == '.' && isDigit(text[start-2])
		digits := make([]byte, 0, 20)
		for at, groups := start, 1; ; groups++ {
			from := at
			for ; at < len(text) && isDigit(text[at]) && len(digits) < 20; at++ {
				digits = append(digits, text[at]-'0')
			}
			if at == from || len(digits) > 19 {
				break
			}
			if len(digits) >= 13 && luhn(digits) && (groups > 1 || !fraction) {
				spans = append(spans, []int{start, at})
			}
			gap := separatorSize(text[at:])
			if at-from < 4 || gap == 0 {
				break
			}
			at += gap
		}
	}
	return spans
}

func isDigit(b byte) bool { return '0' <= b && b <= '9' }

var separators = []string{" - ", "  ", " ", "-", ".", "\t", "\u00a0", "\u2009", "\u202f", "\u2011", "\u2013"}

func separatorSize(text string) int {
	for _, s := range separators {
		if strings.HasPrefix(text, s) {
			return len(s)
		}
	}
	return 0
}

func luhn(digits []byte) bool {
	sum := 0
	for i, d := range digits {
		if (len(digits)-i)%2 == 0 {
			d = d*2%10 + d/5
		}
		sum += int(d)
	}
	return sum%10 == 0
}
