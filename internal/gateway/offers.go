package gateway

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/mcpheader"
	"github.com/forge-wasm/forge-wasm/internal/route"
	"github.com/forge-wasm/forge-wasm/internal/schemafix"
	"github.com/forge-wasm/forge-wasm/internal/selection"
)

// The first three are for each of a server's four lists.
const (
	maxPages     = 2000
	maxItems     = 20000
	maxListBytes = 64 << 20
	maxProblems  = 100
	listWait     = time.Minute
)

// offers is all that a server lists.
type offers struct {
	abi.Manifest
	route    []string
	problems []string
}

func (o *offers) problem(format string, args ...any) {
	if len(o.problems) < maxProblems {
		o.problems = append(o.problems, fmt.Sprintf(format, args...))
	}
}

// list fails if the connection does, or the list of tools. Other trouble is a problem.
func (s *session) list() (*offers, error) {
	ctx, cancel := context.WithTimeoutCause(s.ctx, listWait, &fault{error: errors.New("it did not list what it offers within a minute")})
	defer cancel()
	o, can := &offers{Manifest: abi.Manifest{Name: s.hello.about.Name, Version: s.hello.about.Version}}, s.hello.can
	var err error
	// Some servers have tools and do not declare so.
	if can.Tools != nil || can.Prompts == nil && can.Resources == nil {
		err = readPages(ctx, s, o, "tools/list", "tools", &o.Tools)
	}
	optional := func(method string, failed error) {
		if serverError(failed) != nil {
			o.problem("its %s failed: %.200s", method, failed)
		} else {
			err = failed
		}
	}
	if err == nil && can.Prompts != nil {
		optional("prompts/list", readPages(ctx, s, o, "prompts/list", "prompts", &o.Prompts))
	}
	if err == nil && can.Resources != nil {
		optional("resources/list", readPages(ctx, s, o, "resources/list", "resources", &o.Resources))
	}
	if err == nil && can.Resources != nil {
		optional("resources/templates/list", readPages(ctx, s, o, "resources/templates/list", "resourceTemplates", &o.Resources))
	}
	return o, err
}

func readPages[T any](ctx context.Context, s *session, o *offers, method, member string, into *[]T) error {
	seen, params, size, count := map[string]bool{}, object{}, 0, 0
	for {
		raw, err := s.request(ctx, method, params)
		if sent := serverError(err); sent != nil && sent.Code == jsonrpc.CodeMethodNotFound {
			return nil
		} else if err != nil {
			return err
		}
		var page map[string]json.RawMessage
		var items []json.RawMessage
		if json.Unmarshal(raw, &page) != nil || json.Unmarshal(page[member], &items) != nil {
			o.problem("its answer to %s has no array of %s", method, member)
			return nil //nolint:nilerr // the other lists are still good
		}
		var meta object
		if json.Unmarshal(page["_meta"], &meta) == nil && len(seen) == 0 {
			o.route = append(o.route, route.Read(meta[route.Key])...)
		}
		for _, item := range items[:min(len(items), maxItems-count)] {
			var v T
			if err := json.Unmarshal(item, &v); err != nil {
				var named struct{ Name string }
				_ = json.Unmarshal(item, &named)
				o.problem("%.100q is left out of its %s: %.200s", named.Name, member, err)
				continue
			}
			*into = append(*into, v)
		}
		var cursor string
		_ = json.Unmarshal(page["nextCursor"], &cursor)
		size, count = size+len(raw), count+len(items)
		switch {
		case count > maxItems, cursor != "" && (size > maxListBytes || len(seen)+1 >= maxPages):
			o.problem("its %s is cut short, at the limit of %d items, %d pages or %d MiB", method, maxItems, maxPages, maxListBytes>>20)
			return nil
		case seen[cursor]:
			o.problem("its %s is cut short, because its pages go in a circle", method)
			return nil
		case cursor == "":
			return nil
		}
		seen[cursor], params = true, object{"cursor": cursor}
	}
}

// traits are what calling a tool needs to know of it.
type traits struct {
	readOnly bool
	mirrored *mcpheader.Params
}

// chosen returns the offers that pass the server's filters, with their schemas repaired.
func (o *offers) chosen(s Server) (*offers, map[string]traits) {
	out, byName := *o, map[string]traits{}
	out.Tools, out.problems = nil, append([]string{}, o.problems...)
	for _, t := range o.Tools {
		if len(s.Include) > 0 && !selection.Match(s.Include, t.Name) || selection.Match(s.Exclude, t.Name) {
			continue
		}
		var err error
		if t.InputSchema, err = schemafix.Input(t.InputSchema); err != nil {
			out.problem("its tool %.100q is left out: its input schema is not valid: %v", t.Name, err)
			continue
		}
		if len(t.OutputSchema) > 0 && string(t.OutputSchema) != "null" {
			if t.OutputSchema, err = schemafix.Output(t.OutputSchema); err != nil {
				t.OutputSchema = nil
				out.problem("its tool %.100q is listed without its output schema, which is not valid: %v", t.Name, err)
			}
		}
		known := traits{readOnly: t.Annotations.ReadOnlyHint, mirrored: mcpheader.ParamsOf(t.InputSchema)}
		if _, twice := byName[t.Name]; !twice {
			byName[t.Name] = known
		}
		out.Tools = append(out.Tools, t)
	}
	return &out, byName
}
