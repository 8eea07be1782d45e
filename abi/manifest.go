package abi

import "encoding/json"

// Manifest is a guest's description of itself. Unknown fields are ignored.
type Manifest struct {
	ABI         int      `json:"abi"`
	Name        string   `json:"name,omitempty"`
	Version     string   `json:"version,omitempty"`
	Description string   `json:"description,omitempty"`
	Needs       Needs    `json:"needs,omitzero"`
	Tools       []Tool   `json:"tools"`
	Prompts     []Prompt `json:"prompts,omitempty"`
	// Resources has both resources and templates.
	Resources []Resource `json:"resources,omitempty"`
	// Actions are each listed as two tools.
	Actions []Action `json:"actions,omitempty"`
	// Hooks names the events for which the guest has a hook. It gets none until the
	// operator turns it on as a plugin.
	Hooks []string `json:"hooks,omitempty"`
	// Provider says that the guest answers [OpProvider].
	Provider bool `json:"provider,omitempty"`
	// ConfigSchema is a JSON Schema that the operator's config must fit for the guest to load.
	ConfigSchema json.RawMessage `json:"configSchema,omitempty"`
	// Dynamic says that what the guest offers depends on its stored data or its
	// config. The host asks again, with the guest's rights, after loading it and
	// after [RequestChanged].
	Dynamic bool `json:"dynamic,omitempty"`
	// Prepare asks the host to send [OpPrepare].
	Prepare bool `json:"prepare,omitempty"`
}

// Needs lists the rights that a guest asks for. It gets those that the
// operator also grants. An entry of "*" stands for whatever is granted.
type Needs struct {
	Net     []string `json:"net,omitempty"`
	Dirs    []Dir    `json:"dirs,omitempty"`
	Env     []string `json:"env,omitempty"`
	Secrets []string `json:"secrets,omitempty"`
	KV      bool     `json:"kv,omitempty"`
	Tools   []string `json:"tools,omitempty"`
	// Elicitation, Sampling and Roots are the rights to ask the client: its
	// user, its model, and for its folders.
	Elicitation bool `json:"elicitation,omitempty"`
	Sampling    bool `json:"sampling,omitempty"`
	Roots       bool `json:"roots,omitempty"`
	// Custom names capabilities of the program that embeds the host.
	Custom []string `json:"custom,omitempty"`
}

// Dir is a folder that a guest asks for, by the path at which it expects it.
type Dir struct {
	Guest string `json:"guest"`
	Write bool   `json:"write,omitempty"`
}

// Tool describes one tool, in the shape that MCP gives it.
type Tool struct {
	Name        string `json:"name"`
	Title       string `json:"title,omitempty"`
	Description string `json:"description,omitempty"`
	// InputSchema is a JSON Schema (2020-12, or draft-07 by $schema) for an object.
	InputSchema  json.RawMessage `json:"inputSchema,omitempty"`
	OutputSchema json.RawMessage `json:"outputSchema,omitempty"`
	Annotations  Annotations     `json:"annotations,omitzero"`
	Icons        []Icon          `json:"icons,omitempty"`
}

// Annotations are a tool's own claims about its effects. A nil hint has MCP's
// default, which is true.
type Annotations struct {
	Title           string `json:"title,omitempty"`
	ReadOnlyHint    bool   `json:"readOnlyHint,omitempty"`
	DestructiveHint *bool  `json:"destructiveHint,omitempty"`
	IdempotentHint  bool   `json:"idempotentHint,omitempty"`
	OpenWorldHint   *bool  `json:"openWorldHint,omitempty"`
}
