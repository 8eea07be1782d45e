package cloudtest

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"log"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/llm"
	"github.com/forge-wasm/forge-wasm/internal/llm/anthropic"
	"github.com/forge-wasm/forge-wasm/internal/llm/bedrock"
	"github.com/forge-wasm/forge-wasm/internal/llm/gemini"
	"github.com/forge-wasm/forge-wasm/internal/modeltest"
)

type service struct {
	name, model string
	api         modeltest.API
	open        func(context.Context, llm.Conn) (llm.Client, error)
	conn        llm.Conn
	// url is where a request goes, and header how it carries the key.
	url, header string
}

var (
	onVertex = llm.Conn{Cloud: "vertex", Project: "proj", Region: "us-east5"}

	claude       = service{"anthropic", "claude-opus-4-6", modeltest.Anthropic, anthropic.New, llm.Conn{}, "/v1/messages", "Authorization: Bearer key"}
	claudeVertex = service{"anthropic on vertex", "claude-haiku-4-5@20251001", modeltest.Anthropic, anthropic.New, onVertex,
		"/v1/projects/proj/locations/us-east5/publishers/anthropic/models/claude-haiku-4-5@20251001:streamRawPredict", "Authorization: Bearer key"}
	google       = service{"gemini", "gemini-3-pro", modeltest.Gemini, gemini.New, llm.Conn{}, "/v1beta/models/gemini-3-pro:streamGenerateContent?alt=sse", "X-Goog-Api-Key: key"}
	googleVertex = service{"gemini on vertex", "gemini-2.5-pro", modeltest.Gemini, gemini.New, onVertex,
		"/v1beta1/projects/proj/locations/us-east5/publishers/google/models/gemini-2.5-pro:streamGenerateContent?alt=sse", "Authorization: Bearer key"}
	amazon = service{"bedrock", "us.anthropic.claude-haiku-4-5-v1:0", modeltest.Bedrock, bedrock.New, llm.Conn{Region: "eu-west-1"},
		"/model/us.anthropic.claude-haiku-4-5-v1%3A0/converse-stream", "Authorization: Bearer key"}
)

// TestMain keeps the SDKs from the machine's own credentials, and from metadata services.
func TestMain(m *testing.M) {
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "AWS_") {
			_ = os.Unsetenv(name)
		}
	}
	none := filepath.Join("testdata", "absent")
	for name, value := range map[string]string{
		"GOOGLE_APPLICATION_CREDENTIALS": none, "AWS_CONFIG_FILE": none, "AWS_SHARED_CREDENTIALS_FILE": none,
		"AWS_EC2_METADATA_DISABLED": "true", "AWS_ACCESS_KEY_ID": "AKIDMADEUP", "AWS_SECRET_ACCESS_KEY": "made-up",
	} {
		_ = os.Setenv(name, value)
	}
	m.Run()
}

// each runs a test for every service, and fails it if an SDK logs.
func each(t *testing.T, test func(t *testing.T, s service)) {
	for _, s := range []service{claude, claudeVertex, google, googleVertex, amazon} {
		t.Run(s.name, func(t *testing.T) {
			stderr, err := os.Create(filepath.Join(t.TempDir(), "stderr"))
			must(t, err)
			before := os.Stderr
			os.Stderr = stderr
			log.SetOutput(stderr)
			defer func() {
				os.Stderr = before
				log.SetOutput(before)
				_ = stderr.Close()
				if logged, _ := os.ReadFile(stderr.Name()); len(logged) > 0 {
					t.Errorf("logged: %s", logged)
				}
			}()
			test(t, s)
		})
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type transport func(*http.Request) (*http.Response, error)

func (f transport) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// connect returns a client whose requests are marked, and can reach only the server.
func (s service) connect(t *testing.T, server *modeltest.Server, change ...func(*llm.Conn)) llm.Client {
	t.Helper()
	conn := s.conn
	conn.BaseURL, conn.Key = server.URL, "key"
	conn.HTTP = &http.Client{Transport: transport(func(r *http.Request) (*http.Response, error) {
		if "http://"+r.URL.Host != server.URL {
			return nil, errors.New("not the server: " + r.URL.Host)
		}
		r = r.Clone(r.Context())
		r.Header.Set("X-Through", "conn")
		return http.DefaultTransport.RoundTrip(r)
	})}
	for _, f := range change {
		f(&conn)
	}
	c, err := s.open(t.Context(), conn)
	must(t, err)
	return c
}

func noKey(c *llm.Conn) { c.Key = "" }

func says(role string, parts ...model.Part) model.Message {
	return model.Message{Role: role, Parts: parts}
}

func text(s string) model.Part { return model.Part{Type: model.PartText, Text: s} }

// request has a prompt and then more.
func (s service) request(more ...model.Message) *model.Request {
	return &model.Request{
		Model: s.model, System: "Be brief.", Messages: append([]model.Message{says(model.User, text("Count."))}, more...),
		Tools: []model.Tool{
			{Name: "count", Description: "Counts words.", InputSchema: json.RawMessage(`{"type":"object","properties":{"text":{"type":"string"}}}`)},
			{Name: "now", InputSchema: json.RawMessage(`{}`)},
		},
	}
}

// sent returns the body of a request that the service accepted.
func (s service) sent(t *testing.T, req *model.Request, change ...func(*llm.Conn)) string {
	t.Helper()
	server := modeltest.Serve(t, s.api, modeltest.Turn{Text: "ok"})
	_, err := model.Collect(t.Context(), s.connect(t, server, change...), req, nil)
	must(t, err)
	return server.Requests()[0].Body
}

// reads returns what the client makes of a response.
func (s service) reads(t *testing.T, status int, body string) (model.Reply, error) {
	server := modeltest.Serve(t, func(w http.ResponseWriter, _ *http.Request, _ []byte, _ modeltest.Turn) {
		w.WriteHeader(cmp.Or(status, http.StatusOK))
		_, _ = io.WriteString(w, body)
	}, modeltest.Turn{})
	return model.Collect(t.Context(), s.connect(t, server), s.request(), nil)
}

// has checks that got holds each text, and none that is given after a "!".
func has(t *testing.T, got string, texts ...string) {
	t.Helper()
	for _, want := range texts {
		if bare, not := strings.CutPrefix(want, "!"); strings.Contains(got, bare) == not {
			t.Errorf("want %s in %s", want, got)
		}
	}
}

func fails(t *testing.T, err error, code model.Code, texts ...string) model.Error {
	t.Helper()
	e, ok := errors.AsType[*model.Error](err)
	if !ok || e.Code != code {
		t.Fatalf("got %#v, want %s", err, code)
	}
	has(t, e.Message, texts...)
	return *e
}
