package plugins

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/latency"
	"github.com/forge-wasm/forge-wasm/runtime"
)

const (
	// maxMeasured bounds the tools, models or callers that are counted apart. The rest share others.
	maxMeasured = 4096
	others      = "(other)"
)

// Metrics counts and times the calls to each tool.
type Metrics struct{}

// Snapshot is what has been counted up to one moment.
type Snapshot struct {
	Since time.Time `json:"since"`
	// Tools has those that have been called, in order of name.
	Tools   []ToolMetrics          `json:"tools"`
	Plugins []runtime.PluginStatus `json:"plugins"`
}

// ToolMetrics is one tool's part of a [Snapshot].
type ToolMetrics struct {
	Tool  string `json:"tool"`
	Calls int64  `json:"calls"`
	// Errors counts the calls that failed, by code.
	Errors  map[string]int64 `json:"errors"`
	Latency Latency          `json:"seconds"`
}

// Latency is in seconds. A percentile is the upper end of its bucket, or Max if that is less.
type Latency struct {
	Sum float64 `json:"sum"`
	Max float64 `json:"max"`
	P50 float64 `json:"p50"`
	P95 float64 `json:"p95"`
	P99 float64 `json:"p99"`
}

type recorder struct {
	since time.Time
	mu    sync.Mutex
	tools map[string]*tally
}

type tally struct {
	errors map[string]int64
	times  latency.Histogram
}

func (Metrics) plugin(s *Set, tools []string) runtime.Plugin {
	r := &recorder{since: time.Now(), tools: map[string]*tally{}}
	s.metrics.Store(r)
	return runtime.Plugin{Events: []string{abi.EventToolDone}, Tools: tools, Priority: recordPriority, Hook: r.record}
}

func (r *recorder) record(_ context.Context, e *runtime.Event) (runtime.Verdict, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	name := e.Tool
	if r.tools[name] == nil && len(r.tools) >= maxMeasured {
		name = others
	}
	t := r.tools[name]
	if t == nil {
		t = &tally{errors: map[string]int64{}}
		r.tools[name] = t
	}
	t.times.Add(e.Elapsed)
	if e.Error != nil {
		t.errors[e.Error.Code]++
	}
	return runtime.Verdict{}, nil
}

func (t *tally) latency() Latency {
	h := &t.times
	return Latency{h.Seconds, h.Max.Seconds(), h.Percentile(50).Seconds(), h.Percentile(95).Seconds(), h.Percentile(99).Seconds()}
}

// Snapshot returns a copy of the figures. It has no tools while metrics is off.
func (s *Set) Snapshot() Snapshot {
	all := Snapshot{Tools: []ToolMetrics{}, Plugins: s.rt.Load().Plugins()}
	if r := s.metrics.Load(); r != nil {
		r.mu.Lock()
		all.Since = r.since
		for name, t := range r.tools {
			all.Tools = append(all.Tools, ToolMetrics{name, t.times.Count, maps.Clone(t.errors), t.latency()})
		}
		r.mu.Unlock()
	}
	slices.SortFunc(all.Tools, func(a, b ToolMetrics) int { return cmp.Compare(a.Tool, b.Tool) })
	return all
}
