package search

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func serviceAt(t *testing.T, p Provider, path string, h http.HandlerFunc) *Service {
	server := httptest.NewServer(h)
	t.Cleanup(server.Close)
	return &Service{Provider: p, URL: server.URL + path, Model: "m", Dimensions: 2, Key: "k3y"}
}

func TestWireFormats(t *testing.T) {
	const openAIRequest = `{"dimensions":2,"encoding_format":"float","input":["a","b"],"model":"m"}`
	const openAIReply = `{"object":"list","data":[{"index":1,"embedding":[3,4]},{"index":0,"embedding":[1,2]}]}`
	const geminiItem = `{"content":{"parts":[{"text":%q}]},"model":"models/m","outputDimensionality":2,"taskType":"RETRIEVAL_QUERY"}`
	for _, c := range []struct {
		provider                                  Provider
		base, target, header, key, request, reply string
	}{
		{OpenAI, "/v1/", "/v1/embeddings", "Authorization", "Bearer k3y", openAIRequest, openAIReply},
		{"ollama", "/v1/embeddings", "/v1/embeddings", "Authorization", "Bearer k3y", openAIRequest, openAIReply},
		{Azure, "/openai/deployments/d?api-version=1", "/openai/deployments/d/embeddings?api-version=1", "api-key", "k3y", openAIRequest, openAIReply},
		{Gemini, "/v1beta", "/v1beta/models/m:batchEmbedContents", "x-goog-api-key", "k3y",
			fmt.Sprintf(`{"requests":[`+geminiItem+`,`+geminiItem+`]}`, "a", "b"), `{"embeddings":[{"values":[1,2]},{"values":[3,4]}]}`},
	} {
		s := serviceAt(t, c.provider, c.base, func(w http.ResponseWriter, r *http.Request) {
			if body, _ := io.ReadAll(r.Body); r.Method != http.MethodPost || r.RequestURI != c.target || r.Header.Get(c.header) != c.key || string(body) != c.request {
				t.Errorf("%s sends %s %s %v %s", c.provider, r.Method, r.RequestURI, r.Header, body)
			}
			_, _ = io.WriteString(w, c.reply)
		})
		if got, err := s.Embed(t.Context(), []string{"a", "b"}, true); fmt.Sprint(got) != "[[1 2] [3 4]]" {
			t.Errorf("%s gives %v, %v", c.provider, got, err)
		}
	}
}

func TestBadReplies(t *testing.T) {
	saying := func(text string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, text) }
	}
	moved := func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/elsewhere" {
			http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
		}
	}
	for want, h := range map[string]http.HandlerFunc{
		`status 401: "[key] is wrong`: func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "k3y is wrong", http.StatusUnauthorized) },
		"status 307":                  moved,
		"cannot reach":                func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		"cannot read":                 saying("<html>"),
		"index 5":                     saying(`{"data":[{"index":5,"embedding":[1]}]}`),
		"larger than":                 saying("{}" + strings.Repeat(" ", maxReply)),
	} {
		_, err := serviceAt(t, OpenAI, "?key=k3y", h).Embed(t.Context(), []string{"a"}, false)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "k3y") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
