//go:build interop && linux

package soak

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// gauges are what must stay flat. The slack is for what the server may rightly hold for
// a while: idle instances and connections, and the code of replaced modules.
var gauges = []struct {
	name, metric string
	unit, slack  float64
}{
	{"resident memory, MiB", "process_resident_memory_bytes", 1 << 20, 64},
	{"Go heap, MiB", "go_memstats_heap_alloc_bytes", 1 << 20, 16},
	{"mappings", mappings, 1, 100},
	{"descriptors", "process_open_fds", 1, 20},
	{"goroutines", "go_goroutines", 1, 30},
}

const mappings = "mappings"

// A sample has the server's metrics, by name and labels, and its number of mappings.
type sample map[string]float64

func (s *soak) sample() (sample, error) {
	text := s.server.Do("GET", "/metrics", nil)
	if !strings.HasPrefix(text, "200 ") {
		return nil, fmt.Errorf("reading the metrics: %.300s", text)
	}
	maps, err := os.ReadFile(fmt.Sprintf("/proc/%d/maps", s.pid))
	got := sample{mappings: float64(bytes.Count(maps, []byte("\n")))}
	for line := range strings.Lines(text) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), " ")
		if n, err := strconv.ParseFloat(value, 64); err == nil {
			got[name] = n
		}
	}
	for _, g := range gauges {
		if got[g.metric] == 0 {
			return nil, fmt.Errorf("the server has no %s", g.metric)
		}
	}
	return got, err
}

// watch samples the second fifth of the run, and the last.
func (s *soak) watch(over context.Context, length time.Duration) (early, late []sample, err error) {
	const samples = 100
	began := time.Now()
	for i := range samples {
		// A sampler that falls behind goes on after the load, so both windows are always full.
		select {
		case <-time.After(time.Until(began.Add(length / samples * time.Duration(i)))):
		case <-over.Done():
		}
		got, err := s.sample()
		switch fifth := i * 5 / samples; {
		case err != nil:
			return nil, nil, err
		case fifth == 1:
			early = append(early, got)
		case fifth == 4:
			late = append(late, got)
		}
	}
	return early, late, nil
}

// settled is the shortest run whose early window finds the server's pools and caches filled.
const settled = 5 * time.Minute

// judge compares the least of the late window with that of the early one, or in a short run
// with its median. A busy machine makes peaks, but only a leak lifts every sample.
func judge(t *testing.T, early, late []sample) {
	table := fmt.Sprintf("%-22s%18s%18s%8s\n", "least/median/most", "early", "late", "slack")
	for _, g := range gauges {
		spread := func(window []sample) (least, median float64, text string) {
			var values []float64
			for _, s := range window {
				values = append(values, s[g.metric]/g.unit)
			}
			slices.Sort(values)
			least, median = values[0], values[len(values)/2]
			return least, median, fmt.Sprintf("%.0f/%.0f/%.0f", least, median, values[len(values)-1])
		}
		floor, usual, before := spread(early)
		if *soakTime >= settled {
			usual = floor
		}
		least, _, after := spread(late)
		table += fmt.Sprintf("%-22s%18s%18s%8.0f\n", g.name, before, after, g.slack)
		if least > usual+g.slack {
			t.Errorf("not flat: %s went from about %.0f to at least %.0f", g.name, usual, least)
		}
	}
	t.Log("\n" + table)
}

// checkCanceled has the server account for every call whose client left.
func (s *soak) checkCanceled(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	for what, left := range s.counts {
		if tool, ok := strings.CutPrefix(what, "left in mid-call: "); ok {
			must(t, until(ctx, fmt.Sprintf("%d calls of %s to be canceled", left, tool), func() (bool, error) {
				got, err := s.sample()
				return got[fmt.Sprintf(`forge_wasm_calls_total{outcome="canceled",tool=%q}`, tool)] == float64(left), err
			}))
		}
	}
}

// cpuTime is zero if the server has gone, which the actors report.
func (s *soak) cpuTime() time.Duration {
	got, _ := s.sample()
	return time.Duration(got["process_cpu_seconds_total"] * float64(time.Second))
}
