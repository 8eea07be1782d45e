package agent

import (
	"cmp"
	"context"
	"encoding/json"
	"sync"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/toolschema"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// Format is an API's way of writing tools, calls and results.
type Format string

// The formats of [Tools] and [Dispatch].
const (
	OpenAI          Format = "openai"
	OpenAIResponses Format = "openai-responses"
	Anthropic       Format = "anthropic"
	Gemini          Format = "gemini"
)

// maxCalls is as many as a reply can have in [Agent.Run].
const maxCalls = 256

// Tools returns the value for a request's "tools". Each schema is adapted to what the
// API accepts, and calls are still checked against the original.
func Tools(f Format, tools []runtime.Tool) (json.RawMessage, error) {
	w, err := wireOf(f)
	if err != nil {
		return nil, err
	}
	all := []any{}
	for _, t := range tools {
		all = append(all, w.tool(t.Name, cmp.Or(t.Description, t.Title), toolschema.Adapt(w.dialect, t.InputSchema)))
	}
	if f == Gemini && len(all) > 0 {
		all = []any{fields{"functionDeclarations": all}}
	}
	return json.Marshal(all)
}

// Dispatch makes the calls in a model's reply, up to 8 at once and asking nobody. reply is
// the API's whole response, or the message or output in it. It returns what to add to the
// conversation after that reply, which is nothing if it had no calls. A call that fails
// gives a result that says so: an error means that the reply cannot be read.
func Dispatch(ctx context.Context, view *runtime.View, f Format, reply []byte) ([]json.RawMessage, error) {
	w, err := wireOf(f)
	if err != nil {
		return nil, err
	}
	calls, err := w.calls(reply)
	switch {
	case err != nil:
		return nil, invalid("The reply is not in the format %s: %v. Give the response, or its message, as JSON.", f, err)
	case len(calls) > maxCalls:
		return nil, invalid("The reply has %d calls, and the limit is %d.", len(calls), maxCalls)
	case len(calls) == 0:
		return nil, nil
	}
	var running sync.WaitGroup
	places, results := make(chan struct{}, callsAtOnce), make([]model.Part, len(calls))
	for i, c := range calls {
		places <- struct{}{}
		running.Go(func() {
			defer func() { <-places }()
			var result *runtime.Result
			arguments, err := object(c.Arguments)
			if err != nil {
				err = malformed(c.Arguments, err)
			} else {
				result, err = view.Call(ctx, &runtime.Request{Name: toolschema.FromGemini(c.Name), Arguments: arguments})
			}
			results[i] = resultPart(result, err)
			results[i].ID, results[i].Name = c.ID, c.Name
		})
	}
	running.Wait()
	var messages []json.RawMessage
	for _, m := range w.results(results) {
		text, _ := json.Marshal(m) // it has only text and bytes
		messages = append(messages, text)
	}
	return messages, nil
}
