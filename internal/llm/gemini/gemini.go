// Package gemini is the client of Google's Gemini API, direct and on Vertex AI.
package gemini

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"slices"
	"strings"
	"time"

	"google.golang.org/genai"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/llm"
	"github.com/forge-wasm/forge-wasm/internal/llm/vertex"
)

type client struct {
	models *genai.Models
	conn   llm.Conn
}

// New returns a client. conn.BaseURL is without the API's version.
func New(ctx context.Context, conn llm.Conn) (llm.Client, error) {
	// The SDK insists on a key, which send replaces. Version v1 lacks the preview models
	// and the "-latest" names.
	config := &genai.ClientConfig{Backend: genai.BackendGeminiAPI, APIKey: "none", HTTPOptions: genai.HTTPOptions{APIVersion: "v1beta"}}
	if conn.Cloud == "vertex" {
		var err error
		if conn, err = vertex.Resolve(conn); err != nil {
			return nil, err
		}
		config = &genai.ClientConfig{Backend: genai.BackendVertexAI, Project: conn.Project, Location: conn.Region, HTTPOptions: genai.HTTPOptions{APIVersion: "v1beta1"}}
	}
	c := &client{conn: conn}
	config.HTTPClient, config.HTTPOptions.BaseURL = llm.Through(c.send), cmp.Or(conn.BaseURL, "https://generativelanguage.googleapis.com")
	hideEnvironment(config)
	made, err := genai.NewClient(ctx, config)
	if err != nil {
		return nil, &model.Error{Code: model.ErrSetting, Message: err.Error()}
	}
	c.models = made.Models
	return c, nil
}

func (c *client) Models(ctx context.Context) (ids []string, _ error) {
	ctx, x := observe(ctx)
	config := &genai.ListModelsConfig{PageSize: 100}
	for range llm.MaxModels / config.PageSize {
		var page genai.Page[genai.Model]
		err := safely(func() (err error) {
			page, err = c.models.List(ctx, config)
			return err
		})
		if err = cmp.Or(x.broke, err); err != nil {
			return nil, x.failure(ctx, err)
		}
		for _, m := range page.Items {
			if m == nil {
				continue
			}
			// Vertex AI lists all of Google's models, and does not say what each can do.
			id := m.Name[strings.LastIndex(m.Name, "/")+1:]
			if slices.Contains(m.SupportedActions, "generateContent") || len(m.SupportedActions) == 0 && strings.HasPrefix(id, "gemini") && !strings.Contains(id, "embedding") {
				ids = append(ids, id)
			}
		}
		if config.PageToken = page.NextPageToken; config.PageToken == "" {
			break
		}
	}
	return ids, nil
}

func (c *client) Stream(ctx context.Context, req *model.Request, emit func(model.Event)) error {
	ctx, x := observe(ctx)
	// Chunks are pulled so that safely covers the SDK, and not emit.
	next, stop := iter.Pull2(c.models.GenerateContentStream(ctx, req.Model, contents(req), config(req, c.conn.Thinking)))
	defer stop()
	r := reply{emit: emit}
	for {
		var chunk *genai.GenerateContentResponse
		var more bool
		err := safely(func() (err error) {
			chunk, err, more = next()
			return err
		})
		switch {
		case err != nil:
			return x.failure(ctx, cmp.Or(x.broke, err))
		case more:
			if err := r.add(chunk); err != nil {
				return err
			}
		case r.stop == "":
			return x.failure(ctx, cmp.Or(x.broke, errors.New("the stream ended without a finishReason")))
		default:
			emit(model.Event{Type: model.EventStop, Stop: r.stop})
			return nil
		}
	}
}

func (x *exchange) failure(ctx context.Context, err error) error {
	e, ok := errors.AsType[genai.APIError](err)
	switch {
	case !x.sent && ctx.Err() == nil:
		return &model.Error{Code: model.ErrInvalid, Message: fmt.Sprintf("The request cannot be made. Check the model's name and the base URL. (%.1000v)", err)}
	case !ok || ctx.Err() != nil:
		return llm.StreamError(ctx, err, x.status != 0)
	}
	message := e.Message
	if e.Status != "" {
		message = strings.TrimSpace(message + " (" + e.Status + ")")
	}
	typed := llm.StatusError(x.status, x.header, message)
	if x.status < http.StatusMultipleChoices {
		typed = llm.ErrorInStream(cmp.Or(e.Code, http.StatusInternalServerError), message)
	}
	for _, detail := range e.Details {
		delay, _ := detail["retryDelay"].(string)
		if wait, err := time.ParseDuration(delay); err == nil && detail["@type"] == "type.googleapis.com/google.rpc.RetryInfo" {
			typed.RetryAfter = max(typed.RetryAfter, min(wait, 24*time.Hour))
		}
		if detail["reason"] == "API_KEY_INVALID" { // a 400, also for a key that has expired
			typed.Code = model.ErrAuth
		}
	}
	return typed
}
