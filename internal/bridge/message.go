package bridge

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
)

const (
	codeParse       = -32700
	codeInvalid     = -32600
	codeUnavailable = -32000
)

var errTooLarge = fmt.Errorf("a message is larger than %d MiB. Send or ask for less at a time", maxMessage>>20)

// message is as much of a JSON-RPC message as it takes to route it.
type message struct {
	ID     json.RawMessage `json:"id"`
	Method string          `json:"method"`
	Params json.RawMessage `json:"params"`
	Result json.RawMessage `json:"result"`
	Error  json.RawMessage `json:"error"`

	// raw is the whole message, on one line.
	raw  []byte
	view params
}

type params struct {
	Name      string          `json:"name"`
	URI       string          `json:"uri"`
	TaskID    string          `json:"taskId"`
	RequestID json.RawMessage `json:"requestId"`
	Arguments json.RawMessage `json:"arguments"`
	Meta      struct {
		Version string `json:"io.modelcontextprotocol/protocolVersion"`
	} `json:"_meta"`
}

// parseMessage gives the JSON-RPC code of its error.
func parseMessage(data []byte) (m *message, code int, err error) {
	var line bytes.Buffer
	if json.Compact(&line, bytes.TrimPrefix(data, []byte("\ufeff"))) != nil {
		return nil, codeParse, errors.New("a message is not valid JSON")
	}
	m = &message{raw: line.Bytes()}
	if json.Unmarshal(m.raw, m) != nil || m.Method == "" && m.Result == nil && m.Error == nil {
		return nil, codeInvalid, errors.New("a message is not one JSON-RPC request, notification or response")
	}
	_ = json.Unmarshal(m.Params, &m.view) // Bad parameters are for the other end to refuse.
	return m, 0, nil
}

func (m *message) isRequest() bool { return m.Method != "" && m.ID != nil }

// modern reports whether m is of a revision without sessions.
func (m *message) modern() bool { return m.view.Meta.Version >= "2026-07-28" }

func (m *message) key() string { return idKey(m.ID) }

// idKey is the same for each spelling of a string, since the remote may choose another.
func idKey(id json.RawMessage) string {
	var text string
	if bytes.HasPrefix(id, []byte(`"`)) && json.Unmarshal(id, &text) == nil {
		return strconv.Quote(text)
	}
	return string(id)
}

// leadingID finds the id in the start of a message that cannot be parsed whole.
func leadingID(start []byte) json.RawMessage {
	dec := json.NewDecoder(bytes.NewReader(start))
	if token, _ := dec.Token(); token != json.Delim('{') {
		return nil
	}
	for {
		var member json.RawMessage
		key, err := dec.Token()
		if err != nil || dec.Decode(&member) != nil {
			return nil
		}
		if key == "id" {
			return member
		}
	}
}

func errorReply(id json.RawMessage, code int, text string) []byte {
	return reply(id, map[string]any{"code": code, "message": text})
}

func reply(id json.RawMessage, failure any) []byte {
	line, _ := json.Marshal(map[string]any{"jsonrpc": "2.0", "id": id, "error": failure}) // Each part is valid JSON.
	return line
}

// readLine returns a line without its ending. With errTooLarge it returns what it
// has read, ending included.
func readLine(r *bufio.Reader, limit int) (line []byte, err error) {
	for {
		part, err := r.ReadSlice('\n')
		switch line = append(line, part...); {
		case len(line) > limit:
			return line, errTooLarge
		case err == nil || errors.Is(err, io.EOF) && len(line) > 0:
			return bytes.TrimRight(line, "\r\n"), nil
		case !errors.Is(err, bufio.ErrBufferFull):
			return nil, err
		}
	}
}

// skipLine drops what follows the start of a line that was too large.
func skipLine(r *bufio.Reader, start []byte) {
	for more := !bytes.HasSuffix(start, []byte("\n")); more; {
		_, err := r.ReadSlice('\n')
		more = errors.Is(err, bufio.ErrBufferFull)
	}
}
