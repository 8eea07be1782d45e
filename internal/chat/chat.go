// Package chat is a conversation in a terminal. It owns the screen, the keys and the slash
// commands, and leaves the rest to a [session.Session].
//
// Every command links it, so it does without lipgloss and the bubbles that import it: as a
// process starts in a terminal, lipgloss reads terminfo and may run tmux.
package chat

import (
	"context"
	"errors"
	"io"
	"os"
	"sync"
	"time"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/colorprofile"

	"github.com/forge-wasm/forge-wasm/internal/session"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// lastWait is how long a run has, on leaving, to store what it has.
const lastWait = 10 * time.Second

// Options says where a chat is shown, and how it starts.
type Options struct {
	// Request has the settings of each message, until a command changes them.
	Request agent.Request
	// In and Out are a terminal.
	In   io.Reader
	Out  io.Writer
	Logs *Logs
}

// Run returns when the user leaves or ctx ends.
func Run(ctx context.Context, s session.Session, o Options) error {
	entries, err := s.History(ctx)
	if err != nil {
		return err
	}
	work, stop := context.WithCancel(ctx)
	defer stop()
	c := newChat(work, s, o.Request, entries)
	o.Logs.divert(c.inbox)
	defer o.Logs.divert(nil)

	profile := colorprofile.ANSI
	if os.Getenv("NO_COLOR") != "" {
		profile = colorprofile.ASCII
	}
	program := tea.NewProgram(c, tea.WithInput(o.In), tea.WithOutput(o.Out), tea.WithColorProfile(profile))
	defer context.AfterFunc(ctx, program.Quit)()
	_, err = program.Run()

	stop()
	ended := make(chan struct{})
	go func() { c.working.Wait(); close(ended) }()
	select {
	case <-ended:
	case <-time.After(lastWait):
	}
	// After a hang-up, the terminal cannot be put back.
	if errors.Is(err, tea.ErrInterrupted) || errors.Is(ctx.Err(), context.Canceled) {
		err = nil
	}
	return err
}

// chat is the Bubble Tea model. Other goroutines reach it only through inbox.
type chat struct {
	ctx     context.Context
	session session.Session
	inbox   chan any
	working sync.WaitGroup

	request agent.Request
	// info is nil until the session has answered.
	info *session.Info
	// always has the tools that the user has allowed for the rest of the chat.
	always map[string]bool
	// status has the conversation's totals, up to the run under way.
	status agent.Status

	width, height int
	log           *transcript
	input         editor
	menu          menu
	// run and question are nil while there is none.
	run      *run
	question *question
	// hint replaces the status line until the next key.
	hint string
}

func newChat(ctx context.Context, s session.Session, request agent.Request, entries []agent.Entry) *chat {
	c := &chat{ctx: ctx, session: s, request: request, inbox: make(chan any, 1024), always: map[string]bool{}}
	c.begin(entries)
	return c
}

// begin shows a conversation from its start.
func (c *chat) begin(entries []agent.Entry) {
	c.log, c.status = newTranscript(), agent.Status{}
	c.log.add(false, func(width int) []string {
		return hang("  ", "  ", wrap(width-2, span{"forge-wasm chat", bold}, span{"  /help lists the commands and keys", dim}))
	})
	for _, e := range entries {
		c.input.remember(c.log.replay(e))
		c.status.Usage, c.status.Cost = c.status.Usage.Plus(e.Usage), c.status.Cost+e.Cost
		c.status.Unpriced = c.status.Unpriced || e.Cost == 0 && e.Usage.Input > 0
		if e.Context > 0 || e.Summary {
			c.status.Context = e.Context
		}
	}
	c.log.settle()
}

func (c *chat) Init() tea.Cmd {
	c.refresh(nil)
	return c.listen
}

// arrived is all that was in the inbox. A fast stream is thus drawn once for many pieces.
type arrived []any

func (c *chat) listen() tea.Msg {
	select {
	case first := <-c.inbox:
		all := arrived{first}
		for range len(c.inbox) {
			all = append(all, <-c.inbox)
		}
		return all
	case <-c.ctx.Done():
		return nil
	}
}

func (c *chat) post(msg any) {
	select {
	case c.inbox <- msg:
	case <-c.ctx.Done():
	}
}

// later does work apart from the screen, and then runs what it returns with the screen's state.
func (c *chat) later(work func() (then func())) {
	c.working.Go(func() { c.post(work()) })
}

// refresh asks the session how things stand, and then runs show, if there is one.
func (c *chat) refresh(show func()) {
	name := c.request.Model
	c.later(func() func() {
		info, err := c.session.Info(c.ctx, name)
		return func() {
			switch {
			case err != nil && (show != nil || c.info == nil):
				c.log.fail(err.Error())
			case err == nil:
				if c.info == nil && info.Problem != "" {
					c.log.fail(info.Problem)
				}
				if name == c.request.Model {
					c.info = info
				}
				if show != nil {
					show()
				}
			}
		}
	})
}

func (c *chat) Update(msg tea.Msg) (tea.Model, tea.Cmd) { return c, c.update(msg) }

func (c *chat) update(msg any) tea.Cmd {
	switch msg := msg.(type) {
	case arrived:
		cmds := []tea.Cmd{c.listen}
		for _, one := range msg {
			cmds = append(cmds, c.update(one))
		}
		return tea.Batch(cmds...)
	case func():
		msg()
	case agent.Event:
		c.event(msg)
	case logged:
		c.log.note(string(msg))
	case *question:
		return c.ask(msg)
	case rested:
		msg.ready = msg.ready || msg.wait == msg.question.wait
	case withdrawn:
		if c.question == msg.question {
			c.question = nil
		}
	case ticked:
		if msg.run == c.run {
			return c.run.tick()
		}
	case tea.WindowSizeMsg:
		fitted := c.fits()
		if c.width, c.height = msg.Width, msg.Height; c.question != nil && !fitted {
			return c.rest()
		}
	case tea.KeyPressMsg:
		return c.key(msg)
	case tea.PasteMsg:
		return c.paste(msg.Content)
	case tea.MouseWheelMsg:
		c.wheel(msg.Button)
	}
	return nil
}
