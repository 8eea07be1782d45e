package admin

import (
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/hosting"
	"github.com/forge-wasm/forge-wasm/internal/search"
	"github.com/forge-wasm/forge-wasm/internal/store"
	"github.com/forge-wasm/forge-wasm/runtime"
)

type tool struct {
	runtime.Tool
	Enabled bool `json:"enabled"`
}

type catalog struct {
	Tools    []tool            `json:"tools"`
	Problems []runtime.Problem `json:"problems"`
	Inactive []runtime.Problem `json:"inactive"`
}

func (r *request) tools() []tool {
	all := []tool{}
	for _, t := range r.view().Tools() {
		all = append(all, tool{t, true})
	}
	for _, t := range hosting.DisabledTools(r.view()).([]runtime.Tool) {
		all = append(all, tool{t, false})
	}
	slices.SortFunc(all, func(a, b tool) int { return cmp.Compare(a.Name, b.Name) })
	return all
}

// listTools puts what search finds first, and then what has the words as they are.
func listTools(r *request) (any, error) {
	c, scrub := catalog{r.tools(), some(r.Runtime.Problems()), some(r.Runtime.Inactive())}, r.scrubber()
	for i := range c.Problems {
		c.Problems[i].Message = scrub.clean(c.Problems[i].Message)
	}
	if q := strings.ToLower(strings.TrimSpace(r.query("q"))); q != "" {
		found := []tool{}
		for _, t := range r.Search().View(r.view()).Search(r.ctx, q, search.MaxLimit) {
			found = append(found, tool{t, true})
		}
		c.Tools = append(found, slices.DeleteFunc(c.Tools, func(t tool) bool {
			return !strings.Contains(strings.ToLower(t.Name+" "+t.Description), q) || slices.ContainsFunc(found, func(f tool) bool { return f.Name == t.Name })
		})...)
	}
	return c, nil
}

func (r *request) tool() (tool, error) {
	for _, t := range r.tools() {
		if t.Name == r.name {
			return t, nil
		}
	}
	return tool{}, notFound("There is no tool named %.128q.", r.name)
}

func getTool(r *request) (any, error) { return r.tool() }

func switchTool(action string) handler {
	return func(r *request) (any, error) {
		t, err := r.tool()
		if _, stored := r.State.Now().Get(config.Tools, r.name); err != nil && stored && action == "enable" && r.caller.Scope == nil {
			t.Name, t.InputSchema = r.name, json.RawMessage(`{}`) // its source is away
		} else if err != nil {
			return nil, err
		}
		t.Enabled = action == "enable" || action == "toggle" && !t.Enabled
		return t, r.turn(config.Tools, t.Enabled)
	}
}

// turn keeps a record only of what is off.
func (r *request) turn(kind string, on bool) error {
	c := store.Change{Kind: kind, Name: r.name, Action: "enable"}
	if !on {
		c.Action, c.Body = "disable", json.RawMessage(`{"enabled":false}`)
	}
	if err := r.State.Change(r.ctx, r.Config(), r.caller.ID, c); !errors.Is(err, store.ErrNotFound) {
		return err
	}
	return nil
}

type toolCall struct {
	Arguments json.RawMessage `json:"arguments,omitempty"`
}

func callTool(r *request) (any, error) {
	var in toolCall
	data, err := r.body(runtime.MaxArguments)
	if err == nil && len(data) > 0 {
		err = decode(data, &in)
	}
	if err != nil {
		return nil, err
	}
	result, err := r.view().Call(r.ctx, &runtime.Request{Name: r.name, Arguments: in.Arguments, Client: runtime.Client{ID: r.caller.ID}})
	if err == nil {
		return result, nil
	}
	failed, ok := errors.AsType[*runtime.Error](err)
	if !ok {
		return nil, invalid("%s cannot be called here: %v", r.name, err)
	}
	if t, _ := r.tool(); failed.Code == runtime.ErrNotFound && !t.Enabled {
		return nil, notFound("%s", failed.Message)
	}
	scrubbed := *failed
	scrubbed.Message = r.scrubber().clean(failed.Message)
	return scrubbed.Result(), nil
}
