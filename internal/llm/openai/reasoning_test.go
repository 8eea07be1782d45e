package openai

import (
	"encoding/json"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/abi/model"
)

// splitsAlike gives text in pieces of size, and wants what reading it whole gives.
func splitsAlike(t *testing.T, text string, size int) {
	got := map[string]string{}
	tags := thinkTags{emit: func(e model.Event) { got[e.Type] += e.Text }}
	for rest := text; rest != ""; rest = rest[min(size, len(rest)):] {
		tags.write(rest[:min(size, len(rest))])
	}
	tags.flush()
	thought, said := "", text
	trimmed := strings.TrimLeft(text, " \t\r\n")
	if rest, ok := strings.CutPrefix(trimmed, "<think>"); ok && len(text)-len(trimmed) <= maxBlank {
		thought, said, _ = strings.Cut(rest, "</think>")
	}
	if got[model.EventThinking] != thought || got[model.EventText] != said {
		t.Fatalf("%q in pieces of %d gives %q", text, size, got)
	}
}

func TestTagsAreFoundHoweverTheTextIsSplit(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	words := []string{"<think>", "<think>", "</think>", "<", "</thi", "\n", "a", "é", strings.Repeat(" ", 40)}
	for range 5000 {
		var text string
		for range r.IntN(8) {
			text += words[r.IntN(len(words))]
		}
		splitsAlike(t, text, 1+r.IntN(12))
	}
}

func FuzzThinkTags(f *testing.F) {
	f.Add("\n<think>a<</think>b<think>", uint8(2))
	f.Fuzz(func(t *testing.T, text string, size uint8) { splitsAlike(t, text, int(size)+1) })
}

func TestReasoningDetailsAreJoined(t *testing.T) {
	var d details
	for _, delta := range []string{
		`[{"type":"reasoning.text","text":"a","signature":""}]`, `[{"type":"reasoning.text","text":"b"},{"type":"reasoning.text","signature":"s"}]`,
		`[{"type":"reasoning.text","text":"c"},{"type":"reasoning.encrypted","data":"x"},{"type":"reasoning.encrypted","data":"y"}]`,
	} {
		var pieces []map[string]any
		_ = json.Unmarshal([]byte(delta), &pieces)
		d.add(pieces)
	}
	const want = `[{"signature":"s","text":"ab","type":"reasoning.text"},{"text":"c","type":"reasoning.text"},` +
		`{"data":"x","type":"reasoning.encrypted"},{"data":"y","type":"reasoning.encrypted"}]`
	if got := d.signature(); got != want {
		t.Errorf("got %s", got)
	}
}
