package config

import (
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/rest"
)

const maxRESTSources = 256

func (v value) restSources() (all []rest.Source, err error) {
	members, err := v.members()
	if len(members) > maxRESTSources {
		return nil, v.errorf("%s has %d sources, and may have %d. Remove some", v.name, len(members), maxRESTSources)
	}
	for _, m := range members {
		s, err := m.restSource()
		if err != nil {
			return nil, err
		}
		if hasREST(all, s.Name) {
			return nil, m.keyErrorf("%s: an earlier source has the prefix %q. Give one of them another", m.name, s.Name)
		}
		all = append(all, s)
	}
	return all, err
}

func hasREST(all []rest.Source, name string) bool {
	return slices.ContainsFunc(all, func(s rest.Source) bool { return s.Name == name })
}

// checkPrefixes refuses a REST source that would replace an MCP server.
func (v value) checkPrefixes(c *Config) error {
	for _, s := range c.Servers {
		if hasREST(c.REST, s.Name) {
			section, _ := v.find("rest")
			return section.keyErrorf("servers and rest both have the prefix %q. Give one of them another", s.Name)
		}
	}
	return nil
}

func (v value) restSource() (s rest.Source, err error) {
	s.Name = v.key.Value
	enabled, mount := true, true
	patterns := listOf(func(v value) (string, error) {
		return v.word(`a tool's name, "GET /path" or tag:NAME, in which * is any text`)
	})
	err = v.section(credentials(&s.Auth, keys{
		"tools":        into(&s.Tools, value.restTools),
		"openapi":      into(&s.OpenAPI, value.fileOrURL),
		"functions":    into(&s.Functions, value.functions),
		"base_url":     into(&s.BaseURL, value.endpoint),
		"variables":    into(&s.Variables, mapOf(func(v value) (string, error) { return v.text("text") })),
		"query":        into(&s.Query, value.privateTexts),
		"security":     into(&s.Security, value.privateTexts),
		"include":      into(&s.Include, patterns),
		"exclude":      into(&s.Exclude, patterns),
		"prefix":       into(&s.Name, func(v value) (string, error) { return v.word("a name") }),
		"timeout":      into(&s.Timeout, value.duration),
		"max_response": into(&s.MaxResponse, value.size),
		"mount":        into(&mount, value.boolean),
		"enabled":      into(&enabled, value.boolean),
	}))
	s.Disabled, s.NoMount = !enabled, !mount
	switch {
	case err != nil:
		return s, err
	case !serverName().MatchString(s.Name):
		return s, v.keyErrorf("a source cannot be named %.80q. Use 1 to 64 letters, digits, dashes and underscores", s.Name)
	case s.Name == "skills":
		return s, v.keyErrorf("%s: skills is the prefix of the skills' own tools. Give it another prefix", v.name)
	case s.Include != nil && len(s.Include) == 0:
		return s, v.keyErrorf("%s includes no tool. Name some, or write enabled: false", v.name)
	}
	if err := s.Check(); err != nil {
		return s, v.keyErrorf("%s: %v", v.name, err)
	}
	return s, v.checkCredentials(s.Auth)
}

func (v value) privateTexts() (map[string]string, error) {
	if err := v.wantMapping(`{NAME: "${KEY}"}`); err != nil {
		return nil, err
	}
	return mapOf(func(v value) (string, error) { return v.private("text") })(v)
}

func (v value) fileOrURL() (string, error) {
	if text, err := v.word("a file or a URL"); err != nil {
		return "", err
	} else if strings.Contains(text, "://") {
		return v.endpoint()
	}
	return v.path()
}

// urlTemplate hides a file that may have a key in a query.
func (v value) urlTemplate() (string, error) {
	_, query, _ := strings.Cut(v.node.Value, "?")
	for pair := range strings.SplitSeq(query, "&") {
		if _, fixed, _ := strings.Cut(pair, "="); fixed != "" && !strings.Contains(fixed, "{") {
			v.hide(v.file)
		}
	}
	return v.word("a URL, such as https://api.example.com/users/{id}")
}

func (v value) restTools() (tools []rest.Tool, err error) {
	members, err := v.members()
	for _, m := range members {
		t := rest.Tool{Name: m.key.Value}
		word := func(v value) (string, error) { return v.word("text") }
		err := m.section(keys{
			"description":   into(&t.Description, word),
			"method":        into(&t.Method, word),
			"url":           into(&t.URL, value.urlTemplate),
			"headers":       into(&t.Headers, value.headers),
			"auth":          func(v value) error { return v.auth(&t.Auth) },
			"send":          into(&t.Send, word),
			"input_schema":  into(&t.InputSchema, value.anyJSON),
			"output_schema": into(&t.OutputSchema, value.anyJSON),
			"read_only":     into(&t.ReadOnly, value.boolean),
		})
		if err == nil {
			err = m.checkCredentials(t.Auth)
		}
		if err != nil {
			return nil, err
		}
		tools = append(tools, t)
	}
	return tools, err
}

func (v value) functions() (*rest.Functions, error) {
	var f rest.Functions
	return &f, v.section(keys{
		"url":         into(&f.URL, value.urlTemplate),
		"definitions": into(&f.Definitions, value.anyJSON),
		"from":        into(&f.From, value.fileOrURL),
		"arguments":   into(&f.StringArguments, oneOf(map[string]bool{"object": false, "string": true})),
	})
}
