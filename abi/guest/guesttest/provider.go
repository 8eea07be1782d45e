package guesttest

import (
	"testing"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/abi/model"
)

// Stream gives a request to the module's provider, and returns the events that it
// emitted. They are not checked, and a [*model.Error] is as the provider made it.
func Stream(t testing.TB, h *Host, req model.Request) ([]model.Event, error) {
	t.Helper()
	h.events = nil
	failure, err := run[*model.Error](t, h, abi.OpProvider, encode(t, req))
	if failure != nil {
		err = failure
	}
	return h.events, err
}
