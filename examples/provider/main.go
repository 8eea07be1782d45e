// Provider serves the models of Parley, an API made up for this example. Its requests
// and responses are lines, each a verb and a JSON array:
//
//	MODEL ["small"]                          THINK ["They want a count."]
//	SYSTEM ["Be brief."]                     SAY ["Let me count."]
//	TOOL ["count","Counts.","{...}"]         CALL ["c1","count","{\"text\":\"a b\"}"]
//	USER ["How many words in 'a b'?"]        USED [120,9]
//	SAY, CALL, RESULT ["c1","2"], FAILED     DONE ["end"], or "calls", "full" or "no"
package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/abi/guest"
	_ "github.com/forge-wasm/forge-wasm/abi/guest/guesthttp"
	"github.com/forge-wasm/forge-wasm/abi/model"
)

type Config struct {
	URL string `json:"url" pattern:"^https?://" description:"Where to post; allow.net must have its host"`
}

var config = guest.DeclareConfig[Config]()

func init() {
	guest.Describe(guest.Info{
		Name: "parley", Description: "Serves the models of a made-up API.",
		Needs: abi.Needs{Net: []string{"*"}, Secrets: []string{"api_key"}},
	})
	guest.Provider(stream)
}

func stream(ctx context.Context, req *model.Request, emit func(model.Event)) error {
	settings, err := config(ctx)
	if err != nil {
		return err
	}
	key, err := guest.Secret(ctx, "api_key") // a placeholder
	if err != nil {
		return err
	}
	post, err := http.NewRequestWithContext(ctx, http.MethodPost, settings.URL, encode(req))
	if err != nil {
		return err
	}
	post.Header.Set("Parley-Key", key)
	resp, err := http.DefaultClient.Do(post)
	if err != nil {
		return err
	}
	defer func() { _ = resp.Body.Close() }()
	if resp.StatusCode != http.StatusOK {
		words, _ := io.ReadAll(io.LimitReader(resp.Body, 1000))
		seconds, _ := strconv.Atoi(resp.Header.Get("Retry-After"))
		return &model.Error{Status: resp.StatusCode, Message: string(words), RetryAfter: time.Duration(seconds) * time.Second}
	}
	return decode(bufio.NewReader(resp.Body), emit)
}

func encode(req *model.Request) io.Reader {
	var body bytes.Buffer
	line := func(verb string, values ...string) {
		body.WriteString(verb + " ")
		_ = json.NewEncoder(&body).Encode(values)
	}
	line("MODEL", req.Model)
	line("SYSTEM", req.System)
	for _, t := range req.Tools {
		line("TOOL", t.Name, t.Description, string(t.InputSchema))
	}
	for _, m := range req.Messages {
		for _, p := range m.Parts {
			switch {
			case p.Type == model.PartText && m.Role == model.User:
				line("USER", p.Text)
			case p.Type == model.PartText:
				line("SAY", p.Text)
			case p.Type == model.PartToolCall:
				line("CALL", p.ID, p.Name, p.Arguments)
			case p.Type == model.PartToolResult && p.IsError:
				line("FAILED", p.ID, p.Text)
			case p.Type == model.PartToolResult:
				line("RESULT", p.ID, p.Text)
			}
		}
	}
	return &body
}

var stops = map[string]string{"end": model.StopEnd, "calls": model.StopTools, "full": model.StopLength, "no": model.StopRefusal}

// decode need not report a response that ends early: without a stop, the host does.
func decode(r *bufio.Reader, emit func(model.Event)) error {
	for calls := 0; ; {
		line, err := r.ReadString('\n')
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		verb, values, _ := strings.Cut(line, " ")
		var text [3]string
		var counts [2]int
		switch isText := json.Unmarshal([]byte(values), &text) == nil; {
		case verb == "SAY" && isText:
			emit(model.Event{Type: model.EventText, Text: text[0]})
		case verb == "THINK" && isText:
			emit(model.Event{Type: model.EventThinking, Text: text[0]})
		case verb == "CALL" && isText:
			emit(model.Event{Type: model.EventToolCall, Index: calls, ID: text[0], Name: text[1], Text: text[2]})
			calls++
		case verb == "USED" && json.Unmarshal([]byte(values), &counts) == nil:
			emit(model.Event{Type: model.EventUsage, Usage: model.Usage{Input: counts[0], Output: counts[1]}})
		case verb == "DONE" && stops[text[0]] != "":
			emit(model.Event{Type: model.EventStop, Stop: stops[text[0]]})
			return nil
		default:
			return &model.Error{Code: model.ErrReply, Message: fmt.Sprintf("Parley sent a line that is not valid: %.40q", line)}
		}
	}
}

func main() {}
