package model_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/abi/model"
)

type events []model.Event

func (all events) Stream(_ context.Context, _ *model.Request, emit func(model.Event)) error {
	for _, e := range all {
		emit(e)
	}
	return nil
}

var end = model.Event{Type: model.EventStop, Stop: model.StopEnd}

func call(index int, id, name, text string) model.Event {
	return model.Event{Type: model.EventToolCall, Index: index, ID: id, Name: name, Text: text}
}

func TestCallsAreAssembledByIndex(t *testing.T) {
	before := &model.Request{Messages: []model.Message{{Parts: []model.Part{{ID: "old"}}}}}
	r, err := model.Collect(t.Context(), events{
		call(0, "a", "first", `{"x"`), call(1, "b", "second", `{`), call(0, "", "", `:1}`), call(1, "b", "second", `}`),
		call(1, "c", "third", `{}`), call(2, "", "no id", ""), call(3, "a", "repeat", ""), call(4, "old", "reused", ""), end,
	}, before, nil)
	var got []string
	for _, p := range r.Parts {
		got = append(got, fmt.Sprintf("%.5s %s %s", p.ID, p.Name, p.Arguments))
	}
	if want := `a first {"x":1}|b second {}|c third {}|call_ no id |call_ repeat |call_ reused `; err != nil || strings.Join(got, "|") != want || r.Stop != model.StopTools {
		t.Errorf("got %q, %s and %v", got, r.Stop, err)
	}
}

func TestAReplyThatBreaksOffKeepsOnlyItsText(t *testing.T) {
	r, err := model.Collect(t.Context(), events{{Type: model.EventThinking, Text: "hm"}, {Type: model.EventText, Text: "Half"}, call(0, "a", "t", "{}")}, &model.Request{}, nil)
	if !errors.Is(err, model.ErrCut) || len(r.Parts) != 1 || r.Text() != "Half" {
		t.Errorf("got %+v and %v", r, err)
	}
}

func TestAReplyIsBounded(t *testing.T) {
	var many events
	for i := range 257 {
		many = append(many, call(i, "", "t", ""))
	}
	for _, all := range []events{many, {{Type: model.EventText, Text: strings.Repeat("x", 16<<20+1)}}} {
		if _, err := model.Collect(t.Context(), append(all, end), &model.Request{}, nil); !errors.Is(err, model.ErrReply) {
			t.Errorf("got %v", err)
		}
	}
	r, _ := model.Collect(t.Context(), events{{Type: model.EventUsage, Usage: model.Usage{Input: 10, Cached: math.MaxInt, Output: -4}}, end}, &model.Request{}, nil)
	if r.Usage != (model.Usage{Input: 10, Cached: 10}) {
		t.Errorf("got %+v", r.Usage)
	}
}

func TestPrice(t *testing.T) {
	u := model.Usage{Input: 4e6, Cached: 2e6, CacheWrite: 1e6, Output: 1e6, Reasoning: 5e5}
	for p, want := range map[*model.Price]float64{nil: 0, {Input: 2, Output: 10}: 18, {Input: 2, Cached: 0.5, CacheWrite: 3, Output: 10}: 16} {
		if got := p.Of(u); got != want {
			t.Errorf("%+v gave %v", p, got)
		}
	}
}
