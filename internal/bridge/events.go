package bridge

import (
	"bufio"
	"bytes"
	"io"
	"strconv"
	"time"
)

// events reads server-sent events, and remembers where to take a stream up again.
type events struct {
	r      *bufio.Reader
	lastID string
	// retry is zero unless the server has set it.
	retry time.Duration
}

func (e *events) from(body io.Reader) *events {
	e.r = bufio.NewReader(body)
	return e
}

// next returns the next event that has data. Its name is "message" by default.
func (e *events) next() (name string, data []byte, err error) {
	name, id := "message", e.lastID
	for {
		line, err := readLine(e.r, maxMessage-len(data))
		if err != nil {
			return "", nil, err
		}
		field, text, _ := bytes.Cut(line, []byte(":"))
		text = bytes.TrimPrefix(text, []byte(" "))
		switch string(bytes.TrimPrefix(field, []byte("\ufeff"))) {
		case "data":
			data = append(append(data, text...), '\n')
		case "event":
			if len(text) > 0 {
				name = string(text)
			}
		case "id":
			id = string(text)
		case "retry":
			if ms, err := strconv.ParseUint(string(text), 10, 31); err == nil {
				e.retry = time.Duration(ms) * time.Millisecond
			}
		}
		if len(line) > 0 {
			continue
		}
		if e.lastID, data = id, bytes.TrimSpace(data); len(data) > 0 {
			return name, data, nil
		}
		name = "message"
	}
}

// ReadEvents gives use each event of a stream, with the last ID so far, until use returns
// false or the stream fails or ends.
func ReadEvents(body io.Reader, use func(id, name string, data []byte) bool) error {
	for e := new(events).from(body); ; {
		name, data, err := e.next()
		if err != nil || !use(e.lastID, name, data) {
			return err
		}
	}
}

// pause is how long to wait before connecting again, after that many failures.
func (e *events) pause(failures int) time.Duration {
	return min(max(e.retry, 100*time.Millisecond<<min(failures, 10)), briefWait)
}
