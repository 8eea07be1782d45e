package cli

import (
	"fmt"
	"strings"
	"sync"

	"github.com/google/uuid"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
	"github.com/forge-wasm/forge-wasm/internal/session"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// runResult is the last line of both JSON formats.
type runResult struct {
	Type string `json:"type"`
	// Result is the answer, or the error's message.
	Result    string `json:"result"`
	SessionID string `json:"session_id"`
	Subtype   string `json:"subtype"`

	Interrupted bool   `json:"interrupted,omitempty"`
	Code        string `json:"code,omitempty"`
	// Partial is as much of the answer as came before an error.
	Partial string      `json:"partial,omitempty"`
	Model   string      `json:"model,omitempty"`
	Stop    string      `json:"stop,omitempty"`
	Turns   int         `json:"turns"`
	Usage   model.Usage `json:"usage"`
	// Cost is nil if a model's price is not known.
	Cost *float64 `json:"cost,omitempty"`
}

type streamEvent struct {
	Type  string `json:"type"`
	Event struct {
		Type  string `json:"type"`
		Delta struct {
			Type string `json:"type"`
			Text string `json:"text"`
		} `json:"delta"`
	} `json:"event"`
	SessionID string `json:"session_id"`
	UUID      string `json:"uuid"`
}

// runOutput prints a run in one of the formats.
type runOutput struct {
	*app
	format string
	id     func() string
	// cancel ends the run, when its output cannot be written.
	cancel func()

	// mu is held for an event, and keeps events from writing over a question.
	mu     sync.Mutex
	asking bool
	held   []agent.Event
	// shown is the text printed since the last tool call, and midLine says that it left a line open.
	shown   int
	midLine bool
	broken  error
}

// live says that text is printed as it comes. A pipe gets the answer alone, without what
// the model said on the way to it.
func (o *runOutput) live() bool { return o.format == "text" && o.onTerminal }

func (o *runOutput) write(text string) {
	if o.broken == nil && text != "" {
		if o.broken = o.print(text); o.broken != nil {
			o.cancel()
		}
		o.midLine = !strings.HasSuffix(text, "\n")
	}
}

func (o *runOutput) endLine() {
	if o.midLine {
		o.write("\n")
	}
}

func (o *runOutput) line(v any) {
	encoded, err := jsonvalue.Marshal(v)
	if err != nil {
		o.broken = failed("cannot encode the output: %v", err)
		return
	}
	o.write(printableJSON(string(encoded) + "\n"))
}

func (o *runOutput) event(e agent.Event) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if !o.asking {
		o.show(e)
	} else if e.Type == agent.EventNotice || e.Type == agent.EventToolCall || e.IsError || e.Type == agent.EventText && e.Agent == "" {
		o.held = append(o.held, e)
	}
}

// hold keeps events back until release is called.
func (o *runOutput) hold() (release func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.endLine()
	o.asking = true
	return func() {
		o.mu.Lock()
		defer o.mu.Unlock()
		for _, e := range o.held {
			o.show(e)
		}
		o.asking, o.held = false, nil
	}
}

func (o *runOutput) show(e agent.Event) {
	watched := o.format == "text" && o.terminal != nil
	switch {
	case e.Type == agent.EventText && e.Agent == "" && o.format == "stream-json":
		line := streamEvent{Type: "stream_event", SessionID: o.id(), UUID: uuid.NewString()}
		line.Event.Type, line.Event.Delta.Type, line.Event.Delta.Text = "content_block_delta", "text_delta", e.Text
		o.line(line)
	case e.Type == agent.EventText && e.Agent == "" && o.live():
		o.shown += len(e.Text)
		o.write(printable(e.Text))
	case e.Type == agent.EventNotice:
		o.endLine()
		o.tell("forge-wasm: %s", oneLine(e.Text))
	case e.Type == agent.EventToolCall:
		if o.endLine(); e.Agent == "" {
			o.shown = 0
		}
		if watched {
			o.tell("> %s", summary(fmt.Sprintf("%s %s %.400s", e.Agent, e.Call.Tool, e.Call.Arguments)))
		}
	// A script's user must learn of a denial too, or would take the task for done.
	case e.Type == agent.EventToolResult && e.IsError:
		o.endLine()
		o.tell("! %s: %s", summary(e.Call.Tool), oneLine(strings.ReplaceAll(strings.TrimSpace(fmt.Sprintf("%.300s", e.Text)), "\n", " | ")))
	}
}

// end prints the result, and returns the command's error.
func (o *runOutput) end(result *agent.Result, err error, interrupted bool) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	last := runResult{
		Type: "result", Result: result.Text, SessionID: o.id(), Subtype: "success", Interrupted: interrupted,
		Model: result.Model, Stop: result.Stop, Turns: result.Turns, Usage: result.Usage,
	}
	if !result.Unpriced {
		last.Cost = &result.Cost
	}
	if interrupted {
		err = nil
	} else if err != nil {
		f, _ := session.Describe(err)
		last.Subtype, last.Result, last.Code, last.Partial = "error", f.Message, f.Code, result.Text
	}
	switch {
	case o.format != "text":
		o.line(last)
	case !o.live(), o.shown == 0 && err == nil && !interrupted:
		o.write(printable(result.Text))
	}
	if o.endLine(); o.broken != nil {
		return o.broken
	} else if err != nil {
		return failed("%v", err)
	}
	return nil
}
