package gateway

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"
)

const (
	maxLogLine = 4096
	// maxLogRate is in lines a second.
	maxLogRate = 200
	// exitWait lets a child's output and its exit status catch up with each other.
	exitWait = 2 * time.Second
)

// child is the wire to a process. The SDK's would hang up on the stray lines that many
// servers print, and would leave the process's own children running.
type child struct {
	s    *session
	out  chan []byte
	stop func()
	// drained is closed once the process has ended, and its output has been read.
	exited  atomic.Bool
	drained chan struct{}

	lastWords atomic.Pointer[string]
	logging   sync.Mutex
	second    int64
	logged    int
}

func startChild(s *session, server Server, env []string) (*child, error) {
	cmd := exec.Command(lookPath(server), server.Args...)
	cmd.Dir, cmd.Env = server.Dir, env
	// Our own pipes, because Wait would close those of exec before they are read.
	var ours, theirs [3]*os.File
	defer closeAll(&theirs)
	for i := range ours {
		r, w, err := os.Pipe()
		if err != nil {
			closeAll(&ours)
			return nil, err
		}
		if ours[i], theirs[i] = r, w; i == 0 {
			ours[i], theirs[i] = w, r
		}
	}
	cmd.Stdin, cmd.Stdout, cmd.Stderr = theirs[0], theirs[1], theirs[2]
	kill, err := startGuarded(cmd)
	if err != nil {
		closeAll(&ours)
		if strings.Contains(server.Command, " ") && len(server.Args) == 0 {
			err = fmt.Errorf("%w; give only the program as its command, and the rest as args", err)
		}
		return nil, fmt.Errorf("its command cannot be started (%w)", err)
	}
	c := &child{s: s, out: make(chan []byte, 64), drained: make(chan struct{}), stop: sync.OnceFunc(func() {
		_ = ours[0].Close()
		kill()
		time.AfterFunc(sendWait, func() { closeAll(&ours) })
	})}
	s.wire = c
	var reading sync.WaitGroup
	reading.Go(func() { c.read(ours[1]) })
	reading.Go(func() { c.readLog(ours[2]) })
	go c.write(ours[0])
	go func() {
		_ = cmd.Wait()
		cause := fmt.Errorf("its process ended (%v)", cmd.ProcessState)
		c.exited.Store(true)
		s.end(cause)
		c.stop()
		defer time.AfterFunc(exitWait, func() { s.fail(cause) }).Stop()
		reading.Wait()
		s.fail(cause)
		close(c.drained)
	}()
	return c, nil
}

func closeAll(files *[3]*os.File) {
	for _, f := range files {
		_ = f.Close() // nil is only an error
	}
}

// drain waits for the last answers and the last words of a process that has ended.
func (c *child) drain() {
	if c.exited.Load() {
		select {
		case <-c.drained:
		case <-time.After(exitWait):
		}
	}
}

func (c *child) close() { c.stop() }

func (c *child) send(ctx context.Context, msg jsonrpc.Message, _ *exchange) error {
	line, err := encode(msg)
	if err != nil {
		return err
	}
	select {
	case c.out <- append(line, '\n'):
		return nil
	case <-c.s.ctx.Done():
		return &fault{context.Cause(c.s.ctx), true}
	case <-ctx.Done():
		return ctx.Err()
	}
}

func encode(msg jsonrpc.Message) ([]byte, error) {
	// The params of a request are compact already, and need no second pass.
	if r, ok := msg.(*jsonrpc.Request); ok && r.IsCall() {
		return fmt.Appendf(make([]byte, 0, len(r.Params)+80), `{"jsonrpc":"2.0","id":%d,"method":%q,"params":%s}`, r.ID.Raw(), r.Method, []byte(r.Params)), nil
	}
	return jsonrpc.EncodeMessage(msg)
}

func (c *child) write(w io.Writer) {
	for {
		select {
		case line := <-c.out:
			if _, err := w.Write(line); err != nil {
				c.broken("it has closed its input")
				return
			}
		case <-c.s.ctx.Done():
			return
		}
	}
}

// broken ends the session, unless the process does so first, with a better reason.
func (c *child) broken(why string) {
	time.AfterFunc(exitWait, func() { c.s.fail(errors.New(why)) })
}

func (c *child) read(r io.Reader) {
	lines := bufio.NewReaderSize(r, 64<<10)
	var line []byte
	for {
		part, more, err := lines.ReadLine()
		if err != nil {
			c.broken("it has closed its output")
			return
		}
		if len(line)+len(part) > maxMessage {
			c.s.fail(errTooLarge)
			return
		}
		if line = append(line, part...); more {
			continue
		}
		if msg, err := decode(line); err == nil {
			c.s.receive(msg, nil)
		} else {
			c.logLine("stdout", line)
		}
		line = nil
	}
}

func (c *child) readLog(r io.Reader) {
	lines := bufio.NewReaderSize(r, maxLogLine)
	for {
		line, _, err := lines.ReadLine()
		if err != nil {
			return
		}
		c.logLine("stderr", line)
	}
}

func (c *child) logLine(stream string, line []byte) {
	text := strings.TrimSpace(strings.ToValidUTF8(string(line[:min(len(line), maxLogLine)]), "\uFFFD"))
	if text == "" {
		return
	}
	c.lastWords.Store(&text)
	c.logging.Lock()
	defer c.logging.Unlock()
	if now := time.Now().Unix(); now != c.second {
		c.second, c.logged = now, 0
	}
	if c.logged++; c.logged <= maxLogRate {
		c.s.log.Info("server output", "stream", stream, "text", text)
	}
}
