package gateway

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"
	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/hosting"
	"github.com/forge-wasm/forge-wasm/internal/route"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// probeWait is for telling a slow call from a server that hangs.
const probeWait = time.Second

// A call is one round of a caller's operation. Nothing of the caller's request goes
// upstream but the arguments, the answers, and what the client can do.
type call struct {
	*link
	req    *runtime.Request
	method string
	params object
	tool   string
	// carried is what the last round left.
	carried carried
	s       *session
	// sentAs is the ID of the last request.
	sentAs int64
	// parks says that the reply is our own, and not the server's.
	parks bool
}

func (l *link) handle(ctx context.Context, op string, body []byte, req *runtime.Request) (abi.Status, []byte, error) {
	if via := hosting.OriginOf(&req.Client).Via; slices.Contains(via, l.id) || len(via) >= maxHops {
		return 0, nil, l.unavailable(errCycle)
	}
	c := &call{link: l, req: req}
	if err := c.describe(op, body); err != nil {
		return 0, nil, err
	}
	if req.State != "" {
		if err := json.Unmarshal([]byte(req.State), &c.carried); err != nil {
			return 0, nil, err
		}
	}
	result, err := c.run(ctx)
	if err != nil {
		return c.failed(ctx, err)
	}
	if op == abi.OpComplete {
		var r struct{ Completion json.RawMessage }
		err = json.Unmarshal(result, &r)
		return abi.StatusOK, r.Completion, err
	}
	return abi.StatusResult, result, nil
}

// describe turns an operation of the ABI into a request of MCP.
func (c *call) describe(op string, body json.RawMessage) (err error) {
	if name, ok := strings.CutPrefix(op, abi.OpTool); ok {
		c.method, c.tool, c.params = "tools/call", name, object{"name": name, "arguments": body}
	} else if name, ok := strings.CutPrefix(op, abi.OpPrompt); ok {
		c.method, c.params = "prompts/get", object{"name": name, "arguments": body}
	} else if op == abi.OpResource {
		var read abi.Read
		err = json.Unmarshal(body, &read)
		c.method, c.params = "resources/read", object{"uri": read.URI}
	} else if op == abi.OpComplete {
		var q abi.Complete
		err = json.Unmarshal(body, &q)
		ref := object{"type": "ref/prompt", "name": q.Prompt}
		if q.Prompt == "" {
			ref = object{"type": "ref/resource", "uri": q.URITemplate}
		}
		c.method, c.params = "completion/complete", object{"ref": ref, "argument": object{"name": q.Argument, "value": q.Value}}
		if len(q.Others) > 0 {
			c.params["context"] = object{"arguments": q.Others}
		}
	} else {
		err = &runtime.Error{Code: runtime.ErrUnavailable, Message: "Extensions do not pass through to " + c.server.Name + "."}
	}
	return err
}

// run returns the server's result, or an [abi.InputRequired] for the caller.
func (c *call) run(ctx context.Context) (json.RawMessage, error) {
	if c.carried.Parked != "" {
		return c.resume(ctx)
	}
	for retried := false; ; retried = true {
		n, err := c.await(ctx, reconnectWait)
		if err != nil {
			return nil, &fault{err, true}
		}
		c.s = n.session
		c.subscribe(c.s)
		known := n.tools[c.tool]
		result, err := c.converse(ctx, known)
		broken, _ := errors.AsType[*fault](err)
		// A tool that took a process down is not run again, whatever it says of itself.
		safe := c.req.State == "" && (c.tool == "" || known.readOnly && c.server.Command == "")
		if broken == nil || retried || c.s.ctx.Err() == nil || !broken.unsent && !safe {
			return result, err
		}
	}
}

// send makes the request once.
func (c *call) send(ctx context.Context, known traits) (json.RawMessage, error) {
	s, client := c.s, &c.req.Client
	x, meta := newExchange(client), object{}
	if x.id = s.lastID.Add(1); s.modern() {
		meta = s.meta(client)
	}
	if client.Progress != nil {
		meta["progressToken"] = x.id
	}
	meta[route.Key] = append(slices.Clip(hosting.OriginOf(client).Via), c.id)
	c.params["_meta"] = meta
	if args, ok := c.params["arguments"].(json.RawMessage); ok && known.mirrored != nil && s.modern() {
		x.header = http.Header{}
		known.mirrored.Set(x.header, args)
	}
	if err := s.start(ctx, x, c.method, c.params); err != nil {
		return nil, err
	}
	return c.wait(ctx, x)
}

// failed words a failure as the runtime takes it.
func (c *call) failed(ctx context.Context, err error) (abi.Status, []byte, error) {
	if own, ok := errors.AsType[*runtime.Error](err); ok {
		return 0, nil, own
	}
	broken, _ := errors.AsType[*fault](err)
	switch sent := serverError(err); {
	case sent != nil:
		return c.refused(sent)
	case errors.Is(ctx.Err(), context.Canceled):
		return 0, nil, ctx.Err()
	case errors.Is(err, errCrowded):
		return 0, nil, &runtime.Error{Code: runtime.ErrBusy, Message: fmt.Sprintf("The server %s has %d calls in flight. Try again shortly.", c.server.Name, maxInFlight)}
	case errors.Is(err, errTooLarge):
		return 0, nil, &runtime.Error{Code: runtime.ErrOutputLimit, Message: fmt.Sprintf("The server %s sent a message of more than 32 MiB. Ask for less at a time.", c.server.Name)}
	case broken == nil && ctx.Err() != nil:
		if c.s == nil || c.s.answers(probeWait) {
			return 0, nil, ctx.Err()
		}
		c.s.overdue.Store(c.sentAs)
		poke(c.s.doubted)
		err = errHung
	}
	failure := c.unavailable(err)
	if c.tool != "" && (broken == nil || !broken.unsent) {
		failure.Message = fmt.Sprintf("The server %s became unavailable during the call, which may or may not have taken effect: %s.", c.server.Name, reason(err))
	}
	return 0, nil, failure
}

// refused passes on an error that the server sent.
func (c *call) refused(sent *jsonrpc.Error) (abi.Status, []byte, error) {
	const legacyNoResource = -32002
	var data struct {
		RequiredCapabilities map[string]object
		Code                 runtime.Code `json:"forge-wasm/error"`
	}
	code, message := runtime.ErrTool, fmt.Sprintf("%.4000s", sent.Message)
	switch {
	case sent.Code == mcp.CodeMissingRequiredClientCapabilities && json.Unmarshal(sent.Data, &data) == nil:
		return 0, nil, lacking{message, &runtime.ClientLacks{Abilities: abilities(data.RequiredCapabilities)}}
	case c.method == "completion/complete":
		return abi.StatusError, nil, nil // which stands for no suggestions
	case c.method == "resources/read" && (sent.Code == legacyNoResource || sent.Code == jsonrpc.CodeInvalidParams):
		code = runtime.ErrNotFound
	case sent.Code == jsonrpc.CodeInvalidParams:
		code = runtime.ErrInvalidArguments
	case json.Unmarshal(sent.Data, &data) == nil && data.Code == runtime.ErrTrap:
		code = runtime.ErrTrap // another forge-wasm's, which fails a task
	case sent.Code == mcp.CodeURLElicitationRequired:
		message += fmt.Sprintf(" %.4000s", bytes.TrimSpace(sent.Data))
	}
	if message == "" {
		message = fmt.Sprintf("The server %s failed with the code %d, and did not say why.", c.server.Name, sent.Code)
	}
	return 0, nil, &runtime.Error{Code: code, Message: message}
}

type lacking struct {
	message string
	lacks   *runtime.ClientLacks
}

func (l lacking) Error() string { return l.message }
func (l lacking) Unwrap() error { return l.lacks }
