// Package bridge is where the SDK meets its host. It lets guesttest stand in for
// the host, without either package exporting the means.
package bridge

import (
	"context"

	"github.com/forge-wasm/forge-wasm/abi"
)

// Dispatch handles one operation. Package guest sets it.
var Dispatch func(ctx context.Context, op string, body []byte) (abi.Status, []byte)

// Host answers a request. It is set in Wasm, and by guesttest during a call.
var Host = func(string, []byte) (abi.Status, []byte) {
	return abi.StatusError, []byte("unavailable: there is no host outside Wasm; run the tool through package guesttest")
}

// Providing is true while the module's provider runs.
var Providing bool

// Path says where a guest's path is. Only guesttest changes it.
var Path = func(path string) string { return path }
