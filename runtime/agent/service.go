package agent

import (
	"context"
	"net/http"
)

// Service declares a provider of models, for package providers. It is here so that
// settings can be read without linking an SDK.
//
// One that has a preset's name fills its gaps from that preset's environment variables.
// No other reads any, so that a key goes only where it was meant to.
type Service struct {
	// API names the preset whose wire format and defaults it has. By default that is the
	// one of its own name, or else Chat Completions as most servers speak it.
	API string
	// Module names a Wasm module that is the provider. Then only Models applies.
	Module string

	BaseURL string
	// Key fetches the API key.
	Key     func(context.Context) (string, error)
	Headers map[string]string
	// Transport, if set, makes the requests and adds their credentials, so no key is used.
	Transport http.RoundTripper

	// Project is for Vertex, and Region for Vertex and Bedrock. APIVersion picks one of
	// Azure's dated APIs in place of v1.
	Project, Region, APIVersion string

	// Thinking is how hard its models should reason: "low", "medium", "high", or empty
	// to leave that to them.
	Thinking string

	// The quirks of a Chat Completions server. DeveloperRole has instructions sent as
	// "developer". TokenField is "max_tokens" or "max_completion_tokens". Reasoning is
	// where thinking travels: "reasoning_content", "reasoning" or "tags".
	DeveloperRole         bool
	TokenField, Reasoning string

	// Models has the Context, MaxTokens and Price of models, by ID. Others can be used too.
	Models map[string]Model
}
