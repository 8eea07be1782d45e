// Package agent hands a runtime's catalog to a model. [Agent.Run] is the loop: it asks
// the model, makes its calls through the one call path, and asks again. For a loop of
// your own, see [Tools] and [Dispatch].
//
// It links no model SDK. Those are in package providers.
package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/search"
	"github.com/forge-wasm/forge-wasm/internal/selection"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// ErrLimit is inside the error of a run that reached one of its limits.
var ErrLimit = errors.New("a limit was reached")

const (
	maxPrompt   = 4 << 20
	maxLanguage = 64
	maxPatterns = 256
)

// Agent runs conversations. Its methods are safe for concurrent use.
type Agent struct {
	rt     *runtime.Runtime
	o      Options
	search *search.Engine
	// embedder has the ID of the one that search has.
	embedder atomic.Value
}

// New returns an agent whose work in the background ends with ctx.
func New(ctx context.Context, rt *runtime.Runtime, o Options) *Agent {
	return &Agent{rt: rt, o: o, search: search.New(ctx, rt.Logger(), search.Settings{})}
}

// Settings returns the operator's decisions as they are now, with the defaults filled in.
func (a *Agent) Settings() Settings { return a.settingsFor(&Request{}) }

// settingsFor lets a request replace the default number of turns.
func (a *Agent) settingsFor(req *Request) (s Settings) {
	if a.o.Settings != nil {
		s = a.o.Settings()
	}
	s.System, s.Mode = cmp.Or(s.System, instructions), cmp.Or(s.Mode, ModeDefault)
	s.Limits.Turns, s.SearchAbove = cmp.Or(s.Limits.Turns, req.Limits.Turns, 100), cmp.Or(s.SearchAbove, 64)
	if s.Edits == nil {
		s.Edits = []string{"fs__*"}
	}
	return s
}

// Run answers a request. The result is never nil. The error is a [*model.Error], a
// [*runtime.Error], that of ctx or of [Conversation.Save], or has [ErrLimit].
func (a *Agent) Run(ctx context.Context, req *Request) (*Result, error) {
	r := newRun(a, req)
	t := &thread{run: r, conv: cmp.Or(req.Conversation, &Conversation{}), system: r.settings.System, team: []string{"*"}}
	r.main = t
	if req.Tools != nil {
		t.narrow = [][]string{req.Tools}
	}
	err := r.check()
	if err == nil {
		err = t.answerUser(ctx)
	}
	if err != nil && ctx.Err() != nil {
		err = ctx.Err()
	}
	if failed := t.settle(ctx); err == nil {
		err = failed
	}
	return &Result{Text: t.text, Stop: t.stop, Status: r.end()}, err
}

func (r *run) check() error {
	req := r.req
	switch modes := []Mode{ModePlan, ModeDefault, ModeAcceptEdits, ModeBypass}; {
	case !slices.Contains(modes, r.status.Mode):
		return invalid("There is no permission mode %.40q. Use plan, default, accept-edits or bypass.", r.status.Mode)
	case len(req.Prompt) > maxPrompt:
		return invalid("The prompt has %d bytes, and the limit is %d MiB. Put the rest in a file that a tool can read.", len(req.Prompt), maxPrompt>>20)
	case len(req.Language) > maxLanguage:
		return invalid("The language may have %d bytes. Give its name, such as French.", maxLanguage)
	case len(req.Tools)+len(req.Allow) > maxPatterns:
		return invalid("A request may have %d patterns of tools. Use * to join some.", maxPatterns)
	case req.Limits.Turns < 0 || req.Limits.Tokens < 0 || !(req.Limits.Cost >= 0):
		return invalid("A limit is negative. Leave it out, or give a number above zero.")
	case r.o.Models == nil:
		return &model.Error{Code: model.ErrSetting, Message: "There is no model. Set Options.Models."}
	}
	return nil
}

// answerUser sets the main thread up as the request says, and runs it.
func (t *thread) answerUser(ctx context.Context) error {
	select {
	case <-t.rt.Ready():
	case <-ctx.Done():
		return ctx.Err()
	}
	req, d := t.req, Definition{}
	if req.Agent != "" {
		var err error
		if d, err = t.definition(req.Agent); err != nil {
			return err
		}
		t.become(d)
	}
	if err := t.useModel(ctx, cmp.Or(req.Model, d.Model)); err != nil {
		return err
	}
	prompt := strings.ToValidUTF8(req.Prompt, "\uFFFD")
	switch {
	case req.Compact:
		return t.compactNow(ctx, prompt)
	case strings.TrimSpace(prompt) == "":
		return t.resume(ctx)
	}
	return t.answerPrompt(ctx, prompt)
}

func (t *thread) answerPrompt(ctx context.Context, prompt string) error {
	for _, pattern := range t.req.Tools {
		if pattern != "" && !strings.HasPrefix(pattern, memberPrefix) &&
			!slices.ContainsFunc(t.view.Tools(), func(tool runtime.Tool) bool { return selection.Match([]string{pattern}, tool.Name) }) {
			t.notice("No tool matches %.100q. 'forge-wasm list' has their names.", pattern)
		}
	}
	switch name, arguments, isSkill := slashCommand(prompt); {
	case isSkill && t.steps != nil:
		return invalid("%s is a workflow, which takes a task and not a skill. Leave out /%s, or --agent.", t.name, name)
	case isSkill:
		return t.slash(ctx, prompt, name, arguments)
	}
	return t.answer(ctx, userEntry(prompt))
}

func invalid(format string, args ...any) error {
	return &runtime.Error{Code: runtime.ErrInvalidArguments, Message: fmt.Sprintf(format, args...)}
}
