package mcpserver

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"runtime"
)

// Stdio returns a transport for one client of any revision, which sends a
// JSON-RPC message on each line of in and reads them from out. When in ends, it
// answers the requests that it has received, and ends too.
//
// It closes neither stream, so a read or a write that is blocked when it ends
// stays so until its stream is closed.
func Stdio(in io.Reader, out io.Writer) Transport { return stdio{in, out} }

type stdio struct {
	in  io.Reader
	out io.Writer
}

func (t stdio) serve(ctx context.Context, s *Server) error {
	if !s.admit(&s.requests) {
		return nil
	}
	defer s.requests.Done()
	c := s.newDuplex(ctx, func(data []byte) error {
		_, err := t.out.Write(append(data, '\n'))
		return err
	})
	defer c.carrier.cancel()
	// On a goroutine of its own, since nothing can interrupt a read of stdin.
	go readLines(c, bufio.NewReaderSize(t.in, 64<<10))
	root, _ := s.endpoint(ctx, "")
	return c.run(ctx, root)
}

func readLines(c *duplex, r *bufio.Reader) {
	for {
		if _, err := r.Peek(1); err != nil {
			c.endInput(err)
			return
		}
		timer := c.deadline(errSlowSender)
		line, err := readLine(r)
		timer.Stop()
		if len(line) <= maxMessage {
			// PowerShell begins what it pipes with a byte order mark.
			line = bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\uFEFF")))
		}
		if len(line) > 0 && !c.deliver(line) {
			return
		}
		if err != nil {
			c.endInput(err)
			return
		}
		// The next read would block this thread, and the message wait for another to wake up.
		if r.Buffered() == 0 {
			runtime.Gosched()
		}
	}
}

// readLine keeps just enough of an oversized line to show that it is one.
func readLine(r *bufio.Reader) (line []byte, _ error) {
	for {
		part, err := r.ReadSlice('\n')
		if len(line) <= maxMessage {
			line = append(line, part...)
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			return line, err
		}
	}
}
