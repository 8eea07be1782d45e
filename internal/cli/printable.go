package cli

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/termtext"
)

func isControl(r rune) bool { return termtext.IsControl(r) }

func printable(s string) string { return termtext.Printable(s) }

// printableJSON escapes what JSON lets stand in a string, keeping its value.
func printableJSON(s string) string {
	var b strings.Builder
	for _, r := range s {
		if isControl(r) {
			fmt.Fprintf(&b, `\u%04x`, r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// oneLine keeps a guest's text from forging further rows or columns.
func oneLine(s string) string {
	return printable(strings.Join(strings.Fields(s), " "))
}

// summary is oneLine, cut to fit a table.
func summary(s string) string {
	const most = 80
	runes := []rune(oneLine(s))
	if len(runes) > most {
		return string(runes[:most-1]) + "…"
	}
	return string(runes)
}

// printableWriter makes each write printable.
type printableWriter struct{ w io.Writer }

func (p printableWriter) Write(data []byte) (int, error) {
	if _, err := io.WriteString(p.w, printable(string(data))); err != nil {
		return 0, err
	}
	return len(data), nil
}

// isTerminal errs on the safe side: it takes any device for a terminal.
func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := f.Stat()
	return err != nil || info.Mode()&os.ModeCharDevice != 0
}
