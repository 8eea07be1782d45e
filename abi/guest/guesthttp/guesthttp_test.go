package guesthttp_test

import (
	"context"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/abi/guest"
	"github.com/forge-wasm/forge-wasm/abi/guest/guesthttp"
	"github.com/forge-wasm/forge-wasm/abi/guest/guesttest"
)

func init() {
	guest.Describe(guest.Info{Needs: abi.Needs{Net: []string{"*.example.com"}, Secrets: []string{"key"}}})
	guest.Tool("post", "", func(ctx context.Context, in map[string]string) (string, error) {
		key, err := guest.Secret(ctx, "key")
		if err != nil {
			return "", err
		}
		// A client of its own would reach the network if the transport were not the default.
		if _, ok := http.DefaultTransport.(*http.Transport); ok {
			panic("the default transport is still net/http's")
		}
		resp, err := http.Post(in["url"]+"?key="+key, "text/plain", strings.NewReader("body"))
		if err != nil {
			return "", err
		}
		defer func() { _ = resp.Body.Close() }()
		body, err := io.ReadAll(resp.Body)
		return resp.Status + " " + string(body), err
	})
}

func TestOrdinaryClientReachesTheFake(t *testing.T) {
	var sent string
	host := &guesttest.Host{Secrets: map[string]string{"key": "s3cret"}, HTTP: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		sent = r.FormValue("key") + " " + string(body)
		w.WriteHeader(http.StatusCreated)
		_, _ = io.WriteString(w, sent)
	})}
	got, err := guesttest.CallWith[string](t, host, "post", map[string]string{"url": "https://api.example.com/"})
	if want := "201 Created " + abi.Placeholder("key") + " body"; got != want || sent != "s3cret body" {
		t.Errorf("sent %q, and got %q, %v; want %q", sent, got, err, want)
	}
	if _, err = guesttest.CallWith[string](t, host, "post", map[string]string{"url": "https://example.org/"}); err == nil || !strings.Contains(err.Error(), "Declare it") {
		t.Errorf("for a host that is not declared, got %v", err)
	}
}

func init() {
	guest.Tool("peek", "", func(context.Context, struct{}) ([]string, error) {
		resp, err := (&http.Client{Transport: guesthttp.Transport{Stream: true}}).Get("https://api.example.com/")
		if err != nil {
			return nil, err
		}
		piece := make([]byte, 100)
		n, _ := resp.Body.Read(piece)
		_ = resp.Body.Close()
		_, err = resp.Body.Read(piece[n:])
		return []string{string(piece[:n]), err.Error()}, nil
	})
}

func TestAToolCanStream(t *testing.T) {
	body := strings.Repeat("x", 100)
	host := &guesttest.Host{HTTP: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, body) })}
	got, err := guesttest.CallWith[[]string](t, host, "peek", nil)
	if err != nil || got[0] == "" || got[0] == body || got[1] != http.ErrBodyReadAfterClose.Error() {
		t.Errorf("got %q, %v", got, err)
	}
}
