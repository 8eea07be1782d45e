package typed_test

import (
	"context"
	"encoding/json"
	"errors"
	"math/big"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/forge-wasm/forge-wasm/internal/typed"
)

type leaf struct {
	N    int      `json:"n" default:"7"`
	Tags []string `json:"tags" default:"[\"a\"]"`
}

type nested struct {
	Name    string          `json:"name" default:"a \"b\""`
	Value   leaf            `json:"value,omitzero"`
	Pointer *leaf           `json:"pointer"`
	Preset  *leaf           `json:"preset" default:"{\"n\": 1e1}"`
	List    []leaf          `json:"list,omitempty"`
	Map     map[string]leaf `json:"map,omitempty"`
	Array   [1]leaf         `json:"array,omitzero"`
	Raw     json.RawMessage `json:"raw,omitempty"`
}

func TestDefaults(t *testing.T) {
	a := []string{"a"}
	for args, want := range map[string]nested{
		``: {Name: `a "b"`, Value: leaf{7, a}, Preset: &leaf{10, a}, Array: [1]leaf{{7, a}}},
		`{"NAME":"", "value":{"\u006e":0}, "pointer":{}, "preset":null, "list":[{},{"tags":[]}],
		  "map":{"k\"}":{"n":2}}, "array":[{"tags":null}], "raw":{"z": 1.0, "a":[ ]}}`: {
			Value: leaf{0, a}, Pointer: &leaf{7, a}, List: []leaf{{7, a}, {7, []string{}}},
			Map: map[string]leaf{`k"}`: {2, a}}, Array: [1]leaf{{7, nil}}, Raw: []byte(`{"z": 1.0, "a":[ ]}`),
		},
	} {
		if diff := cmp.Diff(want, call[nested](t, args)); diff != "" {
			t.Errorf("%s:\n%s", args, diff)
		}
	}
	if got := call[*tree](t, `{"kids":[{"next":{}}]}`); got.Kids[0].Next.Weight != 1 {
		t.Errorf("recursive: got %+v", got.Kids[0].Next)
	}
}

func TestCallsDoNotShareDefaults(t *testing.T) {
	f := echo[leaf](t)
	for range 2 {
		out, err := f.Call(t.Context(), []byte("null"))
		if err != nil || out.(leaf).Tags[0] != "a" {
			t.Fatalf("got %v, %v", out, err)
		}
		out.(leaf).Tags[0] = "changed"
	}
}

func TestNumbersStayExact(t *testing.T) {
	type in struct {
		I   []int64
		U   uint
		Big *big.Int
		Any any
	}
	got := call[in](t, `{"I":[3.0,1e3,-12.50E+1,1500e-2,0e99999999999,9007199254740993.0],"U":-0,"Big":1.5e30,"Any":[9007199254740993,2.0]}`)
	if diff := cmp.Diff([]int64{3, 1000, -125, 15, 0, 9007199254740993}, got.I); diff != "" {
		t.Error(diff)
	}
	if got.Big.String() != "15"+strings.Repeat("0", 29) {
		t.Errorf("Big = %v", got.Big)
	}
	if diff := cmp.Diff([]any{json.Number("9007199254740993"), json.Number("2.0")}, got.Any); diff != "" {
		t.Error(diff)
	}
}

type tally struct{ Decoded int }

func (c *tally) UnmarshalJSON([]byte) error { c.Decoded++; return nil }

func TestASecondDecodeStartsFromZero(t *testing.T) {
	got := call[struct {
		Tally tally
		N     int
	}](t, `{"Tally":1,"N":1.0}`)
	if got.Tally.Decoded != 1 {
		t.Errorf("got %+v", got)
	}
}

type awkward struct {
	Items []struct {
		Count uint8 `json:"count"`
	} `json:"items"`
	Levels map[string]level `json:"levels"`
	ByID   map[uint8]bool   `json:"by_id"`
	When   time.Time        `json:"when"`
	Data   []byte           `json:"data"`
	ID     int8             `json:"id,string"`
	Big    *big.Int         `json:"big"`
	Any    any              `json:"any"`
	Tree   *tree            `json:"tree"`
}

func TestArgumentErrors(t *testing.T) {
	f := echo[awkward](t)
	for args, want := range map[string]string{
		`{"x":[1],"items":[{"count":1.0},{"count":256}]}`: "argument items[1].count: expected an integer from 0 to 255, got 256",
		`{"items":[{"count":1.5}]}`:                       "argument items[0].count: expected an integer from 0 to 255, got 1.5",
		`{"items":{}}`:                                    "argument items: expected an array, got {}",
		`{"levels":{"a":"high"}}`:                         "argument levels.a: no such level",
		`{"by_id":{"300":true}}`:                          `argument by_id.300: as a key: expected a string that holds an integer from 0 to 255, got "300"`,
		`{"when":"today"}`:                                `argument when: expected a time such as 2006-01-02T15:04:05Z, got "today"`,
		`{"data":"` + strings.Repeat("!", 99) + `"}`:      `argument data: expected a base64 string, got "` + strings.Repeat("!", 59) + "...",
		`{"id":5}`:      "argument id: expected a string that holds an integer from -128 to 127, got 5",
		`{"big":1e400}`: "argument big: expected an integer, got 1e400",
		`[]`:            "arguments: expected an object, got []",
		`{"id":`:        "arguments: not JSON: unexpected end of JSON input",
	} {
		_, err := f.Call(t.Context(), []byte(args))
		if _, ok := errors.AsType[*typed.ArgumentError](err); !ok || err.Error() != want {
			t.Errorf("%s:\ngot  %v\nwant %s", args, err, want)
		}
	}
	if _, err := f.Call(t.Context(), []byte(`{"levels":{"a":""}}`)); !errors.Is(err, errLevel) {
		t.Errorf("the cause is lost: %v", err)
	}
	if _, err := echo[map[string]any](t).Call(t.Context(), []byte(`{} {}`)); err == nil {
		t.Error("text after the arguments was accepted")
	}
}

func TestFailuresBecomeErrors(t *testing.T) {
	f, err := typed.Wrap(func(_ context.Context, in struct{ Panic bool }) (string, error) {
		if in.Panic {
			panic("boom")
		}
		return "partial", errLevel
	})
	if err != nil {
		t.Fatal(err)
	}
	if out, err := f.Call(t.Context(), nil); out != nil || !errors.Is(err, errLevel) {
		t.Errorf("got %v, %v", out, err)
	}
	if _, err := f.Call(t.Context(), []byte(`{"Panic":true}`)); err == nil || err.Error() != "panic: boom" {
		t.Errorf("got %v", err)
	}
	f = echo[explosive](t)
	f.Warm()
	if _, err := f.Call(t.Context(), nil); err == nil || err.Error() != "panic: unmarshal" {
		t.Errorf("got %v", err)
	}
	if _, err := f.Encode(explosive{}); err == nil || err.Error() != "panic: marshal" {
		t.Errorf("got %v", err)
	}
}

func TestWarmLeavesNothingForTheFirstCall(t *testing.T) {
	type wideIn struct{ A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P *int }
	type wideOut wideIn
	type in struct{ Nested []wideIn }
	type out struct{ Nested map[string]wideOut }
	f, err := wrap[in, out]()
	if err != nil {
		t.Fatal(err)
	}
	f.Warm()
	allocations := func() int {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		result, err := f.Call(context.Background(), []byte(`{"Nested":[{}]}`))
		if err == nil {
			_, err = f.Encode(result)
		}
		runtime.ReadMemStats(&after)
		if err != nil {
			t.Fatal(err)
		}
		return int(after.Mallocs - before.Mallocs)
	}
	// A cold codec for either type takes over a hundred; the slack is for pools.
	if first, second := allocations(), allocations(); first > second+40 {
		t.Errorf("the first call made %d allocations, and the second %d", first, second)
	}
}

func FuzzCall(f *testing.F) {
	f.Add(`{"items":[{"count":1e1}],"levels":{"a":"L1"},"by_id":{"1":true},"id":"1","any":{"a\"":[]},"tree":{"kids":[{}]}}`)
	f.Add(`{"big":-0.0e-1,"data":"AA==","when":null,"id":""}`)
	tool := echo[awkward](f)
	f.Fuzz(func(t *testing.T, args string) {
		_, err := tool.Call(t.Context(), []byte(args))
		if _, ok := errors.AsType[*typed.ArgumentError](err); err != nil && !ok {
			t.Fatal(err)
		}
		if err != nil && strings.HasPrefix(args, "{") && json.Unmarshal([]byte(args), new(awkward)) == nil {
			t.Fatalf("refused what encoding/json takes: %v", err)
		}
	})
}

func BenchmarkCall(b *testing.B) {
	f := echo[struct {
		Text string `json:"text"`
	}](b)
	args := []byte(`{"text":"the quick brown fox"}`)
	b.ReportAllocs()
	for b.Loop() {
		out, err := f.Call(context.Background(), args)
		if err == nil {
			_, err = f.Encode(out)
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}

func TestNullArgumentsFillAPointer(t *testing.T) {
	for _, args := range []string{"null", " null\n", ""} {
		if got := call[*leaf](t, args); got == nil || got.N != 7 {
			t.Errorf("%q gave %+v", args, got)
		}
	}
}
