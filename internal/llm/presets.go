package llm

import (
	"os"
	"strings"
)

// A Preset is a provider that needs no declaring. Its lists are of environment
// variables, of which the first that is set counts.
type Preset struct {
	Name string
	// API names its client: openai, openai-responses, anthropic, gemini or bedrock.
	API string
	// Conn has its defaults.
	Conn                          Conn
	Keys, URLs, Projects, Regions []string
	// NeedsKey is false for one that can do without, or has other credentials.
	NeedsKey bool
}

// Presets returns them all.
func Presets() []Preset {
	vars := strings.Fields
	vertex := Conn{Cloud: "vertex"}
	return []Preset{
		{Name: "openai", API: "openai", Keys: vars("OPENAI_API_KEY"), URLs: vars("OPENAI_BASE_URL"), NeedsKey: true},
		{Name: "openai-responses", API: "openai-responses", Keys: vars("OPENAI_API_KEY"), URLs: vars("OPENAI_BASE_URL"), NeedsKey: true},
		{Name: "azure", API: "openai", Conn: Conn{Cloud: "azure"}, Keys: vars("AZURE_OPENAI_API_KEY"), URLs: vars("AZURE_OPENAI_ENDPOINT")},
		{
			Name: "ollama", API: "openai", Conn: Conn{BaseURL: "http://localhost:11434/v1", TokenField: "max_tokens"},
			Keys: vars("OLLAMA_API_KEY"), URLs: vars("OLLAMA_BASE_URL OLLAMA_HOST"),
		},
		{Name: "groq", API: "openai", Conn: Conn{BaseURL: "https://api.groq.com/openai/v1"}, Keys: vars("GROQ_API_KEY"), URLs: vars("GROQ_BASE_URL"), NeedsKey: true},
		{Name: "grok", API: "openai", Conn: Conn{BaseURL: "https://api.x.ai/v1"}, Keys: vars("XAI_API_KEY GROK_API_KEY"), URLs: vars("XAI_BASE_URL"), NeedsKey: true},
		{
			Name: "openrouter", API: "openai", Conn: Conn{BaseURL: "https://openrouter.ai/api/v1", TokenField: "max_tokens", Reasoning: "reasoning"},
			Keys: vars("OPENROUTER_API_KEY"), URLs: vars("OPENROUTER_BASE_URL"), NeedsKey: true,
		},
		{Name: "anthropic", API: "anthropic", Keys: vars("ANTHROPIC_API_KEY"), URLs: vars("ANTHROPIC_BASE_URL"), NeedsKey: true},
		{
			Name: "anthropic-vertex", API: "anthropic", Conn: vertex, URLs: vars("ANTHROPIC_VERTEX_BASE_URL"),
			Projects: vars("ANTHROPIC_VERTEX_PROJECT_ID GOOGLE_CLOUD_PROJECT"), Regions: vars("CLOUD_ML_REGION GOOGLE_CLOUD_LOCATION"),
		},
		{Name: "gemini", API: "gemini", Keys: vars("GEMINI_API_KEY GOOGLE_API_KEY"), URLs: vars("GOOGLE_GEMINI_BASE_URL"), NeedsKey: true},
		{
			Name: "gemini-vertex", API: "gemini", Conn: vertex, URLs: vars("GOOGLE_VERTEX_BASE_URL"),
			Projects: vars("GOOGLE_CLOUD_PROJECT"), Regions: vars("GOOGLE_CLOUD_LOCATION"),
		},
		{
			Name: "bedrock", API: "bedrock", Keys: vars("AWS_BEARER_TOKEN_BEDROCK"), URLs: vars("AWS_ENDPOINT_URL_BEDROCK_RUNTIME"),
			Regions: vars("AWS_REGION AWS_DEFAULT_REGION"),
		},
	}
}

// PresetNamed returns the preset of that name.
func PresetNamed(name string) (Preset, bool) {
	for _, p := range Presets() {
		if p.Name == name {
			return p, true
		}
	}
	return Preset{}, false
}

// PresetNames returns their names.
func PresetNames() (names []string) {
	for _, p := range Presets() {
		names = append(names, p.Name)
	}
	return names
}

// FirstSet returns the first of the variables that is not blank.
func FirstSet(variables []string) (name, value string) {
	for _, name := range variables {
		if value := strings.TrimSpace(os.Getenv(name)); value != "" {
			return name, value
		}
	}
	return "", ""
}
