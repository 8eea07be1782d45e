package chat

import (
	"cmp"
	"context"
	"time"

	tea "charm.land/bubbletea/v2"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// run is what the session is busy with. There is one at a time.
type run struct {
	label    string
	started  time.Time
	cancel   context.CancelFunc
	stopping bool
	status   agent.Status
}

type ticked struct{ run *run }

const frame = 120 * time.Millisecond

func (r *run) tick() tea.Cmd {
	return tea.Tick(frame, func(time.Time) tea.Msg { return ticked{r} })
}

// start is [chat.later] for work that has the session to itself, and can be interrupted.
func (c *chat) start(label string, work func(ctx context.Context) (then func())) tea.Cmd {
	ctx, cancel := context.WithCancel(c.ctx)
	c.run = &run{label: label, started: time.Now(), cancel: cancel}
	c.later(func() func() {
		defer cancel()
		then := work(ctx)
		return func() {
			then()
			c.run, c.question = nil, nil
		}
	})
	return c.run.tick()
}

func (c *chat) interrupt() {
	c.run.stopping, c.question = true, nil
	c.run.cancel()
}

func (c *chat) send(prompt string, compact bool) tea.Cmd {
	req, label := c.request, "Working"
	if req.Prompt, req.Compact = prompt, compact; compact {
		label = "Summarizing"
	}
	req.OnEvent = func(e agent.Event) { c.post(e) }
	req.Ask = func(ctx context.Context, call agent.Call) bool {
		q := newQuestion(call)
		c.post(q)
		select {
		case yes := <-q.answer:
			return yes
		case <-ctx.Done():
			c.post(withdrawn{q})
			return false
		}
	}
	return c.start(label, func(ctx context.Context) func() {
		result, err := c.session.Send(ctx, &req)
		return func() { c.finish(cmp.Or(result, &agent.Result{}), compact, err) }
	})
}

func (c *chat) event(e agent.Event) {
	if e.Status != nil && c.run != nil {
		c.run.status = *e.Status
	}
	c.log.event(e)
}

func (c *chat) finish(result *agent.Result, compact bool, err error) {
	// A connection that was lost brings no result, but its events counted.
	if result.Turns > 0 {
		c.run.status = result.Status
	}
	c.status = c.totals()
	c.log.settle()
	switch {
	case err != nil && c.run.stopping:
		c.log.note("Interrupted.")
	case err != nil:
		c.log.fail(err.Error())
	case compact:
		c.log.note("The conversation was summarized. The model now sees the summary in its place.")
	case result.Stop == model.StopRefusal:
		c.log.note("The model refused to go on.")
	case result.Stop == model.StopLength:
		c.log.note("The reply reached the model's limit on length. Ask it to go on.")
	}
	c.refresh(nil)
}

// totals is the conversation's status, with the run under way.
func (c *chat) totals() agent.Status {
	s := c.status
	if c.run != nil {
		r := c.run.status
		s.Usage, s.Cost, s.Unpriced = s.Usage.Plus(r.Usage), s.Cost+r.Cost, s.Unpriced || r.Unpriced
		s.Model, s.Context, s.ContextSize = cmp.Or(r.Model, s.Model), cmp.Or(r.Context, s.Context), cmp.Or(r.ContextSize, s.ContextSize)
	}
	return s
}

// defaultContext is that of [agent.Model].
const defaultContext = 128_000

// standing is totals, with the session's word on what no run has said yet.
func (c *chat) standing() agent.Status {
	s := c.totals()
	if s.Mode = c.request.Mode; c.info != nil {
		if s.Mode = cmp.Or(s.Mode, c.info.Mode); c.info.Model != nil {
			s.Model, s.ContextSize = cmp.Or(s.Model, c.info.Model.Name), cmp.Or(s.ContextSize, c.info.Model.Context, defaultContext)
		}
	}
	return s
}
