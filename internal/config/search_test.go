package config

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestSearch(t *testing.T) {
	dir := t.TempDir()
	file := filepath.Join(dir, "forge.yaml")
	for embedder, want := range map[string]string{
		"{}":                                 "names no model",
		"{model: m, provider: other}":        "gemini",
		"{model: m, url: 'localhost:1'}":     "not an API's address",
		"{model: m, url: 'http://u:k3y@h/'}": "no password",
		"{model: m, api_key: k3y}":           "cannot be written in the config",
		"{model: m, api_key: {}}":            "0 sources",
	} {
		write(t, file, "search: {embedder: "+embedder+"}")
		if _, err := Load(file); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "k3y") {
			t.Errorf("%s: got %v, want %q", embedder, err, want)
		}
	}
	write(t, file, "search: {enabled: true, description: '{{TOOL_LIST}}', embedder: {provider: gemini, model: m, dimensions: 8, timeout: 1s, api_key: {from_file: key}}}")
	c, err := Load(file)
	must(t, err)
	if s, e := c.Search, c.Search.Embedder; !s.Enabled || s.Description != "{{TOOL_LIST}}" || e.Provider != "gemini" || e.Dimensions != 8 || e.Timeout != time.Second {
		t.Errorf("got %+v, %+v", s, e)
	}
	if !slices.Contains(c.Policy.Hidden, filepath.Join(dir, "key")) {
		t.Error("guests may read the key's file")
	}
}
