package bridge

import (
	"cmp"
	"encoding/json"
	"net/http"
	"sync"

	"github.com/forge-wasm/forge-wasm/internal/mcpheader"
)

const maxTools = 100_000

// paramHeaders remembers the arguments that tools want repeated in headers. A
// client on stdio knows nothing of that.
type paramHeaders struct {
	mu     sync.Mutex
	byTool map[string]*mcpheader.Params
}

func (p *paramHeaders) learn(result json.RawMessage) {
	var list struct {
		Tools []struct {
			Name        string          `json:"name"`
			InputSchema json.RawMessage `json:"inputSchema"`
		} `json:"tools"`
	}
	_ = json.Unmarshal(result, &list) // A bad list is the client's to refuse.
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.byTool == nil {
		p.byTool = map[string]*mcpheader.Params{}
	}
	for _, tool := range list.Tools {
		delete(p.byTool, tool.Name)
		if root := mcpheader.ParamsOf(tool.InputSchema); root != nil && len(p.byTool) < maxTools {
			p.byTool[tool.Name] = root
		}
	}
}

// describe adds the headers that say what a modern message is.
func (p *paramHeaders) describe(h http.Header, m *message) {
	h.Set("Mcp-Method", m.Method)
	if name := cmp.Or(m.view.Name, m.view.URI, m.view.TaskID); name != "" {
		h.Set("Mcp-Name", mcpheader.Text(name))
	}
	p.mu.Lock()
	root := p.byTool[m.view.Name]
	p.mu.Unlock()
	if m.Method == "tools/call" && root != nil {
		root.Set(h, m.view.Arguments)
	}
}
