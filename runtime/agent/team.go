package agent

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/skillfile"
)

const (
	memberPrefix = "agent__"
	// maxDepth bounds agents, workflows and skills that start each other.
	maxDepth = 4
)

var errTooDeep = overLimit("Agents, workflows and skills may start each other only %d deep.", maxDepth)

func (r *run) definition(name string) (Definition, error) {
	var names []string
	for _, d := range r.settings.Agents {
		if names = append(names, d.Name); d.Name == name {
			return d, nil
		}
	}
	return Definition{}, notFound("agent", name, names, "'forge-wasm agents' lists them, and says where their files go.")
}

// below returns a thread with an empty conversation, under t's restrictions.
func (t *thread) below(name string) *thread {
	return &thread{run: t.run, parent: t, name: name, label: name, conv: &Conversation{}, system: t.settings.System, model: t.model, narrow: slices.Clip(t.narrow)}
}

// become takes on all of a definition but its model.
func (t *thread) become(d Definition) {
	t.name, t.system = cmp.Or(t.name, d.Name), cmp.Or(d.Prompt, t.system)
	t.own, t.team, t.steps = skillfile.ModelToolPatterns(d.Tools), d.Team, d.Steps
	t.bound(d.MaxTurns, "The agent "+d.Name)
}

func (t *thread) depth() (n int) {
	for ; t.parent != nil; t = t.parent {
		n++
	}
	return n
}

// within reports whether t is the named agent, or works for it.
func (t *thread) within(name string) bool {
	return t != nil && (t.name == name || t.parent.within(name))
}

// start returns a thread for a named agent.
func (t *thread) start(ctx context.Context, d Definition) (*thread, error) {
	if t.depth() >= maxDepth {
		return nil, errTooDeep
	}
	member := t.below(d.Name)
	member.become(d)
	return member, member.useModel(ctx, d.Model)
}

func (b *toolbox) member(tool string) (Definition, bool) {
	i := slices.IndexFunc(b.members, func(d Definition) bool { return memberPrefix+d.Name == tool })
	if i < 0 {
		return Definition{}, false
	}
	return b.members[i], true
}

func memberTool(d Definition) model.Tool {
	return model.Tool{
		Name: memberPrefix + d.Name, Description: strings.TrimSpace("Give a task to the agent " + d.Name + ", and get its answer. " + d.Description),
		InputSchema: json.RawMessage(`{"type":"object","properties":{"task":{"type":"string","description":` +
			`"What to do, with all that the agent needs to know. It sees nothing of this conversation."}},"required":["task"]}`),
	}
}

// delegate is a lead's call to a member of its team.
func (t *thread) delegate(ctx context.Context, d Definition, arguments []byte) outcome {
	var in struct{ Task string }
	if json.Unmarshal(arguments, &in) != nil || strings.TrimSpace(in.Task) == "" {
		return outcome{err: invalid("%s%s needs a task, as a string.", memberPrefix, d.Name)}
	}
	member, err := t.start(ctx, d)
	if err != nil {
		return outcome{err: err}
	}
	t.tell(ctx, abi.EventTeamDelegate, abi.AgentEvent{Member: d.Name, Text: in.Task}, nil)
	err = member.answer(ctx, userEntry(in.Task))
	about := member.outcome()
	about.Member = d.Name
	t.tell(ctx, abi.EventTeamResult, about, err)
	return member.asResult(err)
}

// asResult gives a thread's answer, or its failure, to the model that started it.
func (t *thread) asResult(err error) outcome {
	if err != nil && t.text != "" {
		err = fmt.Errorf("%s\n\nIts last words were:\n%s", err.Error(), t.text)
	}
	return outcome{result: textResult(t.text), err: err}
}

// adopt makes the answer of a thread below, which ended with err, t's own.
func (t *thread) adopt(ctx context.Context, from *thread, err error) error {
	if t.text, t.stop = from.text, from.stop; t.text == "" {
		return err
	}
	return cmp.Or(t.add(ctx, Entry{Message: textMessage(model.Assistant, t.text), Model: from.model.Name}), err)
}

// workflow runs t's steps in turn, and stops at one that fails.
func (t *thread) workflow(ctx context.Context, task string) (err error) {
	// All are set up first, so that a mistake in the last costs nothing.
	steps := make([]*thread, len(t.steps))
	for i, name := range t.steps {
		d, err := t.definition(name)
		if err == nil && t.within(name) {
			err = invalid("The workflow %s has %s as a step, and so would never end.", t.name, name)
		}
		if err == nil {
			steps[i], err = t.start(ctx, d)
		}
		if err != nil {
			return err
		}
		if t.own != nil {
			steps[i].narrow = append(steps[i].narrow, t.own)
		}
	}
	t.tell(ctx, abi.EventWorkflowStart, abi.AgentEvent{Text: task}, nil)
	defer func() { t.tell(ctx, abi.EventWorkflowEnd, t.outcome(), err) }()
	input := task
	for i, step := range steps {
		last := i == len(steps)-1
		if last {
			step.label = t.label
		}
		t.notice("Step %d of %d: %s", i+1, len(steps), step.name)
		t.tell(ctx, abi.EventWorkflowStep, abi.AgentEvent{Member: step.name, Step: i + 1, Text: input}, nil)
		if err := step.answer(ctx, userEntry(input)); err != nil || last {
			// What was finished is kept, though a later step fails.
			if step.text == "" && i > 0 && err != nil {
				step = steps[i-1]
			}
			return t.adopt(ctx, step, err)
		}
		input = fmt.Sprintf("%s\n\nThe step before yours, %s, answered:\n\n%s", task, step.name, step.text)
	}
	return invalid("The workflow %s has no steps.", t.name)
}
