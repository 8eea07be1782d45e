package agent

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/skillfile"
	"github.com/forge-wasm/forge-wasm/internal/suggest"
	"github.com/forge-wasm/forge-wasm/runtime"
)

const (
	skillsSource = "skills"
	skillPrefix  = skillsSource + "__"
	readSkill    = skillPrefix + "read"
	listSkills   = skillPrefix + "list"
)

// skillList is the part of the instructions that lets a model choose a skill.
func (t *thread) skillList(ctx context.Context) string {
	if !t.toolbox().has(readSkill) {
		return ""
	}
	var page struct {
		Skills []struct{ Name, Description string }
		Next   string `json:"next_cursor"`
	}
	result, err := t.view.Call(ctx, &runtime.Request{Name: listSkills, Client: runtime.Client{ID: t.req.Caller}})
	if err != nil || json.Unmarshal(result.Structured, &page) != nil || len(page.Skills) == 0 {
		return ""
	}
	var b strings.Builder
	b.WriteString("\n\nSkills are instructions for particular tasks. If one fits, call " + readSkill + " with its name, and the task as its arguments:")
	for _, s := range page.Skills {
		fmt.Fprintf(&b, "\n- %s: %.400q", s.Name, s.Description)
	}
	if page.Next != "" {
		b.WriteString("\nThere are more, which " + listSkills + " can search.")
	}
	return b.String()
}

// slashCommand leaves alone a prompt that starts with a path, such as /etc/hosts.
func slashCommand(prompt string) (name, arguments string, ok bool) {
	name, ok = strings.CutPrefix(strings.TrimSpace(prompt), "/")
	if i := strings.IndexFunc(name, unicode.IsSpace); i >= 0 {
		name, arguments = name[:i], strings.TrimSpace(name[i:])
	}
	return name, arguments, ok && isName(name, 64)
}

// slash answers a prompt that names a skill.
func (t *thread) slash(ctx context.Context, typed, name, arguments string) error {
	var names []string
	for _, p := range t.view.Prompts() {
		if p.Source == skillsSource {
			names = append(names, strings.TrimPrefix(p.Name, skillPrefix))
		}
	}
	if !slices.Contains(names, name) {
		return notFound("skill", name, names, "'forge-wasm skills list' has them all.")
	}
	use := t.use()
	filled, err := t.view.GetPrompt(use.In(ctx), &runtime.Request{
		Name: skillPrefix + name, Arguments: map[string]string{"arguments": arguments}, Client: runtime.Client{ID: t.req.Caller},
	})
	if err != nil {
		return err
	} else if use.Invoked == nil {
		return notFound("skill", name, nil, "The source named skills is not package skills.")
	}
	text := filled.Messages[0].Content.Text
	if worksApart(use.Invoked) {
		apart, err := t.forSkill(ctx, use.Invoked)
		if err != nil {
			return err
		}
		apart.label = t.label
		return t.answerWith(ctx, userEntry(typed), func() error { return t.adopt(ctx, apart, apart.answer(ctx, userEntry(text))) })
	}
	prompt := userEntry(text)
	prompt.Typed, prompt.Skill = typed, termsOf(use.Invoked)
	if err := t.obey(ctx, prompt.Skill); err != nil {
		return err
	}
	return t.answer(ctx, prompt)
}

func (t *thread) use() *skillfile.Use {
	return &skillfile.Use{Model: t.model.Name, Session: t.main.conv.ID}
}

// readSkill is a model's call that may invoke a skill.
func (t *thread) readSkill(ctx context.Context, req *runtime.Request) outcome {
	use := t.use()
	result, err := t.view.Call(use.In(ctx), req)
	if err != nil || use.Invoked == nil {
		return outcome{result: result, err: err}
	}
	if !worksApart(use.Invoked) {
		// The model does not get instructions whose terms cannot be met.
		terms := termsOf(use.Invoked)
		if err := t.below(terms.Name).obey(ctx, terms); err != nil {
			return outcome{err: err}
		}
		return outcome{result: result, skill: terms}
	}
	apart, err := t.forSkill(ctx, use.Invoked)
	if err != nil {
		return outcome{err: err}
	}
	return apart.asResult(apart.answer(ctx, userEntry(result.Text())))
}

func worksApart(f *skillfile.File) bool {
	return strings.EqualFold(f.Context, "fork") || strings.EqualFold(f.Context, "agent")
}

// forSkill returns a thread that has none of the conversation, and never more tools than t.
func (t *thread) forSkill(ctx context.Context, f *skillfile.File) (*thread, error) {
	name := "skill:" + f.Name
	if t.within(name) {
		return nil, invalid("You are in the skill %s already. Follow its instructions yourself.", f.Name)
	} else if t.depth() >= maxDepth {
		return nil, errTooDeep
	}
	apart := t.below(name)
	if t.own != nil {
		apart.narrow = append(apart.narrow, t.own)
	}
	if strings.EqualFold(f.Context, "fork") {
		apart.system = t.system
	}
	// Skills often name an agent that is built into another program, and do without it.
	if d, err := t.definition(f.Agent); err == nil && d.Steps == nil {
		apart.become(d)
		if err := apart.useModel(ctx, cmp.Or(f.Model, d.Model)); err != nil {
			return nil, err
		}
	}
	return apart, apart.obey(ctx, termsOf(f))
}

func termsOf(f *skillfile.File) *Skill {
	s := &Skill{Name: f.Name, Tools: skillfile.ModelToolPatterns(f.AllowedTools), Model: f.Model, MaxTurns: f.MaxTurns}
	if s.Tools != nil { // its own files and scripts
		s.Tools = append(s.Tools, readSkill, skillPrefix+"run")
	}
	return s
}

// obey puts a skill's terms in force. They only ever narrow.
func (t *thread) obey(ctx context.Context, s *Skill) error {
	if err := t.useModel(ctx, s.Model); err != nil {
		return &model.Error{Code: model.ErrSetting, Message: fmt.Sprintf("The skill %s asks for the model %.100q. %v", s.Name, s.Model, err)}
	}
	if s.Tools != nil {
		t.narrow = append(slices.Clip(t.narrow), s.Tools)
	}
	t.bound(s.MaxTurns, "The skill "+s.Name)
	return nil
}

func notFound(kind, name string, known []string, hint string) error {
	if nearest, ok := suggest.Nearest(name, known); ok {
		hint = "Did you mean " + nearest + "?"
	}
	return &runtime.Error{Code: runtime.ErrNotFound, Message: fmt.Sprintf("There is no %s named %.100q. %s", kind, name, hint)}
}
