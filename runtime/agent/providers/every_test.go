package providers

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/llm"
	"github.com/forge-wasm/forge-wasm/internal/modeltest"
	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

const key = "s3cret-k3y-0123456789"

// TestMain keeps the machine's own settings out, and every request on loopback.
func TestMain(m *testing.M) {
	for _, p := range llm.Presets() {
		for _, name := range slices.Concat(p.Keys, p.URLs, p.Projects, p.Regions, []string{"LLM_PROVIDER", "LLM_MODEL", "AZURE_OPENAI_AD_TOKEN"}) {
			_ = os.Unsetenv(name)
		}
	}
	_ = os.Setenv("AWS_EC2_METADATA_DISABLED", "true")
	_ = os.Setenv("AZURE_TOKEN_CREDENTIALS", "EnvironmentCredential")
	http.DefaultTransport = &http.Transport{DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
		if at, err := netip.ParseAddrPort(address); err != nil || !at.Addr().IsLoopback() {
			panic("a test would reach " + address)
		}
		return new(net.Dialer).DialContext(ctx, network, address)
	}}
	m.Run()
}

// A wiring sets a preset up. URL in its variables stands for the server's.
type wiring struct {
	provider  string
	api       modeltest.API
	variables string
	// path and header are what its requests must have.
	path, header string
}

var wirings = []wiring{
	{"openai", modeltest.OpenAIChat, "OPENAI_BASE_URL=URL/v1 OPENAI_API_KEY=" + key, "/v1/chat/completions", "Authorization"},
	{"openai-responses", modeltest.OpenAIResponses, "OPENAI_BASE_URL=URL/v1 OPENAI_API_KEY=" + key, "/v1/responses", "Authorization"},
	{"azure", modeltest.OpenAIChat, "AZURE_OPENAI_ENDPOINT=URL AZURE_OPENAI_API_KEY=" + key, "/openai/v1/chat/completions", "Api-Key"},
	{"azure", modeltest.OpenAIChat, "AZURE_OPENAI_ENDPOINT=URL/openai/v1/ AZURE_OPENAI_AD_TOKEN=" + key, "/openai/v1/chat/completions", "Authorization"},
	{"ollama", modeltest.OpenAIChat, "OLLAMA_HOST=URL", "/v1/chat/completions", ""},
	{"groq", modeltest.OpenAIChat, "GROQ_BASE_URL=URL/openai/v1 GROQ_API_KEY=" + key, "/openai/v1/chat/completions", "Authorization"},
	{"grok", modeltest.OpenAIChat, "XAI_BASE_URL=URL/v1 XAI_API_KEY=" + key, "/v1/chat/completions", "Authorization"},
	{"openrouter", modeltest.OpenAIChat, "OPENROUTER_BASE_URL=URL/api/v1 OPENROUTER_API_KEY=" + key, "/api/v1/chat/completions", "Authorization"},
	{"anthropic", modeltest.Anthropic, "ANTHROPIC_BASE_URL=URL ANTHROPIC_API_KEY=" + key, "/v1/messages", "Authorization"},
	{"anthropic-vertex", modeltest.Anthropic, "ANTHROPIC_VERTEX_BASE_URL=URL GOOGLE_CLOUD_PROJECT=p CLOUD_ML_REGION=r", "/projects/p/locations/r/publishers/anthropic/models/m:streamRawPredict", "Authorization"},
	{"gemini", modeltest.Gemini, "GOOGLE_GEMINI_BASE_URL=URL GEMINI_API_KEY=" + key, "/v1beta/models/m:streamGenerateContent", "X-Goog-Api-Key"},
	{"gemini-vertex", modeltest.Gemini, "GOOGLE_VERTEX_BASE_URL=URL GOOGLE_CLOUD_PROJECT=p GOOGLE_CLOUD_LOCATION=r", "/projects/p/locations/r/publishers/google/models/m:streamGenerateContent", "Authorization"},
	{"bedrock", modeltest.Bedrock, "AWS_ENDPOINT_URL_BEDROCK_RUNTIME=URL AWS_REGION=us-east-1 AWS_BEARER_TOKEN_BEDROCK=" + key, "/model/m/converse-stream", "Authorization"},
}

func setenv(t *testing.T, variables string) {
	for pair := range strings.FieldsSeq(variables) {
		name, value, _ := strings.Cut(pair, "=")
		t.Setenv(name, value)
	}
}

func fixedKey(context.Context) (string, error) { return key, nil }

// set returns providers whose default model is served by the turns.
func (w wiring) set(t *testing.T, turns ...modeltest.Turn) (*Set, *modeltest.Server) {
	server := modeltest.Serve(t, w.api, turns...)
	setenv(t, "LLM_MODEL=m LLM_PROVIDER="+w.provider+" "+strings.ReplaceAll(w.variables, "=URL", "="+server.URL))
	var o Options
	if strings.HasSuffix(w.provider, "vertex") {
		o.Services = map[string]agent.Service{w.provider: {Key: fixedKey}}
	}
	return New(o), server
}

func wantCode(t *testing.T, err error, code model.Code, words string) {
	t.Helper()
	if !errors.Is(err, code) || !strings.Contains(err.Error(), words) || strings.Contains(err.Error(), key) {
		t.Errorf("got %#v, want %s with %q and no key", err, code, words)
	}
}

func TestEveryPresetIsTried(t *testing.T) {
	for _, name := range llm.PresetNames() {
		if !slices.ContainsFunc(wirings, func(w wiring) bool { return w.provider == name }) {
			t.Errorf("%s has no wiring", name)
		}
	}
}

func TestEveryProvider(t *testing.T) {
	rt, err := runtime.New(t.Context(), runtime.Options{})
	if err == nil {
		defer func() { _ = rt.Close() }()
		err = rt.Load(t.Context(), "1st", wasmtest.Echo("say"))
	}
	if err != nil {
		t.Fatal(err)
	}
	run := func(ctx context.Context, set *Set, onEvent func(agent.Event)) (*agent.Result, error) {
		return agent.New(ctx, rt, agent.Options{Models: set.Model}).Run(ctx, &agent.Request{Prompt: "Hello", Mode: agent.ModeBypass, OnEvent: onEvent})
	}
	for _, w := range wirings {
		t.Run(w.provider+" calls tools", func(t *testing.T) {
			name := "1st__say"
			if strings.HasPrefix(w.provider, "gemini") {
				name = "tool." + name
			}
			set, server := w.set(t,
				modeltest.Turn{Thinking: "Two calls will do.", Usage: model.Usage{Input: 100, Cached: 40, Output: 30}, Calls: []modeltest.Call{
					{ID: "call_a", Name: name, Arguments: `{"word":"東京 alpha"}`}, {ID: "call_b", Name: name, Arguments: `{"word":"beta"}`},
				}},
				modeltest.Turn{Text: "They said 東京 alpha and beta.", Usage: model.Usage{Input: 200, Output: 9}})
			seen := map[string][]string{}
			result, err := run(t.Context(), set, func(e agent.Event) { seen[e.Type] = append(seen[e.Type], e.Text) })
			if err != nil || result.Text != "They said 東京 alpha and beta." || result.Stop != model.StopEnd || result.Usage != (model.Usage{Input: 300, Cached: 40, Output: 39}) {
				t.Fatalf("got %+v, %v", result, err)
			}
			slices.Sort(seen[agent.EventToolResult])
			if len(seen[agent.EventText]) < 2 || strings.Join(seen[agent.EventThinking], "") != "Two calls will do." ||
				fmt.Sprint(seen[agent.EventToolResult]) != `[{"word":"beta"} {"word":"東京 alpha"}]` {
				t.Errorf("the events are %q", seen)
			}
			last := server.Requests()[1]
			if !strings.Contains(last.URL, w.path) || strings.Count(last.Body, "beta") != 2 || !strings.Contains(last.Body, `"`+name+`"`) {
				t.Errorf("the results went to %s in %s", last.URL, last.Body)
			}
			if sent := fmt.Sprint(last.Header); w.header != "" && (!strings.HasSuffix(last.Header.Get(w.header), key) || strings.Count(sent, key) != 1) {
				t.Errorf("the headers are %s", sent)
			}
		})
		t.Run(w.provider+" waits after a 429", func(t *testing.T) {
			set, _ := w.set(t, modeltest.Turn{Status: 429, RetryAfter: "0.007", Text: "slow down"}, modeltest.Turn{Text: "Now."},
				modeltest.Turn{Status: 429, RetryAfter: "3600", Text: "come back later"})
			m, err := set.Model(t.Context(), "")
			if err != nil {
				t.Fatal(err)
			}
			var waited time.Duration
			reply, err := model.Collect(t.Context(), m.Provider, hello(), func(e model.Event) { waited += e.Wait })
			if err != nil || reply.Text() != "Now." || waited != 7*time.Millisecond {
				t.Errorf("got %+v after %v: %v", reply, waited, err)
			}
			_, err = run(t.Context(), set, nil)
			wantCode(t, err, model.ErrRateLimited, "1h0m0s")
		})
		t.Run(w.provider+" fails", func(t *testing.T) {
			set, _ := w.set(t, modeltest.Turn{Text: "Half of it", Cut: true}, modeltest.Turn{Text: "I cannot.", Refuse: true},
				modeltest.Turn{Status: 404, Text: "unknown"}, modeltest.Turn{Status: 401, Text: "wrong key"}, modeltest.Turn{Text: "Wait for it", Hold: make(chan struct{})})
			result, err := run(t.Context(), set, nil)
			if wantCode(t, err, model.ErrCut, w.provider); result.Text != "Half of it" {
				t.Errorf("the cut reply is %q", result.Text)
			}
			_, err = run(t.Context(), set, nil)
			wantCode(t, err, model.ErrRefused, "")
			_, err = run(t.Context(), set, nil)
			wantCode(t, err, model.ErrNotFound, "LLM_MODEL")
			_, err = run(t.Context(), set, nil)
			wantCode(t, err, model.ErrAuth, "Check ")
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			result, err = run(ctx, set, func(e agent.Event) {
				if e.Type == agent.EventText {
					cancel()
				}
			})
			if !errors.Is(err, context.Canceled) || !strings.HasPrefix(result.Text, "Wait") {
				t.Errorf("cancelling gives %+v, %v", result, err)
			}
		})
	}
}

func hello() *model.Request {
	return &model.Request{Model: "m", System: "Be brief.", MaxTokens: 99, Messages: []model.Message{{Role: model.User, Parts: []model.Part{{Type: model.PartText, Text: "Hello"}}}}}
}
