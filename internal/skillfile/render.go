package skillfile

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

// maxRendered bounds a body once it is filled in, in bytes.
const maxRendered = 2 << 20

// Invocation is what a body is filled in with.
type Invocation struct {
	// Arguments is the text that follows the skill's name.
	Arguments string
	// Named has declared arguments that were given by name.
	Named map[string]string
	// Variables has the values of ${NAME}.
	Variables map[string]string
	// Run returns an inline command's output, or why it has none.
	Run func(command string) (string, error)
}

const dollar = `\$(?:ARGUMENTS\[\d{1,2}\]|\{\w+\}|\d+(?:[.,]\d+)*\w*|\w+)`

var (
	placeholder   = lazy.Regexp(dollar)
	fillable      = lazy.Regexp("\\B!`[^`\n]+`|" + dollar)
	quotedWord    = lazy.Regexp(`"[^"]*"|'[^']*'|\S+`)
	hintWord      = lazy.Regexp(`\[[^\]]*\]|<[^>]*>|\||[^\s|]+`)
	fencedCommand = lazy.Regexp("(?m)^[ \t]*```!")
)

// Render fills in the body in one pass, so that nothing which is put in is
// itself filled in or run.
func (f *File) Render(in Invocation) (string, error) {
	args := f.newArguments(in)
	var b strings.Builder
	var notices []string
	end, used := 0, false
	for _, at := range fillable().FindAllStringIndex(f.Body, -1) {
		text := f.Body[at[0]:at[1]]
		if text[0] == '!' {
			if at[0] > 0 && f.Body[at[0]-1] == '`' { // the code span `!`
				continue
			}
			if output, err := args.run(text[2:len(text)-1], in.Run); err == nil {
				text = output
			} else if notice := fmt.Sprintf("Notice: %.200s was not filled in: %v.", text, err); len(notices) < maxArguments {
				notices = append(notices, notice)
			}
		} else if value, ok := args.lookUp(text); ok && strings.HasSuffix(f.Body[end:at[0]], `\`) {
			at[0]--
		} else if ok {
			text, used = value, true
		} else if value, ok := in.Variables[strings.Trim(text, "${}")]; ok && text[1] == '{' {
			text = value
		}
		b.WriteString(f.Body[end:at[0]] + text)
		if end = at[1]; b.Len() > maxRendered {
			return "", fmt.Errorf("filled in, %s is larger than %d bytes; give shorter arguments", f.Name, maxRendered)
		}
	}
	b.WriteString(f.Body[end:])
	if !used && args.all != "" {
		b.WriteString("\n\nARGUMENTS: " + args.all)
	}
	if fencedCommand().MatchString(f.Body) {
		notices = append(notices, "Notice: the commands in blocks that start with ```! were not run.")
	}
	if len(notices) > 0 {
		b.WriteString("\n\n" + strings.Join(notices, "\n"))
	}
	return b.String(), nil
}

type arguments struct {
	all          string
	names, words []string
	// declared is how many positions there are, and first the number of the first.
	declared, first int
}

// positions counts the arguments in the longest form that a hint gives. More than
// three bare words are prose about one argument.
func positions(hint string) (most int) {
	groups, bare := 0, 0
	for _, word := range append(hintWord().FindAllString(hint, -1), "|") {
		switch word[0] {
		case '[', '<':
			groups++
		case '|':
			if bare > 3 {
				bare = max(1-groups, 0)
			}
			most, groups, bare = max(most, groups+bare), 0, 0
		default:
			bare++
		}
	}
	return min(most, maxArguments)
}

func (f *File) newArguments(in Invocation) *arguments {
	a := &arguments{names: f.Arguments, first: 1, declared: cmp.Or(len(f.Arguments), positions(f.ArgumentHint))}
	// A body that has the last position as counted from 1 means a price by $0.
	if found := placeholder().FindAllString(f.Body, -1); slices.Contains(found, "$0") && !slices.Contains(found, fmt.Sprint("$", a.declared)) {
		a.first = 0
	}
	given := quotedWord().FindAllString(in.Arguments, 100)
	for i, word := range given {
		if n := len(word); n > 1 && word[0] == word[n-1] && (word[0] == '"' || word[0] == '\'') {
			given[i] = word[1 : n-1]
		}
	}
	var all []string
	for _, name := range f.Arguments {
		value := in.Named[name]
		if value != "" {
			all = append(all, value)
		} else if len(given) > 0 {
			value, given = given[0], given[1:]
		}
		a.words = append(a.words, value)
	}
	a.words, a.all = append(a.words, given...), strings.TrimSpace(strings.Join(append(all, in.Arguments), " "))
	return a
}

// lookUp returns a placeholder's value, and whether it stands for an argument.
func (a *arguments) lookUp(text string) (string, bool) {
	name := strings.Trim(text, "${}")
	i := slices.Index(a.names, name)
	if name == "ARGUMENTS" {
		return a.all, true
	} else if index, ok := strings.CutPrefix(name, "ARGUMENTS["); ok {
		i, _ = strconv.Atoi(strings.TrimSuffix(index, "]"))
	} else if n, err := strconv.Atoi(name); err == nil && n-a.first < a.declared {
		i = n - a.first
	}
	if i < 0 || i >= len(a.words) {
		return "", i >= 0
	}
	return a.words[i], true
}

func (a *arguments) run(command string, run func(string) (string, error)) (string, error) {
	for _, text := range placeholder().FindAllString(command, -1) {
		if _, ok := a.lookUp(text); ok {
			return "", fmt.Errorf("it uses %s, and arguments are never put into a command", text)
		}
	}
	return run(command)
}
