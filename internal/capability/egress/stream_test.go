package egress

import (
	"compress/gzip"
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/internal/capability/secret"
)

const streamedKey = "sk-0123456789abcdef"

func open(t *testing.T, handler http.HandlerFunc, change func(*Request)) (http.Header, *Stream) {
	t.Helper()
	req := get("https://example.com/")
	req.Secrets = secret.NewSet(map[string]secret.Secret{"key": {Value: func(context.Context) (string, error) { return streamedKey, nil }}})
	change(req)
	head, s, err := newWorld(t, handler).client("example.com").Open(t.Context(), req)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return head.Header, s
}

func rest(s *Stream) (text string, _ error) {
	for {
		piece, err := s.Next()
		if text += string(piece); err != nil {
			return text, err
		}
	}
}

func TestAStreamIsDecodedAndRedactedAsItComes(t *testing.T) {
	turn := make(chan struct{}, 1)
	header, s := open(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		w.Header().Set("Echo", streamedKey)
		z := gzip.NewWriter(w)
		for _, piece := range []string{"one.\n" + streamedKey[:9], streamedKey[9:] + " two"} {
			w.(http.Flusher).Flush()
			select {
			case <-turn:
			case <-r.Context().Done():
			}
			_, _ = io.WriteString(z, piece)
			_ = z.Flush()
		}
		_ = z.Close()
	}, func(*Request) {})
	equal(t, "header", header.Get("Echo"), "forge-secret.key~")
	turn <- struct{}{}
	first, _ := s.Next()
	equal(t, "first", string(first), "one.\n")
	turn <- struct{}{}
	text, err := rest(s)
	equal(t, "rest", text, "forge-secret.key~ two")
	equal(t, "end", err, io.EOF)
}

func TestAStreamThatFailsKeepsWhatCouldBePartOfASecret(t *testing.T) {
	_, s := open(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", "100")
		_, _ = io.WriteString(w, "one.\n"+streamedKey[:18])
	}, func(r *Request) { r.URL = "http://example.com/" })
	if text, err := rest(s); text != "one.\n" || err == io.EOF {
		t.Errorf("got %q, %v", text, err)
	}
}

func TestAStreamHasTheLimitOfABody(t *testing.T) {
	header, s := open(t, func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, strings.Repeat("line.\n", 100))
	}, func(r *Request) { r.MaxBody = 599 })
	if text, err := rest(s); len(text) > 599 || !errors.Is(err, ErrTooLarge) || header.Get("Content-Length") != "" {
		t.Errorf("got %d bytes, %v, %v", len(text), err, header)
	}
}
