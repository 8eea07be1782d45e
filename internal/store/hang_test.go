package store

import (
	"net"
	"strings"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/runtime"
)

func TestAServerThatHangsIsGivenUp(t *testing.T) {
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer func() { _ = silent.Close() }()
	d, err := NewPostgres("postgres://u@" + silent.Addr().String() + "/db?connect_timeout=3600")
	must(t, err)
	d.wait = 10 * time.Millisecond
	_, _, get := d.Get(t.Context(), "m", "k")
	_, write := d.Write(t.Context(), "m", runtime.StoreWrite{Key: "k"})
	_, change := d.Change(t.Context(), "a", Change{Kind: "k", Name: "n"})
	_, revision := d.Revision(t.Context())
	for _, err := range []error{get, write, change, revision} {
		if err == nil || !strings.Contains(err.Error(), "did not answer in time") {
			t.Errorf("got %v", err)
		}
	}
}
