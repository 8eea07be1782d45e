// Package declared owns the resources and prompts that are declared as data: it
// checks them, and keeps them in a runtime's catalog as one source.
package declared

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"github.com/yosida95/uritemplate/v3"

	"github.com/forge-wasm/forge-wasm/internal/jinja"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

// Source is the name of the source, and so the prefix of its prompts.
const Source = "config"

const (
	defaultMaxSize = 1 << 20
	largestMaxSize = 64 << 20
	maxMessages    = 100
	maxSpecs       = 1000
)

// Specs holds resources and prompts by name.
type Specs struct {
	Resources map[string]Resource `json:"resources,omitempty"`
	Prompts   map[string]Prompt   `json:"prompts,omitempty"`
}

// Resource has one of File, Text and Template.
type Resource struct {
	// URI may have RFC 6570 variables if there is a Template. The default is config://NAME.
	URI         string `json:"uri,omitempty"`
	Title       string `json:"title,omitempty"`
	Description string `json:"description,omitempty"`
	MIMEType    string `json:"mime_type,omitempty"`
	// File is an absolute path. Whoever may set it can read any file that the process can.
	File     string  `json:"file,omitempty"`
	Text     *string `json:"text,omitempty"`
	Template string  `json:"template,omitempty"`
	// Arguments is the JSON Schema of an object, whose properties are the template's variables.
	Arguments json.RawMessage `json:"arguments,omitempty"`
	// MaxSize is in bytes. The default is 1 MiB.
	MaxSize int64 `json:"max_size,omitempty"`
}

// Prompt has either Messages or Template, which is one message from the user.
type Prompt struct {
	Title       string `json:"title,omitempty"`
	Description string `json:"description,omitempty"`
	// Arguments is as in [Resource].
	Arguments json.RawMessage `json:"arguments,omitempty"`
	Template  string          `json:"template,omitempty"`
	Messages  []Message       `json:"messages,omitempty"`
}

// Message is from the "user", which is the default, or the "assistant".
type Message struct {
	Role     string `json:"role,omitempty"`
	Template string `json:"template"`
}

// Error is the fault of one spec.
type Error struct {
	// Section is "resources" or "prompts".
	Section, Name string
	// Err is a [*jinja.Error] for a template, with the index of its message.
	Err error
}

func (e *Error) Error() string { return fmt.Sprintf("%s.%.64s: %v", e.Section, e.Name, e.Err) }
func (e *Error) Unwrap() error { return e.Err }

type resource struct {
	Resource
	name      string
	variables []string
	arguments *arguments
}

type prompt struct {
	Prompt
	name      string
	arguments *arguments
	templates []string
}

// compiled is immutable, and sorted by name.
type compiled struct {
	resources []*resource
	prompts   []*prompt
}

// Check returns what [Set.Apply] would refuse the specs for. It opens no file.
func (s Specs) Check(ctx context.Context) error {
	_, err := s.compile(ctx)
	return err
}

func (s Specs) compile(ctx context.Context) (*compiled, error) {
	if len(s.Resources) > maxSpecs || len(s.Prompts) > maxSpecs {
		return nil, fmt.Errorf("more than %d resources or prompts are declared. Remove some", maxSpecs)
	}
	type origin struct {
		section, name string
		index         int
	}
	c, owners := new(compiled), map[string]string{}
	var templates []string
	var origins []origin
	for _, name := range slices.Sorted(maps.Keys(s.Resources)) {
		r := &resource{Resource: s.Resources[name], name: name}
		err := cmp.Or(checkName(name), r.compile())
		if owner, taken := owners[r.URI]; taken && err == nil {
			err = fmt.Errorf("%s has the same uri. Give each its own", owner)
		}
		if err != nil {
			return nil, &Error{"resources", name, err}
		}
		c.resources, owners[r.URI] = append(c.resources, r), name
		templates, origins = append(templates, r.Template), append(origins, origin{"resources", name, 0})
	}
	for _, name := range slices.Sorted(maps.Keys(s.Prompts)) {
		p := &prompt{Prompt: s.Prompts[name], name: name}
		if err := cmp.Or(checkName(name), p.compile()); err != nil {
			return nil, &Error{"prompts", name, err}
		}
		c.prompts = append(c.prompts, p)
		for i, template := range p.templates {
			templates, origins = append(templates, template), append(origins, origin{"prompts", name, i})
		}
	}
	err := jinja.Check(ctx, templates)
	if fault, ok := errors.AsType[*jinja.Error](err); ok {
		o := origins[fault.Index]
		fault.Index = o.index
		return nil, &Error{o.section, o.name, fault}
	}
	return c, err
}

var (
	validName = lazy.Regexp(`^[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}$`)
	schemed   = lazy.Regexp(`^[A-Za-z][A-Za-z0-9+.-]*:\S+$`)
)

func checkName(name string) error {
	if !validName().MatchString(name) {
		return errors.New("the name is not valid. Use 1 to 64 letters, digits, dots, dashes and underscores")
	}
	return nil
}

func (r *resource) compile() (err error) {
	r.URI, r.MaxSize = cmp.Or(r.URI, Source+"://"+r.name), cmp.Or(r.MaxSize, defaultMaxSize)
	contents := slices.DeleteFunc([]bool{r.File != "", r.Text != nil, r.Template != ""}, func(given bool) bool { return !given })
	switch {
	case len(contents) != 1:
		return errors.New("give it exactly one of file, text and template")
	case r.File != "" && !filepath.IsAbs(r.File):
		return errors.New("the path of its file is relative. Give the full path")
	case r.MaxSize < 0 || r.MaxSize > largestMaxSize:
		return errors.New("its max_size is out of range. Write 64MiB or less")
	case r.Text != nil && int64(len(*r.Text)) > r.MaxSize:
		return fmt.Errorf("its text is larger than %d bytes. Shorten it, or raise max_size", r.MaxSize)
	case !schemed().MatchString(r.URI):
		return errors.New("its uri needs a scheme, and no spaces, as in docs://guide")
	case r.Template == "" && (r.Arguments != nil || strings.Contains(r.URI, "{")):
		return errors.New("it has arguments, or variables in its uri, and no template to use them. Write template in place of file or text")
	}
	if strings.Contains(r.URI, "{") {
		t, err := uritemplate.New(r.URI)
		if err != nil {
			return fmt.Errorf("its uri does not follow RFC 6570, as docs://page/{name} does: %w", err)
		}
		r.variables = t.Varnames()
	} else if _, err := url.Parse(r.URI); err != nil {
		return fmt.Errorf("its uri is not valid: %w", err)
	}
	if r.arguments, err = compileArguments(r.Arguments); err != nil {
		return err
	}
	for _, a := range r.arguments.list {
		if a.Required && !slices.Contains(r.variables, a.Name) {
			return fmt.Errorf("it requires the argument %s, which its uri lacks. Add {%[1]s} to the uri", a.Name)
		}
	}
	return nil
}

func (p *prompt) compile() (err error) {
	if (p.Template == "") == (len(p.Messages) == 0) || len(p.Messages) > maxMessages {
		return fmt.Errorf("give it either a template or up to %d messages", maxMessages)
	}
	if p.Messages = slices.Clone(p.Messages); p.Template != "" {
		p.Messages = []Message{{Template: p.Template}}
	}
	for i := range p.Messages {
		m := &p.Messages[i]
		if m.Role = cmp.Or(m.Role, "user"); m.Role != "user" && m.Role != "assistant" || m.Template == "" {
			return fmt.Errorf("messages[%d] needs a template, and the role user or assistant: MCP has no other", i)
		}
		p.templates = append(p.templates, m.Template)
	}
	p.arguments, err = compileArguments(p.Arguments)
	return err
}
