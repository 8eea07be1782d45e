package runtime

import (
	"encoding/json"
	"reflect"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/forge-wasm/forge-wasm/abi"
)

func TestEventsEncodeAsWithEncodingJSON(t *testing.T) {
	for typ, fields := range map[reflect.Type]int{reflect.TypeFor[Event](): 9, reflect.TypeFor[Result](): 4, reflect.TypeFor[abi.Content](): 13} {
		if typ.NumField() != fields {
			t.Errorf("%s has a new field; see that encodeEvent keeps it", typ)
		}
	}
	text := rapid.OneOf(rapid.String(), rapid.Map(rapid.SliceOf(rapid.Byte()), func(b []byte) string { return string(b) }))
	rapid.Check(t, func(t *rapid.T) {
		e := &Event{Name: abi.EventToolAfter, Tool: "a__b", Caller: text.Draw(t, "caller"), Arguments: []byte(`{"a": 1}`), Elapsed: time.Duration(rapid.Int64().Draw(t, "elapsed"))}
		if n := rapid.IntRange(-1, 3).Draw(t, "blocks"); n >= 0 {
			e.Result = &Result{Structured: []byte(rapid.SampledFrom([]string{"", "[1]"}).Draw(t, "structured"))}
			for range n {
				c := rapid.SampledFrom([]abi.Content{{Type: "text"}, {Type: "text"}, {Type: "text", Title: "t"}, {Type: "image"}}).Draw(t, "block")
				c.Text = text.Draw(t, "text")
				e.Result.Content = append(e.Result.Content, c)
			}
		}
		var got, want any
		direct, _ := encodeEvent(e)
		usual, _ := json.Marshal(e)
		if json.Unmarshal(direct, &got) != nil || json.Unmarshal(usual, &want) != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %s, want %s", direct, usual)
		}
	})
}
