package llm

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/abi/model"
)

// History returns a request's messages for an API that refuses blank text, and calls to
// tools in a request that declares none. Such calls and their results become text.
func History(req *model.Request) []model.Message {
	all := make([]model.Message, len(req.Messages))
	for i, m := range req.Messages {
		all[i].Role = m.Role
		for _, p := range m.Parts {
			if p.Type == model.PartToolResult && strings.TrimSpace(p.Text) == "" {
				p.Text = "[no output]"
			}
			if len(req.Tools) == 0 {
				p = narrated(p)
			}
			if p.Type != model.PartText || strings.TrimSpace(p.Text) != "" {
				all[i].Parts = append(all[i].Parts, p)
			}
		}
		// Thinking alone may be dropped, and no API takes an empty message.
		if !slices.ContainsFunc(all[i].Parts, func(p model.Part) bool { return p.Type != model.PartThinking }) {
			all[i].Parts = append(all[i].Parts, model.Part{Type: model.PartText, Text: "[no text]"})
		}
	}
	return all
}

func narrated(p model.Part) model.Part {
	switch {
	case p.Type == model.PartToolCall:
		return model.Part{Type: model.PartText, Text: fmt.Sprintf("[Called %s with %s]", p.Name, p.Arguments)}
	case p.Type == model.PartToolResult && p.IsError:
		return model.Part{Type: model.PartText, Text: fmt.Sprintf("[%s failed]\n%s", p.Name, p.Text)}
	case p.Type == model.PartToolResult:
		return model.Part{Type: model.PartText, Text: fmt.Sprintf("[%s returned]\n%s", p.Name, p.Text)}
	}
	return p
}

// CallID returns id if it is 1 to 64 letters, digits and characters of also, and else one
// that is. A call and its result get the same.
func CallID(id, also string) string {
	if id != "" && len(id) <= 64 && strings.Trim(id, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789"+also) == "" {
		return id
	}
	return fmt.Sprintf("call_%.16x", sha256.Sum256([]byte(id)))
}
