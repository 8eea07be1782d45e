package main

import (
	"errors"
	"io"
	"net/http"
	"reflect"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/abi/guest/guesttest"
	"github.com/forge-wasm/forge-wasm/abi/model"
)

func host(serve http.HandlerFunc) *guesttest.Host {
	return &guesttest.Host{Config: Config{URL: "https://parley.example.com/talk"}, Secrets: map[string]string{"api_key": "s3cret"}, HTTP: serve}
}

func TestLinesBecomeEvents(t *testing.T) {
	events, err := guesttest.Stream(t, host(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Parley-Key") == "s3cret" {
			_, _ = io.WriteString(w, "THINK [\"A greeting.\"]\nSAY [\"Hello to you too.\"]\nUSED [5,2]\nDONE [\"full\"]\n")
		}
	}), model.Request{Model: "small"})
	want := []model.Event{
		{Type: model.EventThinking, Text: "A greeting."}, {Type: model.EventText, Text: "Hello to you too."},
		{Type: model.EventUsage, Usage: model.Usage{Input: 5, Output: 2}}, {Type: model.EventStop, Stop: model.StopLength},
	}
	if err != nil || !reflect.DeepEqual(events, want) {
		t.Errorf("got %+v, %v", events, err)
	}
}

func TestAStatusIsPassedOn(t *testing.T) {
	_, err := guesttest.Stream(t, host(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "3")
		w.WriteHeader(http.StatusServiceUnavailable)
	}), model.Request{})
	if e, ok := errors.AsType[*model.Error](err); !ok || *e != (model.Error{Status: 503, RetryAfter: 3 * time.Second}) {
		t.Errorf("got %#v", err)
	}
}
