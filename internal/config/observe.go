package config

import (
	"net/url"
	"strconv"
	"strings"
	"time"
)

// History is the section of that name. Zero fields stand for the defaults.
type History struct {
	// Enabled is nil if the file does not say.
	Enabled   *bool
	Arguments bool
	Keep      int
	MaxAge    time.Duration
}

// Tracing is the section of that name. What it leaves out comes from the OTEL_ variables.
type Tracing struct {
	// Enabled is nil if the file does not say.
	Enabled               *bool
	Endpoint, ServiceName string
	Headers               map[string]string
	// Sample is the share of traces that are kept, or nil.
	Sample *float64
}

func (v value) statedBoolean() (*bool, error) {
	b, err := v.boolean()
	return &b, err
}

func (v value) history() (h History, err error) {
	err = v.section(keys{
		"enabled":   into(&h.Enabled, value.statedBoolean),
		"arguments": into(&h.Arguments, value.boolean),
		"keep":      into(&h.Keep, value.count),
		"max_age":   into(&h.MaxAge, value.age),
	})
	return h, err
}

// age is a duration that may be in days.
func (v value) age() (time.Duration, error) {
	const want = "a number of days or a duration, such as 30d or 12h"
	text, err := v.text(want)
	if err != nil {
		return 0, err
	}
	number, inDays := strings.CutSuffix(strings.TrimSpace(text), "d")
	if !inDays {
		return v.duration()
	}
	days, err := strconv.ParseUint(strings.TrimSpace(number), 10, 16)
	if err != nil || days == 0 {
		return 0, v.invalid("is not a usable age. Write %s", want)
	}
	return time.Duration(days) * 24 * time.Hour, nil
}

func (v value) log(c *Config) error {
	err := v.section(keys{"format": into(&c.LogFormat, choice("text", "json")), "payloads": into(&c.PayloadLog, value.path)})
	if c.PayloadLog != "" {
		v.hide(c.PayloadLog)
	}
	return err
}

func (v value) tracing() (t Tracing, err error) {
	err = v.section(keys{
		"enabled":      into(&t.Enabled, value.statedBoolean),
		"endpoint":     into(&t.Endpoint, value.collectorURL),
		"service_name": into(&t.ServiceName, func(v value) (string, error) { return v.word("a name, such as forge-wasm") }),
		"headers":      into(&t.Headers, value.privateTexts),
		"sample":       into(&t.Sample, value.share),
	})
	return t, err
}

func (v value) collectorURL() (string, error) {
	const want = "an http or https URL with no password, such as http://localhost:4318"
	text, err := v.word(want)
	if err != nil {
		return "", err
	}
	if u, err := url.Parse(text); err != nil || u.Hostname() == "" || u.User != nil || u.Scheme != "http" && u.Scheme != "https" {
		return "", v.errorf("%s is not a collector's address. Write %s", v.name, want)
	}
	return text, nil
}

func (v value) share() (*float64, error) {
	const want = "a number from 0 to 1, such as 0.1"
	text, err := v.text(want)
	if err != nil {
		return nil, err
	}
	if share, err := strconv.ParseFloat(strings.TrimSpace(text), 64); err == nil && share >= 0 && share <= 1 {
		return &share, nil
	}
	return nil, v.invalid("is not a share. Write %s", want)
}
