package agent

import (
	"context"
	"fmt"

	"github.com/forge-wasm/forge-wasm/internal/selection"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// permit decides on a call to a tool of the catalog, and returns the view to make it in.
func (b *toolbox) permit(ctx context.Context, c Call) (*runtime.View, error) {
	tool, ok := find(b.catalog, c.Tool)
	if !ok {
		return nil, noTool(c.Tool)
	}
	if why := b.withheld(tool); why != "" {
		return nil, denied("%s may not be called, because %s.", c.Tool, why)
	}
	switch mode := b.status.Mode; {
	case mode == ModePlan:
		return b.readOnly(tool), nil
	case mode == ModeBypass, selection.Match(b.settings.Allow, c.Tool), selection.Match(b.req.Allow, c.Tool),
		mode == ModeAcceptEdits && selection.Match(b.settings.Edits, c.Tool):
		return b.view, nil
	case onlyReads(tool):
		return b.readOnly(tool), nil
	case b.req.Ask == nil:
		return nil, denied("%s needs the user's permission, and nobody can be asked. To allow it, they can give --allowed-tools %[1]s, "+
			"add it to agent.allow in forge.yaml, or choose another --permission-mode.", c.Tool)
	}
	select {
	case b.asking <- struct{}{}:
		defer func() { <-b.asking }()
		if ctx.Err() == nil && b.req.Ask(ctx, c) {
			return b.view, nil
		}
	case <-ctx.Done():
	}
	if ctx.Err() != nil {
		return nil, errNotRun
	}
	return nil, denied("The user did not allow the call to %s. Do not try it another way; ask them what they want.", c.Tool)
}

// readOnly is the view for a tool that runs unasked because it only reads. It keeps that
// tool from calling one that does more.
func (b *toolbox) readOnly(tool runtime.Tool) *runtime.View {
	// Skills call no tools as they are read, and to name theirs in a scope is to allow every skill.
	if tool.Source == skillsSource {
		return b.view
	}
	scope := &runtime.Scope{}
	for _, t := range b.catalog {
		if t.Annotations.ReadOnlyHint && t.Source != skillsSource {
			scope.Tools = append(scope.Tools, t.Name)
		}
	}
	return b.rt.View(runtime.Filter{Scope: scope})
}

func denied(format string, args ...any) error {
	return &runtime.Error{Code: runtime.ErrDenied, Message: fmt.Sprintf(format, args...)}
}
