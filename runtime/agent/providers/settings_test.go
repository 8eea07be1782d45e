package providers

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/modeltest"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

func TestNames(t *testing.T) {
	for _, c := range []struct{ configured, variables, name, want string }{
		{"groq/a", "", "", "groq/a"},
		{"groq/a", "", "b", "groq/b"},
		{"groq/a", "", "meta/b", "groq/meta/b"},
		{"groq/a", "", "grok/b", "grok/b"},
		{"fast", "", "", "ollama/small"},
		{"groq/a", "LLM_MODEL=b", "", "groq/b"},
		{"groq/a", "LLM_PROVIDER=Groq", "", "groq/a"},
		{"groq/a", "LLM_PROVIDER=acme", "", "acme/only"},
		{"", "LLM_MODEL=grok/b", "", "grok/b"},
		{"", "LLM_PROVIDER=grok LLM_MODEL=fast", "", "ollama/small"},
		{"", "LLM_PROVIDER=grok LLM_MODEL=grok/b", "", "grok/b"},
		{"", "LLM_PROVIDER=openrouter LLM_MODEL=anthropic/c", "", "openrouter/anthropic/c"},
		{"", "LLM_PROVIDER=openrouter LLM_MODEL=openrouter/auto", "", "openrouter/openrouter/auto"},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			setenv(t, "GROQ_API_KEY=k XAI_API_KEY=k OPENROUTER_API_KEY=k "+c.variables)
			m, err := New(Options{Model: c.configured, Aliases: map[string]string{"fast": "ollama/small"}, Services: map[string]agent.Service{
				"acme": {BaseURL: "https://acme.example", Models: map[string]agent.Model{"only": {Context: 7}}},
			}}).Model(t.Context(), c.name)
			if err != nil || m.Name != c.want || !strings.HasSuffix(m.Name, "/"+m.ID) || (m.Context == 7) != (m.ID == "only") {
				t.Errorf("got %+v, %v", m, err)
			}
		})
	}
}

func TestWhatIsMissingIsNamed(t *testing.T) {
	locked := func(context.Context) (string, error) { return "", errors.New("locked") }
	for _, c := range []struct{ variables, name, want string }{
		{"", "", "Set LLM_PROVIDER and LLM_MODEL"},
		{"LLM_MODEL=m", "", "Set LLM_PROVIDER"},
		{"LLM_PROVIDER=openai", "", "Set LLM_MODEL"},
		{"LLM_PROVIDER=antropic", "", "Did you mean anthropic?"},
		{"LLM_PROVIDER=ollama", "sonnet", "model_aliases.sonnet"},
		{"", "ollama/../admin", "not the name of a model"},
		{"", "ollama/a?b", "not the name of a model"},
		{"", "openai/m", "Set OPENAI_API_KEY, or providers.openai.api_key"},
		{"OPENAI_API_KEY=k", "groq/m", "GROQ_API_KEY"},
		{"", "grok/m", "XAI_API_KEY"},
		{"", "openrouter/m", "OPENROUTER_API_KEY"},
		{"", "anthropic/m", "ANTHROPIC_API_KEY"},
		{"", "gemini/m", "GEMINI_API_KEY"},
		{"", "azure/m", "AZURE_OPENAI_ENDPOINT"},
		{"", "gemini-vertex/m", "GOOGLE_CLOUD_PROJECT"},
		{"ANTHROPIC_API_KEY=k", "work/m", "Set providers.work.api_key"},
		{"", "locked/m", "providers.locked.api_key: locked"},
		{"OPENAI_API_KEY=k OPENAI_BASE_URL=localhost:1", "openai/m", "OPENAI_BASE_URL is not"},
		{"OPENAI_API_KEY=a\x01b", "openai/m", "OPENAI_API_KEY has a line break"},
	} {
		t.Run(c.want, func(t *testing.T) {
			setenv(t, c.variables)
			_, err := New(Options{Services: map[string]agent.Service{"work": {API: "anthropic"}, "locked": {API: "groq", Key: locked}}}).Model(t.Context(), c.name)
			wantCode(t, err, model.ErrSetting, c.want)
		})
	}
}

// ask makes a request of a declared provider.
func ask(t *testing.T, s agent.Service, payloads io.Writer, req *model.Request) (model.Reply, error) {
	t.Helper()
	m, err := New(Options{Services: map[string]agent.Service{"acme": s}, Payloads: payloads}).Model(t.Context(), "acme/m")
	if err != nil {
		t.Fatal(err)
	}
	return model.Collect(t.Context(), m.Provider, req, nil)
}

func TestADeclaredProviderGetsNothingFromTheEnvironment(t *testing.T) {
	for _, w := range wirings {
		if w.header == "" || strings.HasSuffix(w.provider, "vertex") || w.provider == "azure" || w.provider == "bedrock" {
			continue
		}
		t.Run(w.provider, func(t *testing.T) {
			_, usual := w.set(t)
			setenv(t, "OPENAI_ORG_ID="+key+" OPENAI_CUSTOM_HEADERS=A:"+key+" ANTHROPIC_AUTH_TOKEN="+key)
			server := modeltest.Serve(t, w.api, modeltest.Turn{Text: "Hi"})
			if _, err := ask(t, agent.Service{API: w.provider, BaseURL: server.URL, Headers: map[string]string{"X-Team": "blue", w.header: "Bearer own"}}, nil, hello()); err != nil {
				t.Fatal(err)
			}
			if got := server.Requests()[0]; strings.Contains(fmt.Sprint(got), key) || got.Header.Get("X-Team") != "blue" || len(usual.Requests()) > 0 {
				t.Errorf("it sent %v", got)
			}
		})
	}
}

func TestQuirks(t *testing.T) {
	req := hello()
	req.Tools = []model.Tool{{Name: "t", InputSchema: []byte(`{"type":"object","properties":{"z":{},"a":{}}}`)}}
	long := strings.Repeat("x", 50)
	req.Messages = append(req.Messages,
		model.Message{Role: model.Assistant, Parts: []model.Part{
			{Type: model.PartThinking, Text: "hm"}, {Type: model.PartToolCall, ID: long, Name: "t", Arguments: "{}", Signature: `{"google":1}`},
		}},
		model.Message{Role: model.User, Parts: []model.Part{
			{Type: model.PartToolResult, ID: long, Name: "t", Text: "no", IsError: true, Images: []model.Image{{MIMEType: "image/png", Data: []byte("png")}}},
		}})
	for _, c := range []struct {
		service   agent.Service
		has, lack string
	}{
		{agent.Service{}, `"max_tokens":99 "role":"system" {"z":{},"a":{}} Error: data:image/png;base64,cG5n "extra_content":{"google":1}`, `"hm" reasoning`},
		{agent.Service{API: "openai", DeveloperRole: true, Thinking: "low"}, `"max_completion_tokens":99 "role":"developer" "reasoning_effort":"low"`, `"system" "max_tokens"`},
		{agent.Service{Reasoning: "reasoning_content"}, `"reasoning_content":"hm"`, ""},
		{agent.Service{API: "openrouter", Thinking: "high"}, `"reasoning":{"effort":"high"} "reasoning":"hm"`, "reasoning_effort"},
		{agent.Service{API: "azure", Key: fixedKey, APIVersion: "2024-10-21"}, "/openai/deployments/m/chat/completions?api-version=2024-10-21", ""},
		{agent.Service{API: "openai-responses", Thinking: "low"}, `"store":false "strict":false reasoning.encrypted_content "max_output_tokens":99 input_image`, `"hm"`},
	} {
		api := modeltest.OpenAIChat
		if c.service.API == "openai-responses" {
			api = modeltest.OpenAIResponses
		}
		server := modeltest.Serve(t, api, modeltest.Turn{Text: "Hi", Usage: model.Usage{Input: 5, Output: 4, Reasoning: 3}})
		c.service.BaseURL = server.URL
		if reply, err := ask(t, c.service, nil, req); err != nil || reply.Usage.Reasoning != 3 {
			t.Fatal(reply, err)
		}
		sent := server.Requests()[0].URL + server.Requests()[0].Body
		for want, words := range map[bool]string{true: c.has, false: c.lack} {
			for word := range strings.FieldsSeq(words) {
				if strings.Contains(sent, word) != want {
					t.Errorf("having %s should be %v in %s", word, want, sent)
				}
			}
		}
	}
	server := modeltest.Serve(t, modeltest.OpenAIChat, modeltest.Turn{Text: "<think>Let me see.</think>Yes."})
	if reply, _ := ask(t, agent.Service{BaseURL: server.URL, Reasoning: "tags"}, nil, hello()); reply.Text() != "Yes." || reply.Parts[0].Text != "Let me see." {
		t.Errorf("got %+v", reply)
	}
}

func TestListAndEmbedShareTheSettings(t *testing.T) {
	var seen []string
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		seen = append(seen, r.RequestURI+" "+r.Header.Get("X-Team")+" "+r.Header.Get("Authorization")+r.Header.Get("Api-Key")+r.Header.Get("X-Goog-Api-Key"))
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, `{"data":[{"id":"listed","embedding":[1,2]}],"embeddings":[{"values":[1,2]}]}`)
	}))
	defer server.Close()
	setenv(t, "OPENAI_API_KEY=o GEMINI_API_KEY=g AZURE_OPENAI_API_KEY=a ANTHROPIC_API_KEY=n OPENAI_BASE_URL="+server.URL+"/v1 GOOGLE_GEMINI_BASE_URL="+server.URL+" AZURE_OPENAI_ENDPOINT="+server.URL)
	set := New(Options{Services: map[string]agent.Service{"openai": {Headers: map[string]string{"X-Team": "blue"}, Models: map[string]agent.Model{"declared": {Context: 7}}}}})
	if all, err := set.List(t.Context(), "openai"); err != nil || len(all) != 2 || all[0].Context != 7 || all[1].Name != "openai/listed" {
		t.Errorf("got %v, %v", all, err)
	}
	for _, name := range []string{"openai", "gemini", "azure"} {
		if got, err := set.Embedder(name, "e", 0).Embed(t.Context(), []string{"a"}, true); fmt.Sprint(got) != "[[1 2]]" {
			t.Errorf("%s gives %v, %v", name, got, err)
		}
	}
	if got := strings.Join(seen, ", "); got != "/v1/models blue Bearer o, /v1/embeddings blue Bearer o, /v1beta/models/e:batchEmbedContents  g, /openai/v1/embeddings  a" {
		t.Error(got)
	}
	_, err := set.Embedder("anthropic", "e", 0).Embed(t.Context(), []string{"a"}, true)
	wantCode(t, err, model.ErrSetting, "cannot be an embedder")
}
