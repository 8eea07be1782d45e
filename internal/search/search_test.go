package search

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/runtime"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newRuntime(t *testing.T, policy runtime.Policy, tools ...abi.Tool) *runtime.Runtime {
	rt, err := runtime.New(t.Context(), runtime.Options{Policy: policy})
	must(t, err)
	t.Cleanup(func() { _ = rt.Close() })
	attach(t, rt, "s", tools...)
	return rt
}

// attach adds tools that answer with their arguments.
func attach(t *testing.T, rt *runtime.Runtime, source string, tools ...abi.Tool) {
	must(t, rt.Attach(source, abi.Manifest{Tools: tools}, func(_ context.Context, _ string, body []byte) (abi.Status, []byte, error) {
		return abi.StatusOK, body, nil
	}))
}

func viewOf(t *testing.T, rt *runtime.Runtime, s Settings) *View {
	return New(t.Context(), nil, s).View(rt.View(runtime.Filter{}))
}

func names(tools []runtime.Tool) string {
	var all []string
	for _, t := range tools {
		all = append(all, strings.TrimPrefix(t.Name, "s__"))
	}
	return strings.Join(all, " ")
}

func numbered(n int, description string) (tools []abi.Tool) {
	for i := range n {
		tools = append(tools, abi.Tool{Name: fmt.Sprintf("t%04d", i), Description: fmt.Sprint(description, " ", i)})
	}
	return tools
}

func TestWords(t *testing.T) {
	for text, want := range map[string]string{
		"getHTTPServer_list-URLs.v2": "get http server list urls v 2",
		"What is the sha256 of 42?":  "sha 256",
		"Météo ＡＢＣ ПОГОДА":           "meteo abc погода",
		"查天气API":                     "查 天 查天 气 天气 api",
		"メール 날씨를":                    "メー ール 날씨 씨를",
		"मौसम":                       "मौसम",
		strings.Repeat("x", 65):      "",
	} {
		if got := strings.Join(words(text), " "); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestRanking(t *testing.T) {
	v := viewOf(t, newRuntime(t, runtime.Policy{},
		abi.Tool{Name: "archive", Description: "Keeps an invoice."},
		abi.Tool{Name: "ask", InputSchema: json.RawMessage(`{"type":"object","properties":{"about":{"description":"An invoice"}}}`)},
		abi.Tool{Name: "invoice_new", Description: "Keeps a bill."},
		abi.Tool{Name: "convert", InputSchema: json.RawMessage(`{"type":"object","properties":{"targetUnit":{"items":{"anyOf":[{"enum":["kelvin"]}]}}}}`)},
		abi.Tool{Name: "a", Description: "Zone time."}, abi.Tool{Name: "b", Description: "Time zone."},
		abi.Tool{Name: "who_am_i"}, abi.Tool{Name: "stockquotes"},
		abi.Tool{Name: "zh", Description: "查询城市的天气预报"}, abi.Tool{Name: "ru", Description: "Прогноз погоды"},
	), Settings{})
	for query, want := range map[string]string{
		"my invoices": "invoice_new archive ask", "kelvin": "convert", "units": "convert", "converting": "convert",
		"time zone": "b a", "Who am I?": "who_am_i", "s__a": "a", "stock": "stockquotes", "kelvim": "convert",
		"明天北京天气怎么样": "zh", "какая погода": "ru", "object description": "", "xyzzy": "", "the": "", "": "",
		strings.Repeat(" ", maxQuery) + "kelvin": "",
	} {
		if got := names(v.Search(t.Context(), query, 0)); got != want {
			t.Errorf("%.30q finds %q, want %q", query, got, want)
		}
	}
}

func TestOnlySoMuchOfAToolIsRead(t *testing.T) {
	deep := strings.Repeat(`{"items":`, 20) + `{"description":"deep"}` + strings.Repeat("}", 20)
	got := fieldsOf(runtime.Tool{Name: "s__a_b-0123abcd", Description: strings.Repeat("世", maxField), InputSchema: json.RawMessage(deep)})
	if strings.TrimSpace(got[nameField]) != "s__a_b" || got[descriptionField] != strings.Repeat("世", maxField/3) || got[parameterField] != "" {
		t.Errorf("the fields are %.40q", got)
	}
}

func TestBestIsTheStartOfASort(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		scores := rapid.SliceOf(rapid.SampledFrom([]float32{0, 1, 2, 3})).Draw(t, "scores")
		limit := rapid.IntRange(1, 8).Draw(t, "limit")
		var want []int
		for _, score := range []float32{3, 2, 1} {
			for i := range scores {
				if scores[i] == score && len(want) < limit {
					want = append(want, i)
				}
			}
		}
		if got := new(index).best("", scores, limit); !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func findsItself(t interface{ Fatalf(string, ...any) }, text string) {
	x := &index{tools: []runtime.Tool{{Description: "-"}, {Description: text}}}
	x.fill()
	found := x.best(text, x.scores(text), 5)
	if len(words(clip(text, maxField))) > 0 && !slices.Equal(found, []int{1}) {
		t.Fatalf("%q finds %v", text, found)
	}
}

func TestATextFindsItself(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) { findsItself(t, rapid.String().Draw(t, "text")) })
}

func FuzzATextFindsItself(f *testing.F) {
	f.Add("getHTTPServer 天气 \xff é")
	f.Fuzz(func(t *testing.T, text string) { findsItself(t, clip(text, maxQuery)) })
}

// counting counts the readings of a catalog.
type counting struct {
	*runtime.View
	readings int
}

func (c *counting) Tools() []runtime.Tool {
	c.readings++
	return c.View.Tools()
}

func TestAnIndexIsMadeOnlyForASearchOfNewTools(t *testing.T) {
	rt := newRuntime(t, runtime.Policy{}, abi.Tool{Name: "old", Description: "word"})
	engine, catalog := New(t.Context(), nil, Settings{}), &counting{View: rt.View(runtime.Filter{})}
	v := engine.View(catalog)
	v.Tools()
	_, err := v.Call(t.Context(), &runtime.Request{Name: CallTool, Arguments: map[string]any{"name": "s__old"}})
	must(t, err)
	v.Search(t.Context(), "word", 0)
	v.Search(t.Context(), "word", 0)
	if catalog.readings != 1 {
		t.Errorf("the catalog was read %d times", catalog.readings)
	}
	first := v.index
	must(t, rt.Reconfigure(nil, runtime.Policy{}))
	for _, view := range []*View{v, engine.View(catalog)} {
		if _, x := view.current(); x != first {
			t.Error("the same tools have another index")
		}
	}
	attach(t, rt, "s", abi.Tool{Name: "old", Description: "other"})
	if got := names(v.Search(t.Context(), "other", 0)); got != "old" {
		t.Errorf("after a change it finds %q", got)
	}
	for i := range 2 * keptIndexes {
		engine.indexOf(make([]runtime.Tool, i))
	}
	if len(engine.recent) != keptIndexes {
		t.Errorf("%d indexes are kept", len(engine.recent))
	}
}

func call(t *testing.T, v *View, name, args string) (string, error) {
	result, err := v.Call(t.Context(), &runtime.Request{Name: name, Arguments: json.RawMessage(args), Client: runtime.Client{ID: "me"}})
	if err != nil {
		return "", err
	}
	return result.Content[0].Text, nil
}

func TestCallsTakeTheOnePathWithinTheView(t *testing.T) {
	var seen []string
	rt := newRuntime(t, runtime.Policy{
		VirtualServers: map[string]runtime.VirtualServer{"v": {Tools: []string{"s__in"}}},
		Plugins: []runtime.Plugin{{Name: "spy", Wrap: func(ctx context.Context, c *runtime.Call, next func(context.Context) (*runtime.Result, error)) (*runtime.Result, error) {
			seen = append(seen, c.Tool.Name+" "+c.Caller)
			return next(ctx)
		}}},
	}, abi.Tool{Name: "in", Description: "word", InputSchema: json.RawMessage(`{"type":"object","properties":{"n":{"type":"integer"}}}`)},
		abi.Tool{Name: "out", Description: "word"})
	v := New(t.Context(), nil, Settings{}).View(rt.View(runtime.Filter{Server: "v"}))
	for _, c := range []struct {
		name, args, want string
		err              error
	}{
		{SearchTool, `{"query":"word out","limit":null}`, `{"tools":[{"name":"s__in","source":"s","description":"word","inputSchema":{"type":"object","properties":{"n":{"type":"integer"}}}}]}`, nil},
		{SearchTool, `{"query":"xyzzy","limit":2.0}`, `{"tools":[]}`, nil},
		{SearchTool, ``, "", runtime.ErrInvalidArguments},
		{SearchTool, `{"query":"word","limit":0}`, "", runtime.ErrInvalidArguments},
		{CallTool, `{"name":"s__in","arguments":{"n":9007199254740993}}`, `{"n":9007199254740993}`, nil},
		{CallTool, `{"name":"s__in","arguments":null}`, `{}`, nil},
		{"s__in", `{}`, `{}`, nil},
		{CallTool, `{"name":"s__in","arguments":{"n":"x"}}`, "", runtime.ErrInvalidArguments},
		{CallTool, `{"name":"s__in","n":1}`, "", runtime.ErrInvalidArguments},
		{CallTool, `{"name":"s__out","name":"s__in"}`, "", runtime.ErrInvalidArguments},
		{CallTool, `{"name":"s__in"}` + strings.Repeat(" ", maxArguments), "", runtime.ErrInvalidArguments},
		{CallTool, `{"name":"s__out"}`, "", runtime.ErrNotFound},
		{CallTool, `{"name":"call_tool"}`, "", runtime.ErrNotFound},
		{"s__out", `{}`, "", runtime.ErrNotFound},
	} {
		if got, err := call(t, v, c.name, c.args); got != c.want || !errors.Is(err, c.err) {
			t.Errorf("%s %.60s: %s, %v", c.name, c.args, got, err)
		}
	}
	if want := slices.Repeat([]string{"s__in me"}, 3); !slices.Equal(seen, want) {
		t.Errorf("the plugin saw %q", seen)
	}
}

func TestResultsAreBounded(t *testing.T) {
	rt := newRuntime(t, runtime.Policy{}, numbered(60, "small")...)
	large := numbered(MaxLimit, "large")
	for i := range large {
		large[i].InputSchema = json.RawMessage(`{"type":"object","title":"` + strings.Repeat("x", maxResult/32) + `"}`)
	}
	attach(t, rt, "big", large...)
	v := viewOf(t, rt, Settings{})
	for args, want := range map[string]int{`"small"`: 5, `"small","limit":7`: 7, `"small","limit":1e30`: 50, `"large","limit":50`: 32} {
		got, err := call(t, v, SearchTool, `{"query":`+args+`}`)
		if n := strings.Count(got, `"inputSchema"`); n != want || !json.Valid([]byte(got)) {
			t.Errorf("%s: %d tools, %v", args, n, err)
		}
	}
	if n := len(v.Search(t.Context(), "small", 60)); n != MaxLimit {
		t.Errorf("%d tools", n)
	}
}

func TestToolList(t *testing.T) {
	for n, want := range map[int]string{2: "Has:\n- s__t0000: Two lines 0\n- s__t0001: Two lines 1.", 500: "- s__t0498\n- s__t0499.", 1000: "- s__t0743\nand 256 more."} {
		tools := viewOf(t, newRuntime(t, runtime.Policy{}, numbered(n, "Two\nlines")...), Settings{Description: "Has:\n{{TOOL_LIST}}."}).Tools()
		if got := tools[1].Description; !strings.HasSuffix(got, want) {
			t.Errorf("with %d tools it ends in %q", n, got[max(0, len(got)-60):])
		}
	}
}
