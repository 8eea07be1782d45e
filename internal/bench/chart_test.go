package main

import (
	"bytes"
	"os"
	"testing"
)

func TestTheChartShowsThePagesFigures(t *testing.T) {
	want := drawChart(must(os.ReadFile("../../docs/performance.md")))
	if got := must(os.ReadFile("../../docs/performance.svg")); !bytes.Equal(got, want) || bytes.Count(got, []byte("×")) < 5 {
		t.Error("docs/performance.svg is stale or empty. Run: go run ./internal/bench -chart")
	}
}
