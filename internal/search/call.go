package search

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"strconv"
	"sync"

	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
	"github.com/forge-wasm/forge-wasm/internal/schema"
	"github.com/forge-wasm/forge-wasm/runtime"
)

const (
	// maxArguments leaves room for a name beside the largest arguments.
	maxArguments = runtime.MaxArguments + 1<<10
	// maxResult is the size in bytes past which a search's result takes no further tool.
	maxResult = 1 << 20
)

var (
	searchSchema = sync.OnceValues(func() (*schema.Schema, error) { return schema.Compile([]byte(searchInput)) })
	callSchema   = sync.OnceValues(func() (*schema.Schema, error) { return schema.Compile([]byte(callInput)) })
)

// Call answers search_tools, and unwraps call_tool. Any other name goes to the
// catalog too: a tool that is not listed is hidden, and not forbidden.
func (v *View) Call(ctx context.Context, req *runtime.Request) (*runtime.Result, error) {
	switch req.Name {
	case SearchTool:
		var in struct {
			Query string
			Limit json.Number
		}
		if err := decode(req, searchSchema, &in); err != nil {
			return nil, err
		}
		limit, _ := strconv.ParseFloat(string(in.Limit), 64) // 0 if absent, and infinite if huge
		return resultOf(v.Search(ctx, in.Query, int(min(limit, MaxLimit))))
	case CallTool:
		var in struct {
			Name      string
			Arguments json.RawMessage
		}
		if err := decode(req, callSchema, &in); err != nil {
			return nil, err
		}
		inner := *req
		inner.Name, inner.Arguments = in.Name, in.Arguments
		return v.catalog.Call(ctx, &inner)
	}
	return v.catalog.Call(ctx, req)
}

func decode(req *runtime.Request, input func() (*schema.Schema, error), into any) error {
	body, size, err := jsonvalue.Arguments(req.Arguments)
	if size > maxArguments {
		err = errors.New("they take more than 16 MiB, which is the limit")
	}
	if err == nil {
		err = validate(body, input)
	}
	if err == nil {
		err = json.Unmarshal(body, into)
	}
	if err != nil {
		return &runtime.Error{Code: runtime.ErrInvalidArguments, Message: fmt.Sprintf("Invalid arguments for %s: %v", req.Name, err)}
	}
	return nil
}

func validate(body []byte, input func() (*schema.Schema, error)) error {
	s, err := input()
	if err != nil {
		return err
	}
	value, err := jsonvalue.Parse(body)
	if err != nil {
		return err
	}
	if members, ok := value.(map[string]any); ok {
		// Some models write null for what they leave out.
		maps.DeleteFunc(members, func(key string, v any) bool { return v == nil && (key == "limit" || key == "arguments") })
	}
	return s.Validate(value)
}

func resultOf(tools []runtime.Tool) (*runtime.Result, error) {
	b := bytes.NewBufferString(`{"tools":[`)
	enc := json.NewEncoder(b)
	enc.SetEscapeHTML(false)
	for i, t := range tools {
		if b.Len() > maxResult {
			break
		}
		if i > 0 {
			b.WriteByte(',')
		}
		t.Icons = nil // of no use to a model, and often large
		if err := enc.Encode(t); err != nil {
			return nil, &runtime.Error{Code: runtime.ErrInvalidOutput, Message: fmt.Sprintf("%s cannot be described: %v.", t.Name, err)}
		}
		b.Truncate(b.Len() - len("\n"))
	}
	b.WriteString("]}")
	return &runtime.Result{Content: []runtime.Content{{Type: "text", Text: b.String()}}, Structured: b.Bytes()}, nil
}
