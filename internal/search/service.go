package search

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
)

// A Provider is a dialect of embedding service.
type Provider string

// Any but Gemini speaks OpenAI's format.
const (
	OpenAI Provider = "openai"
	Azure  Provider = "azure"
	Gemini Provider = "gemini"
)

var defaultURLs = map[Provider]string{
	OpenAI: "https://api.openai.com/v1",
	Gemini: "https://generativelanguage.googleapis.com/v1beta",
}

// maxReply fits a batch of the longest vectors, written at length.
const maxReply = 16 << 20

// A Service is an embedder that is reached over HTTP.
type Service struct {
	Provider Provider
	// URL is the API's base, and may have a query. Azure has no default.
	URL   string
	Model string
	// Dimensions, if set, asks for shorter vectors.
	Dimensions int
	// Key is empty if none is needed, or if HTTP adds the credentials.
	Key string
	// HTTP is nil for a plain client.
	HTTP *http.Client
}

// Embed is for [Embedder.Embed].
func (s *Service) Embed(ctx context.Context, texts []string, query bool) ([][]float32, error) {
	if s.Provider == Gemini {
		return s.gemini(ctx, texts, query)
	}
	return s.openAI(ctx, texts)
}

type object = map[string]any

func (s *Service) openAI(ctx context.Context, texts []string) ([][]float32, error) {
	request := object{"model": s.Model, "input": texts, "encoding_format": "float"}
	if s.Dimensions > 0 {
		request["dimensions"] = s.Dimensions
	}
	var reply struct {
		Data []struct {
			Index     *int
			Embedding []float32
		}
	}
	if err := s.post(ctx, "/embeddings", request, &reply); err != nil {
		return nil, err
	}
	vectors := make([][]float32, len(reply.Data))
	for i, item := range reply.Data {
		if item.Index != nil {
			i = *item.Index
		}
		if i < 0 || i >= len(vectors) {
			return nil, fmt.Errorf("its reply has the index %d among %d vectors", i, len(vectors))
		}
		vectors[i] = item.Embedding
	}
	return vectors, nil
}

func (s *Service) gemini(ctx context.Context, texts []string, query bool) ([][]float32, error) {
	model, task := "models/"+strings.TrimPrefix(s.Model, "models/"), "RETRIEVAL_DOCUMENT"
	if query {
		task = "RETRIEVAL_QUERY"
	}
	requests := make([]object, len(texts))
	for i, text := range texts {
		requests[i] = object{"model": model, "taskType": task, "content": object{"parts": []object{{"text": text}}}}
		if s.Dimensions > 0 {
			requests[i]["outputDimensionality"] = s.Dimensions
		}
	}
	var reply struct{ Embeddings []struct{ Values []float32 } }
	if err := s.post(ctx, "/"+model+":batchEmbedContents", object{"requests": requests}, &reply); err != nil {
		return nil, err
	}
	vectors := make([][]float32, len(reply.Embeddings))
	for i, item := range reply.Embeddings {
		vectors[i] = item.Values
	}
	return vectors, nil
}

// client follows no redirect, which would take the key elsewhere.
var client = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

func (s *Service) post(ctx context.Context, path string, request, reply any) error {
	req, err := s.newRequest(ctx, path, request)
	if err != nil {
		return err
	}
	resp, err := cmp.Or(s.HTTP, client).Do(req)
	if err != nil {
		// What wraps the cause quotes the URL, whose query may be a secret.
		return fmt.Errorf("cannot reach %s: %w", req.URL.Host, cmp.Or(errors.Unwrap(err), err))
	}
	defer func() { _ = resp.Body.Close() }()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxReply+1))
	switch {
	case resp.StatusCode != http.StatusOK:
		if s.Key != "" {
			body = bytes.ReplaceAll(body, []byte(s.Key), []byte("[key]"))
		}
		return fmt.Errorf("%s answered with status %d: %.200q", req.URL.Host, resp.StatusCode, body)
	case len(body) > maxReply:
		err = errors.New("it is larger than 16 MiB")
	case err == nil:
		err = json.Unmarshal(body, reply)
	}
	if err != nil {
		return fmt.Errorf("cannot read the reply of %s: %w", req.URL.Host, err)
	}
	return nil
}

func (s *Service) newRequest(ctx context.Context, path string, request any) (*http.Request, error) {
	target, err := url.Parse(cmp.Or(s.URL, defaultURLs[s.Provider]))
	if err != nil {
		return nil, errors.New("its URL is not valid")
	}
	target.Path = strings.TrimSuffix(strings.TrimSuffix(target.Path, "/"), path) + path
	body, err := json.Marshal(request)
	if err != nil {
		return nil, err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, target.String(), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", "application/json")
	switch {
	case s.Key == "":
	case s.Provider == Azure:
		req.Header.Set("Api-Key", s.Key)
	case s.Provider == Gemini:
		req.Header.Set("X-Goog-Api-Key", s.Key)
	default:
		req.Header.Set("Authorization", "Bearer "+s.Key)
	}
	return req, nil
}
