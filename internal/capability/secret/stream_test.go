package secret

import (
	"encoding/base64"
	"maps"
	"math/rand"
	"slices"
	"strings"
	"testing"
)

// inPieces redacts text in pieces of the sizes that size gives.
func inPieces(s *Set, text string, size func() int) string {
	var out []byte
	stream := s.Stream()
	for text != "" {
		n := min(size(), len(text))
		out, text = append(out, stream.Add([]byte(text[:n]))...), text[n:]
	}
	return string(append(out, stream.End()...))
}

func TestAStreamIsRedactedAsTheWhole(t *testing.T) {
	r := rand.New(rand.NewSource(1))
	for _, value := range []string{awkward, "sk-0123456789abcdef", "ab\"\ncd}\n!ef", "a\x00b}c", `%41\n&lt;\\`, "aaaa"} {
		s := loaded(t, value)
		pieces := []string{"\n", "\r\n", "\x00", `"}`, " ", "a", "%", `\`, "&", key, value[:3]}
		for _, name := range slices.Sorted(maps.Keys(spellings)) {
			pieces = append(pieces, spellings[name](value))
		}
		for before := range 3 {
			digits := base64.StdEncoding.EncodeToString([]byte("::"[:before] + value + ":"))
			wrapped := digits[:4] + "\r\n\n" + digits[4:]
			pieces = append(pieces, digits, wrapped, jsonText(digits[:3])+"&#10;\n%0A\n"+digits[3:])
		}
		for range 500 {
			var text string
			for range 8 {
				text += pieces[r.Intn(len(pieces))] + pieces[r.Intn(5)]
			}
			most := 1 + r.Intn(40)
			if got, want := inPieces(s, text, func() int { return 1 + r.Intn(most) }), s.RedactString(text); got != want {
				t.Fatalf("%q in %q:\n got %q\nwant %q", value, text, got, want)
			}
		}
	}
}

func TestWhatAStreamHoldsBackSaysNothingOfTheValue(t *testing.T) {
	for piece, want := range map[string]string{
		"data: {\"a\":\"sk-01\"}\r\n\r\n": "data: {\"a\":\"sk-01\"}\r\n\r\n",
		"one.\nsk-0123":                   "one.\n",
		"SAY c2stMDEy\n":                  "SAY ",
		"\x00\x00\x01sk-":                 "\x00\x00",
	} {
		for _, value := range []string{"sk-0123456789abcdef", "another-value-entirely\n"} {
			if got := loaded(t, value).Stream().Add([]byte(piece)); string(got) != want {
				t.Errorf("with %q, %q gave %q", value, piece, got)
			}
		}
		if got := (*Set)(nil).Stream().Add([]byte(piece)); string(got) != piece {
			t.Errorf("with no secret, %q gave %q", piece, got)
		}
	}
}

func FuzzStream(f *testing.F) {
	f.Add(awkward, "YWFh\nYQ", "&#x\n", uint8(1))
	f.Add("a\"\nb", "}\n", "%61\x00", uint8(3))
	f.Fuzz(func(t *testing.T, value, before, after string, size uint8) {
		// The space around a value is not held back for.
		if value == "" || value != strings.TrimSpace(value) || len(value) > 200 {
			t.Skip()
		}
		s, text := loaded(t, value), before+value+after
		if got, want := inPieces(s, text, func() int { return 1 + int(size) }), s.RedactString(text); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
