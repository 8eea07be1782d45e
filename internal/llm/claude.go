package llm

import (
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/abi/model"
)

// Redacted starts the signature of thinking that came encrypted. The rest is its data.
// A true signature is base64, which has no colon.
const Redacted = "redacted:"

// Claude is what a request asks of a Claude model, whichever API carries it.
type Claude struct {
	MaxTokens int
	// At most one of these is set: Effort for adaptive thinking, and Budget, in tokens,
	// for the models before 4.6.
	Effort string
	Budget int
}

// ForClaude works out the limits of a request. thinking is [Conn.Thinking]. Other
// vendors' models behind Anthropic's API are taken to be like an older Claude.
func ForClaude(req *model.Request, thinking string) Claude {
	is := func(names ...string) bool {
		return slices.ContainsFunc(names, func(name string) bool { return strings.Contains(req.Model, name) })
	}
	c := Claude{MaxTokens: req.MaxTokens}
	switch {
	case c.MaxTokens > 0:
	case is("claude-3-haiku", "claude-3-sonnet", "claude-3-opus"):
		c.MaxTokens = 4096
	case is("claude-3-5") || !is("claude"):
		c.MaxTokens = 8192
	default:
		c.MaxTokens = 32000 // the most that every later model allows
	}
	switch {
	case thinking == "":
	case is("claude") && !is("claude-3", "-4-0", "-4-1", "-4-5", "-4-2025", "-4@2025"):
		c.Effort = thinking
	case beganThinking(req.Messages):
		// The budget is a part of MaxTokens, and the answer needs room too.
		const least = 1024
		if budget := min(ThinkingBudget(thinking), c.MaxTokens/2); budget >= least {
			c.Budget = budget
		}
	}
	return c
}

// ThinkingBudget is [Conn.Thinking] in tokens, for the models that take no level.
func ThinkingBudget(thinking string) int {
	switch thinking {
	case "low":
		return 2048
	case "medium":
		return 8192
	}
	return 16000
}

// beganThinking is false amid tool calls that began without thinking, as another model's
// do. A budget cannot be turned on until the user next speaks.
func beganThinking(messages []model.Message) bool {
	began := true
	for _, m := range slices.Backward(messages) {
		switch {
		case len(m.Parts) == 0:
		case m.Role == model.Assistant:
			began = m.Parts[0].Type == model.PartThinking && m.Parts[0].Signature != ""
		case m.Parts[0].Type != model.PartToolResult:
			return began
		}
	}
	return began
}

// CachesAt reports whether message i of n ends a prefix to be cached. The last does, for
// the next request. So does the one that was last before, since the service looks only 20
// blocks back for an earlier prefix, and parallel calls can add more.
func CachesAt(i, n int) bool { return i == n-1 || i == n-3 }
