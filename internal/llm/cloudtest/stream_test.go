package cloudtest

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/llm"
	"github.com/forge-wasm/forge-wasm/internal/modeltest"
)

func TestConversation(t *testing.T) {
	each(t, func(t *testing.T, s service) {
		usage := model.Usage{Input: 100, Cached: 60, CacheWrite: 10, Output: 30, Reasoning: 20}
		const thought, said, arguments = "Two calls will do.", "Counting 世界 now.", `{"text":"one two three"}`
		server := modeltest.Serve(t, s.api,
			modeltest.Turn{Thinking: thought, Text: said, Usage: usage, Calls: []modeltest.Call{{ID: "a", Name: "count", Arguments: arguments}, {ID: "b", Name: "now", Arguments: "{}"}}},
			modeltest.Turn{Text: "Three."}, modeltest.Turn{Text: "Bye."})
		c := s.connect(t, server, func(c *llm.Conn) { c.Thinking = "low" })
		req, pieces := s.request(), 0
		got, err := model.Collect(t.Context(), c, req, func(e model.Event) {
			if e.Type == model.EventText {
				pieces++
			}
		})
		must(t, err)
		want := model.Reply{Usage: usage, Stop: model.StopTools, Message: says(model.Assistant,
			model.Part{Type: model.PartThinking, Text: thought, Signature: modeltest.Sign(thought)}, text(said),
			model.Part{Type: model.PartToolCall, ID: "a", Name: "count", Arguments: arguments},
			model.Part{Type: model.PartToolCall, ID: "b", Name: "now", Arguments: "{}"})}
		signature, failed := want.Parts[0].Signature, `"is_error":true`
		switch s.name {
		case google.name, googleVertex.name:
			signature, failed = modeltest.Sign("count"), `{"error":"no clock"}`
			want.Parts[0].Signature, want.Parts[2].Signature, want.Usage.CacheWrite = "", signature, 0
		case amazon.name:
			failed, want.Usage.Reasoning = `"status":"error"`, 0
		}
		if diff := cmp.Diff(want, got); diff != "" || pieces < 2 {
			t.Fatalf("in %d pieces of text (-want +got):\n%s", pieces, diff)
		}

		req.Messages = append(req.Messages, got.Message, says(model.User,
			model.Part{Type: model.PartToolResult, ID: "a", Name: "count", Images: []model.Image{{MIMEType: "image/png", Data: []byte("PNG")}, {MIMEType: "image/gif", Data: []byte("GIF")}}},
			model.Part{Type: model.PartToolResult, ID: "b", Name: "now", Text: "no clock", IsError: true}, text("Go on.")))
		for _, want := range []string{"Three.", "Bye."} {
			got, err = model.Collect(t.Context(), c, req, nil)
			if err != nil || got.Text() != want || got.Stop != model.StopEnd {
				t.Fatalf("got %+v, %v", got, err)
			}
			req.Messages = append(req.Messages, got.Message, says(model.User, text("Thanks.")))
		}
		second := server.Requests()[1]
		has(t, second.Body, "Be brief.", "Counts words.", `"type":"string"`, arguments, signature, failed, `"UE5H"`, "[no output]", "Go on.")
		name, value, _ := strings.Cut(s.header, ": ")
		if second.URL != s.url || second.Header.Get(name) != value || second.Header.Get("X-Through") != "conn" {
			t.Errorf("sent to %s with %v", second.URL, second.Header)
		}
	})
}

func TestStatus(t *testing.T) {
	each(t, func(t *testing.T, s service) {
		for _, c := range []struct {
			turn modeltest.Turn
			code model.Code
			wait time.Duration
		}{
			{modeltest.Turn{Status: 429, Text: "Too many tokens, please wait", RetryAfter: "7"}, model.ErrRateLimited, 7 * time.Second},
			{modeltest.Turn{Status: 503, Text: "busy"}, model.ErrUnavailable, 0},
			{modeltest.Turn{Status: 403, Text: "who"}, model.ErrAuth, 0},
			{modeltest.Turn{Status: 404, Text: "which"}, model.ErrNotFound, 0},
			{modeltest.Turn{Status: 400, Text: "what"}, model.ErrInvalid, 0},
			{modeltest.Turn{Status: 400, Text: "prompt is too long"}, model.ErrContext, 0},
		} {
			// The server fails the test at a second attempt.
			_, err := model.Collect(t.Context(), s.connect(t, modeltest.Serve(t, s.api, c.turn)), s.request(), nil)
			if e := fails(t, err, c.code, c.turn.Text); e.Status != c.turn.Status || e.RetryAfter != c.wait {
				t.Errorf("got %#v", e)
			}
		}
		// As from a proxy.
		_, err := s.reads(t, 502, "<html>Bad gateway</html>")
		fails(t, err, model.ErrUnavailable, "502")
		_, err = s.reads(t, 401, "")
		fails(t, err, model.ErrAuth, "401")
	})
}

func TestUnreachable(t *testing.T) {
	each(t, func(t *testing.T, s service) {
		for cause, code := range map[error]model.Code{
			errors.New("no route"): model.ErrUnavailable, &model.Error{Code: model.ErrAuth, Message: "log in"}: model.ErrAuth,
		} {
			c := s.connect(t, modeltest.Serve(t, s.api), func(c *llm.Conn) {
				c.HTTP.Transport = transport(func(*http.Request) (*http.Response, error) { return nil, cause })
			})
			_, err := model.Collect(t.Context(), c, s.request(), nil)
			fails(t, err, code, cause.Error())
		}
	})
}

func TestCut(t *testing.T) {
	each(t, func(t *testing.T, s service) {
		turn := modeltest.Turn{Text: "So far", Cut: true, Calls: []modeltest.Call{{ID: "a", Name: "now"}}}
		got, err := model.Collect(t.Context(), s.connect(t, modeltest.Serve(t, s.api, turn)), s.request(), nil)
		if fails(t, err, model.ErrCut, "broke off"); got.Text() != "So far" {
			t.Errorf("got %+v", got)
		}
	})
}

// A proxy can end a response tidily at any byte.
func TestEndsEarly(t *testing.T) {
	each(t, func(t *testing.T, s service) {
		for tenths := range 7 {
			server := modeltest.Serve(t, func(w http.ResponseWriter, r *http.Request, body []byte, turn modeltest.Turn) {
				whole := httptest.NewRecorder()
				s.api(whole, r, body, turn)
				_, _ = w.Write(whole.Body.Bytes()[:whole.Body.Len()*tenths/10])
			}, modeltest.Turn{Text: "A reply in several pieces."})
			fails(t, s.connect(t, server).Stream(t.Context(), s.request(), func(model.Event) {}), model.ErrCut)
		}
	})
}

// A transport may still be reading a request's body when the response begins. If that
// fails, it closes the connection under the reply.
func TestBodyOutlivesTheSDKsCall(t *testing.T) {
	var body io.Reader
	c := amazon.connect(t, modeltest.Serve(t, amazon.api), func(c *llm.Conn) {
		c.HTTP.Transport = transport(func(r *http.Request) (*http.Response, error) {
			body = r.Body
			return &http.Response{StatusCode: http.StatusOK, Header: http.Header{}, Body: io.NopCloser(strings.NewReader(amazon.ending("end_turn")))}, nil
		})
	})
	must(t, c.Stream(t.Context(), amazon.request(), func(model.Event) {}))
	if n, err := io.Copy(io.Discard, body); n == 0 || err != nil {
		t.Errorf("read %d bytes, %v", n, err)
	}
}

func TestRefusal(t *testing.T) {
	each(t, func(t *testing.T, s service) {
		got, err := model.Collect(t.Context(), s.connect(t, modeltest.Serve(t, s.api, modeltest.Turn{Text: "No.", Refuse: true})), s.request(), nil)
		if err != nil || got.Stop != model.StopRefusal || got.Text() != "No." {
			t.Errorf("got %+v, %v", got, err)
		}
	})
}

func TestCancel(t *testing.T) {
	each(t, func(t *testing.T, s service) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		c := s.connect(t, modeltest.Serve(t, s.api, modeltest.Turn{Text: "Wait", Hold: make(chan struct{})}))
		for range 2 { // amid a reply, and before one
			err := c.Stream(ctx, s.request(), func(e model.Event) {
				if e.Type == model.EventText {
					cancel()
				}
			})
			if !errors.Is(err, context.Canceled) {
				t.Errorf("got %v", err)
			}
		}
	})
}

func TestModels(t *testing.T) {
	each(t, func(t *testing.T, s service) {
		got, err := s.connect(t, modeltest.Serve(t, s.api)).Models(t.Context())
		if s.name == amazon.name || s.name == claudeVertex.name {
			if !errors.Is(err, errors.ErrUnsupported) {
				t.Errorf("got %v", err)
			}
			return
		}
		if family, _, _ := strings.Cut(s.model, "-"); err != nil || !slices.Equal(got, []string{family + "-large", family + "-small"}) {
			t.Errorf("got %q, %v", got, err)
		}
		_, err = s.connect(t, modeltest.Serve(t, func(w http.ResponseWriter, _ *http.Request, _ []byte, _ modeltest.Turn) {
			w.WriteHeader(http.StatusForbidden)
		})).Models(t.Context())
		fails(t, err, model.ErrAuth)

		endless := modeltest.Serve(t, func(w http.ResponseWriter, _ *http.Request, _ []byte, _ modeltest.Turn) {
			w.Header().Set("Content-Type", "application/json")
			list := "[" + strings.Repeat(`{"id":"m","name":"gemini-m"},`, 99) + `{"id":"m","name":"gemini-m"}]`
			_, _ = w.Write([]byte(`{"has_more":true,"last_id":"m","nextPageToken":"m","data":` + list + `,"models":` + list + `}`))
		})
		if got, err = s.connect(t, endless).Models(t.Context()); err != nil || len(got) != llm.MaxModels {
			t.Errorf("got %d models, %v", len(got), err)
		}
	})
}
