package mcpserver

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/forge-wasm/forge-wasm/internal/hosting"
	"github.com/forge-wasm/forge-wasm/internal/route"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// A caller is the client of one request that runs a guest.
type caller struct {
	endpoint *endpoint
	session  *mcp.ServerSession
	modern   bool
	toon     bool
	request  runtime.Request
	reports  reports
}

// newCaller returns the caller of req. Flush its reports before answering.
func (e *endpoint) newCaller(ctx context.Context, req mcp.Request) *caller {
	meta := req.GetParams().GetMeta()
	c := &caller{endpoint: e, session: req.GetSession().(*mcp.ServerSession), modern: isModern(meta)}
	client := &c.request.Client
	client.ID = callerOf(ctx).ID
	*hosting.OriginOf(client) = hosting.Origin{Conn: c.session, Via: route.Read(meta[route.Key])}
	if c.modern {
		client.Can = modernAbilities(meta)
	} else {
		client.Can = legacyAbilities(c.session.InitializeParams())
	}
	c.reports.ctx, c.reports.session = ctx, c.session
	switch token := meta["progressToken"]; token.(type) {
	case string, float64:
		c.reports.token, client.Progress = token, c.reports.progress
	}
	// An older client's level is known only to the SDK, which filters by it.
	if !c.modern || meta[logLevelKey] != nil {
		client.Log = c.reports.log
	}
	return c
}

// resume takes the answers and the state with which a client repeats a request.
func (c *caller) resume(answers mcp.InputResponseMap, state string) {
	c.request.State = state
	if len(answers) > 0 {
		c.request.Responses = make(map[string]json.RawMessage, len(answers))
	}
	for key, answer := range answers {
		// What the SDK has decoded, it can encode.
		c.request.Responses[key], _ = json.Marshal(answer)
	}
}

// converse runs an operation. An older client is asked the guest's questions on
// the way, so only for a modern one is the error a [*runtime.InputRequired].
func converse[T any](ctx context.Context, c *caller, run func(context.Context, *runtime.Request) (*T, error)) (*T, error) {
	for {
		result, err := run(ctx, &c.request)
		c.reports.flush()
		asked, asking := errors.AsType[*runtime.InputRequired](err)
		if !asking || c.modern {
			return result, err
		}
		c.request.State = asked.State
		if c.request.Responses, err = c.ask(ctx, asked.Requests); err != nil {
			return nil, err
		}
	}
}

// unfinished answers a request that has no result: it needs input, or has failed.
func (c *caller) unfinished(err error, uri string) (mcp.Result, error) {
	if asked, ok := errors.AsType[*runtime.InputRequired](err); ok {
		return inputRequired(asked), nil
	}
	return nil, protocolError(err, c.modern, uri)
}
