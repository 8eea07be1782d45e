package main

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"
)

const (
	rounds    = 15
	roundTime = 100 * time.Millisecond
)

// subject is one of the things compared. Each run checks its own answer.
type subject struct {
	name string
	run  func()
}

// compare prints and returns each subject's time for one run: the median, over
// the rounds, of a round's mean. Rounds take turns, so that all subjects meet the
// same noise, and means keep garbage collection in the figure.
func compare(subjects ...subject) []float64 { return compareOver(rounds, roundTime, subjects...) }

func compareOver(rounds int, roundTime time.Duration, subjects ...subject) []float64 {
	samples := make([][]float64, len(subjects))
	for round := range rounds + 1 {
		for i, s := range subjects {
			start, n := time.Now(), 0
			for ; n == 0 || time.Since(start) < roundTime; n++ {
				s.run()
			}
			if round > 0 { // the first warms up
				samples[i] = append(samples[i], float64(time.Since(start))/float64(n))
			}
		}
	}
	times := make([]float64, len(subjects))
	for i, s := range subjects {
		times[i] = median(samples[i])
		row(s.name, duration(times[i]))
	}
	return times
}

// inTurn warms each of runs up, and returns a function that does the next of them.
func inTurn(runs []func()) func() {
	for _, run := range runs {
		run()
	}
	next := 0
	return func() {
		next++
		runs[next%len(runs)]()
	}
}

func median[T cmp.Ordered](samples []T) T {
	return slices.Sorted(slices.Values(samples))[len(samples)/2]
}

func duration(ns float64) string {
	if ns < 1e6 {
		return fmt.Sprintf("%.1f µs", ns/1e3)
	}
	return fmt.Sprintf("%.2f ms", ns/1e6)
}

func row(name, value string) { fmt.Printf("  %-58s %10s\n", name, value) }

func atLeast(name string, value, target float64) { judge(name, value, "≥", target, value >= target) }
func atMost(name string, value, target float64)  { judge(name, value, "≤", target, value <= target) }

func judge(name string, value float64, sign string, target float64, met bool) {
	verdict := "met"
	if !met {
		verdict = "MISSED"
	}
	fmt.Printf("  %-58s %9.2f×   target %s %g×: %s\n", name, value, sign, target, verdict)
}

// residentMB reads a field of a process's status, which only Linux has.
func residentMB(pid int, field string) (float64, bool) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(status), field+":")
	var kb float64
	_, scanErr := fmt.Sscan(rest, &kb)
	return kb * 1024 / 1e6, err == nil && scanErr == nil
}
