package providers

import (
	"context"
	"fmt"
	"net/url"
	"strings"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/llm/openai"
	"github.com/forge-wasm/forge-wasm/internal/search"
)

// Embedder returns a provider's embedding model, with the address, key and headers that
// its other models have. dimensions, unless it is zero, asks for shorter vectors.
func (s *Set) Embedder(provider, id string, dimensions int) model.Embedder {
	return model.Embedder{
		ID: fmt.Sprintf("%s %q %q %d", provider, s.o.Services[provider].BaseURL, id, dimensions),
		Embed: func(ctx context.Context, texts []string, query bool) ([][]float32, error) {
			if s.o.Services[provider].Module != "" {
				return nil, noEmbeddings(provider)
			}
			p, err := s.provider(ctx, provider)
			if err != nil {
				return nil, err
			}
			c := p.conn
			e := search.Service{Provider: search.OpenAI, URL: c.BaseURL, Model: id, Dimensions: dimensions, Key: c.Key, HTTP: c.HTTP}
			switch {
			case c.Cloud == "azure":
				if e.Provider, e.URL = search.Azure, openai.AzureURL(c.BaseURL, c.APIVersion, id); c.APIVersion != "" {
					e.URL += "?api-version=" + url.QueryEscape(c.APIVersion)
				}
			case p.api == "gemini" && c.Cloud == "":
				if e.Provider = search.Gemini; e.URL != "" {
					e.URL = strings.TrimSuffix(strings.TrimSuffix(e.URL, "/"), "/v1beta") + "/v1beta"
				}
			case !strings.HasPrefix(p.api, "openai"):
				return nil, noEmbeddings(provider)
			}
			vectors, err := e.Embed(ctx, texts, query)
			if err != nil && ctx.Err() == nil {
				err = &model.Error{Code: model.ErrUnavailable, Message: p.redact(err.Error())}
			}
			return vectors, err
		},
	}
}

func noEmbeddings(provider string) error {
	return setting("The provider %s cannot be an embedder. Choose one that has OpenAI's API, or gemini.", provider)
}
