package agent

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/search"
	"github.com/forge-wasm/forge-wasm/internal/selection"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// toolbox is what a thread's model may call in one turn.
type toolbox struct {
	*thread
	// catalog is all that the caller has, and tools what the thread has of it.
	catalog, tools []runtime.Tool
	members        []Definition
	// finder is nil unless there are too many tools to list.
	finder *search.View
}

func (t *thread) toolbox() *toolbox {
	b := &toolbox{thread: t, catalog: t.view.Tools()}
	for _, d := range t.settings.Agents {
		if selection.Match(t.team, d.Name) && t.inherits(memberPrefix+d.Name) && !t.within(d.Name) && t.depth() < maxDepth {
			b.members = append(b.members, d)
		}
	}
	for _, tool := range b.catalog {
		if _, isMember := b.member(tool.Name); !isMember && t.withheld(tool) == "" {
			b.tools = append(b.tools, tool)
		}
	}
	if len(b.tools) > max(t.settings.SearchAbove, 0) {
		// Configuring stops the embedding that is under way.
		if e := t.settings.Embedder; t.embedder.Swap(e.ID) != any(e.ID) {
			t.search.Configure(search.Settings{Embedder: e})
		}
		b.finder = t.search.View(b)
	}
	return b
}

func (t *thread) inherits(tool string) bool {
	return !slices.ContainsFunc(t.narrow, func(patterns []string) bool { return !selection.Match(patterns, tool) })
}

// withheld says why the thread does not have a tool, if it does not.
func (t *thread) withheld(tool runtime.Tool) string {
	switch {
	case !t.inherits(tool.Name) || t.own != nil && !selection.Match(t.own, tool.Name):
		return "it is not among the tools allowed for this task"
	case t.status.Mode == ModePlan && !onlyReads(tool):
		return "plan mode has only tools that read"
	}
	return ""
}

// onlyReads takes a tool at its word. Reading a skill runs no command but those that
// the operator has listed.
func onlyReads(tool runtime.Tool) bool {
	return tool.Annotations.ReadOnlyHint || tool.Name == readSkill
}

func find(tools []runtime.Tool, name string) (runtime.Tool, bool) {
	i, ok := slices.BinarySearchFunc(tools, name, func(t runtime.Tool, name string) int { return cmp.Compare(t.Name, name) })
	if !ok {
		return runtime.Tool{}, false
	}
	return tools[i], true
}

func (b *toolbox) has(name string) bool {
	_, ok := find(b.tools, name)
	return ok
}

// listed returns what the model is shown.
func (b *toolbox) listed() (all []model.Tool) {
	tools := b.tools
	if b.finder != nil {
		tools = b.finder.Tools()
		if read, ok := find(b.tools, readSkill); ok {
			tools = append(tools, read)
		}
	}
	for _, t := range tools {
		all = append(all, model.Tool{Name: t.Name, Description: cmp.Or(t.Description, t.Title), InputSchema: t.InputSchema})
	}
	for _, d := range b.members {
		all = append(all, memberTool(d))
	}
	return all
}

// Tools, Changed and Call make a toolbox a [search.Catalog], which lasts one turn.
func (b *toolbox) Tools() []runtime.Tool { return b.tools }

func (b *toolbox) Changed() <-chan struct{} { return nil }

// Call is not reached: call_tool is unwrapped first, so that the user is asked about the tool itself.
func (b *toolbox) Call(_ context.Context, req *runtime.Request) (*runtime.Result, error) {
	return nil, noTool(req.Name)
}

func noTool(name string) error {
	return &runtime.Error{Code: runtime.ErrNotFound, Message: fmt.Sprintf("There is no tool named %.100q.", name)}
}
