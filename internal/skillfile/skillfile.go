// Package skillfile owns the text of a SKILL.md: reading it as people write it,
// repairing it, and filling it in when the skill is invoked.
package skillfile

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
	"github.com/forge-wasm/forge-wasm/internal/textfile"
)

const (
	// MaxSize bounds a SKILL.md, in bytes.
	MaxSize = 1 << 20

	// The specification sets these two, in characters.
	maxName        = 64
	maxDescription = 1024
)

// File is a SKILL.md that has been read.
type File struct {
	Name        string `json:"name"`
	Description string `json:"description"`
	Settings
	// Warnings say how the file departs from the specification.
	Warnings []string `json:"warnings,omitempty"`

	// Text is the file as it is served, and Frontmatter is exactly what any YAML
	// parser reads in that.
	Text        string         `json:"-"`
	Frontmatter map[string]any `json:"-"`
	Body        string         `json:"-"`

	// rewrite is set if the frontmatter as written differs from Frontmatter.
	rewrite bool
}

// Parse reads a SKILL.md from the named folder. It fails only for what is not text.
func Parse(data []byte, folder string) (*File, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("it is larger than %d bytes; move part of it to other files", MaxSize)
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	f := &File{Text: strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)}
	if text != string(data) {
		f.warn("it has a byte-order mark or is not UTF-8; save it as plain UTF-8")
	}
	f.readFrontmatter()
	f.repairName(folder)
	f.repairDescription()
	f.readSettings()
	if f.rewrite {
		f.Text = encodeFrontmatter(f.Frontmatter) + f.Body
	}
	return f, nil
}

func (f *File) warn(format string, args ...any) {
	f.Warnings = append(f.Warnings, fmt.Sprintf(format, args...))
}

func (f *File) set(key, value string) {
	if old, ok := f.Frontmatter[key].(string); !ok || old != value {
		f.Frontmatter[key], f.rewrite = value, true
	}
}

var notInName = lazy.Regexp(`[^a-z0-9]+`)

// Slug returns the nearest valid name, or "" if text has nothing to keep.
func Slug(text string) string {
	name := strings.Trim(notInName().ReplaceAllString(strings.ToLower(text), "-"), "-")
	return strings.TrimRight(name[:min(len(name), maxName)], "-")
}

func (f *File) repairName(folder string) {
	given := f.text("name")
	sum := sha256.Sum256([]byte(given + folder))
	f.Name = cmp.Or(Slug(given), Slug(folder), fmt.Sprintf("skill-%x", sum[:4]))
	switch {
	case given == "":
		f.warn("it has no name, and goes by %s; add one", f.Name)
	case given != f.Name:
		f.warn("its name %.80q is not valid, and it goes by %s; use up to %d of a-z, 0-9 and single hyphens", given, f.Name, maxName)
	case given != folder:
		f.warn("its name %s differs from its folder's, %.80q; rename one of them", given, folder)
	}
	f.set("name", f.Name)
}

func (f *File) repairDescription() {
	description := f.text("description")
	if strings.TrimSpace(description) == "" {
		f.warn("it has no description, so its first line stands in; say what it does and when to use it")
		first, _, _ := strings.Cut(strings.TrimLeft(f.Body, "# \t\n"), "\n")
		description = cmp.Or(strings.TrimSpace(fmt.Sprintf("%.200s", first)), f.Name)
	}
	if utf8.RuneCountInString(description) > maxDescription {
		f.warn("its description is cut at %d characters; shorten it", maxDescription)
		description = string([]rune(description)[:maxDescription])
	}
	f.set("description", description)
	f.Description = strings.TrimSpace(description)
}
