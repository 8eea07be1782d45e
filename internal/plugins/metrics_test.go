package plugins

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"maps"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/runtime"
)

func TestMetricsAreReported(t *testing.T) {
	r := with(t, on("metrics", Metrics{}), on("cache", Cache{}))
	report := func() (s Snapshot) {
		must(t, json.Unmarshal(r.call("plugins__metrics", `{}`).Structured, &s))
		return s
	}
	equal(t, len(report().Tools), 0)
	r.call("a__read", `{}`)
	r.call("a__read", `{"fail":"busy"}`)
	equal(t, report().Tools[0].Calls, 2)

	r.reload(on("metrics", Metrics{}))
	s := report()
	equal(t, s.Tools[0].Errors["busy"], 1)
	equal(t, s.Plugins[0].Runs, 4)
	r.reload()
	equal(t, codeOf(r.call("plugins__metrics", `{}`)), "not_found")
	r.reload(on("metrics", Metrics{}))
	equal(t, len(report().Tools), 0)
}

func TestLatencyAndBounds(t *testing.T) {
	r := &recorder{tools: map[string]*tally{}}
	for elapsed, times := range map[time.Duration]int{time.Millisecond: 50, 20 * time.Millisecond: 45, 2 * time.Minute: 5} {
		for range times {
			_, _ = r.record(t.Context(), &runtime.Event{Tool: "t", Elapsed: elapsed})
		}
	}
	l := r.tools["t"].latency()
	equal(t, [...]float64{l.P50, l.P95, l.P99, l.Max}, [...]float64{.001, .025, 120, 120})
	equal(t, maps.Collect(r.tools["t"].times.Buckets())[time.Minute], 95)
	for i := range maxMeasured + 9 {
		_, _ = r.record(t.Context(), &runtime.Event{Tool: strconv.Itoa(i)})
	}
	equal(t, r.tools[others].times.Count, 10)
}

func TestLogging(t *testing.T) {
	for _, arguments := range []bool{false, true} {
		var log bytes.Buffer
		r := newRig(t, runtime.Options{Logger: slog.New(slog.NewTextHandler(&log, nil))},
			on("logging", Logging{Arguments: arguments}), on("guard", Guard{Redact: everything}))
		r.as("me\nforged", "a__read", "{\n"+`"mine":"`+card+strings.Repeat("x", 9000)+`"}`)
		r.call("a__write", `{"fail":"busy"}`)
		must(t, r.rt.Close())
		lines := strings.Split(strings.TrimSpace(log.String()), "\n")
		equal(t, len(lines), 2)
		equal(t, strings.Contains(lines[0], "mine"), arguments)
		equal(t, strings.Contains(lines[0], card) || len(lines[0]) > 3000, false)
		equal(t, strings.Contains(lines[1], "level=WARN msg=call tool=a__write") && strings.Contains(lines[1], "code=busy"), true)
	}
}
