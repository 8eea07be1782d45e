package schema

import (
	"errors"
	"fmt"
	"regexp/syntax"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

const (
	// maxPatternSize bounds all of a schema's patterns together, in instructions
	// of 40 bytes. Their text is no measure: a{1000} makes a thousand.
	maxPatternSize = 200_000
	// maxPatternLength bounds parsing, which is quadratic for some text.
	maxPatternLength = 16 << 10
	// A Unicode class copies a table of some kilobytes, and a case-insensitive
	// range is folded one character at a time. Both happen during parsing, so
	// they are priced from the text, in instructions.
	classSize       = 200
	foldedRangeSize = 4000
	maxPatternShown = 120
)

// A pattern is a regular expression in the syntax of Go's regexp package.
type pattern struct {
	source   string
	program  *syntax.Prog
	anchored bool
}

func (p *pattern) quoted() string { return quoteText(p.source, maxPatternShown) }

var (
	// An escaped backslash is matched too, so that the u in \\u is left alone.
	unicodeEscape = lazy.Regexp(`\\\\|\\u[dD][89abAB][[:xdigit:]]{2}\\u[dD][c-fC-F][[:xdigit:]]{2}|\\u[[:xdigit:]]{4}|\\u\{[[:xdigit:]]+\}`)
	foldFlag      = lazy.Regexp(`\(\?[msU]*i`)
	wideRange     = lazy.Regexp(`-(\\x|[^\x00-\x7f])`)
	lookaround    = lazy.Regexp(`^\(\?<?[=!]`)
	backreference = lazy.Regexp(`^\\[1-9k]`)
)

var errPatternsTooLarge = fmt.Errorf("%w: the schema's patterns are too large", ErrTooCostly)

// compilePattern takes the size of the pattern from room.
func compilePattern(source string, room *int) (*pattern, error) {
	if len(source) > maxPatternLength {
		return nil, fmt.Errorf("%w: the pattern has %d bytes, but may have at most %d", ErrTooCostly, len(source), maxPatternLength)
	}
	text := unicodeEscape().ReplaceAllStringFunc(source, translateEscape)
	*room -= classSize * (strings.Count(text, `\p`) + strings.Count(text, `\P`))
	if foldFlag().MatchString(text) {
		*room -= foldedRangeSize * len(wideRange().FindAllStringIndex(text, -1))
	}
	if *room < 0 {
		return nil, errPatternsTooLarge
	}
	tree, err := syntax.Parse(text, syntax.Perl)
	if err != nil {
		return nil, patternError(source, err)
	}
	if *room -= instructions(tree); *room < 0 {
		return nil, errPatternsTooLarge
	}
	program, err := syntax.Compile(tree.Simplify())
	if err != nil {
		return nil, patternError(source, err)
	}
	return &pattern{source, program, program.StartCond()&syntax.EmptyBeginText != 0}, nil
}

// translateEscape turns JavaScript's \uXXXX and \u{X} into Go's \x{X}.
func translateEscape(escape string) string {
	if escape == `\\` {
		return escape
	}
	digits, low, pair := strings.Cut(strings.Trim(escape[2:], "{}"), `\u`)
	if pair {
		// unicodeEscape has checked the digits.
		h, _ := strconv.ParseUint(digits, 16, 16)
		l, _ := strconv.ParseUint(low, 16, 16)
		digits = strconv.FormatInt(int64(utf16.DecodeRune(rune(h), rune(l))), 16)
	}
	return `\x{` + digits + `}`
}

// instructions estimates the size of a program before it is built.
func instructions(tree *syntax.Regexp) int {
	n := 1
	if tree.Op == syntax.OpLiteral {
		n = len(tree.Rune)
	}
	for _, sub := range tree.Sub {
		n += instructions(sub)
	}
	if tree.Op == syntax.OpRepeat {
		n *= max(1, tree.Min, tree.Max)
	}
	return min(n, maxPatternSize+1)
}

func patternError(source string, err error) error {
	reason := "it is not a regular expression"
	if e, ok := errors.AsType[*syntax.Error](err); ok {
		switch {
		case lookaround().MatchString(e.Expr):
			reason = "lookahead and lookbehind are not supported"
		case backreference().MatchString(e.Expr):
			reason = "backreferences are not supported"
		case e.Code == syntax.ErrInvalidRepeatSize:
			reason = "repeat counts must be in order and at most 1000, nested ones multiplied"
		default:
			reason = string(e.Code) + " in " + quote(e.Expr)
		}
	}
	return fmt.Errorf("cannot use the pattern %s: %s", quoteText(source, maxPatternShown), reason)
}
