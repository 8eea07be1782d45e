// Package skilldir owns skills on disk: finding them in folders, telling when one
// has changed, and reading a skill's files without leaving its folder.
package skilldir

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/disk"
	"github.com/forge-wasm/forge-wasm/internal/skillfile"
)

const (
	// Main is the name under which a skill's own text is served.
	Main = "SKILL.md"

	// maxEntries and maxDepth bound the search of one root, in which a link may
	// lead anywhere.
	maxEntries = 200_000
	maxDepth   = 32
	maxSkills  = 10_000
	// settle is how long a file may still change without its time changing.
	settle = 2 * time.Second
)

// Skill is a skill that was found.
type Skill struct {
	*skillfile.File
	// Path is its file. Dir is its folder, with links resolved, or "" for a command,
	// which is one file alone.
	Path string `json:"path"`
	Dir  string `json:"-"`
	// Modules are the .wasm files in Dir that are not scripts.
	Modules []string `json:"modules,omitempty"`
}

// Problem is something that did not load, and why.
type Problem struct{ Path, Message string }

// Listing is the state of some folders at one moment.
type Listing struct {
	// Skills has one for each name, in order of name.
	Skills   []*Skill
	Problems []Problem
	// Links are the folders and files that links led to.
	Links []string

	parsed map[string]parsed
}

type parsed struct {
	info fs.FileInfo
	file *skillfile.File
	err  error
}

type scan struct {
	*Listing
	before   map[string]parsed
	byName   map[string]*Skill
	visited  map[string]bool
	entries  int
	commands bool
}

// Scan finds the skills in roots, at any depth. For one name, the earlier root
// wins. In a root named commands, each Markdown file is a skill. A file that has
// not changed since before, which may be nil, keeps its [skillfile.File].
func Scan(roots []string, before *Listing) *Listing {
	s := scan{Listing: &Listing{parsed: map[string]parsed{}}, byName: map[string]*Skill{}, visited: map[string]bool{}}
	if before != nil {
		s.before = before.parsed
	}
	for _, root := range roots {
		dir, err := filepath.Abs(root)
		if err == nil {
			dir, err = filepath.EvalSymlinks(dir)
		}
		if s.entries, s.commands = 0, filepath.Base(root) == "commands"; err == nil {
			s.walk(dir, dir, nil, 0)
		} else if !errors.Is(err, fs.ErrNotExist) {
			s.report(root, err)
		}
		if s.entries > maxEntries {
			s.report(root, fmt.Errorf("only its first %d files and folders are searched; name a narrower folder", maxEntries))
		}
	}
	slices.SortFunc(s.Skills, func(a, b *Skill) int { return cmp.Compare(a.Name, b.Name) })
	return s.Listing
}

// Find returns the named skill, or nil.
func (l *Listing) Find(name string) *Skill {
	if i, ok := slices.BinarySearchFunc(l.Skills, name, func(s *Skill, name string) int { return cmp.Compare(s.Name, name) }); ok {
		return l.Skills[i]
	}
	return nil
}

func (s *scan) report(path string, err error) {
	s.Problems = append(s.Problems, Problem{path, disk.Cause(err).Error()})
}

// walk searches dir, which was reached as shown and lies inside owner, if any.
func (s *scan) walk(dir, shown string, owner *Skill, depth int) {
	if s.visited[dir] || s.entries > maxEntries {
		return
	}
	s.visited[dir] = true
	entries, err := os.ReadDir(dir)
	if depth > maxDepth {
		entries, err = nil, fmt.Errorf("it is more than %d folders deep, and is not searched", maxDepth)
	}
	if s.entries += len(entries); err != nil {
		s.report(shown, err)
	}
	if i := slices.IndexFunc(entries, func(e fs.DirEntry) bool { return !e.IsDir() && strings.EqualFold(e.Name(), Main) }); i >= 0 {
		// A folder of links to a skill's files stands for the folder that has them.
		if target := follow(dir, entries[i], string(filepath.Separator)+Main); target != "" && owner == nil && filepath.Dir(target) != dir {
			s.Links = append(s.Links, filepath.Dir(target))
			s.walk(filepath.Dir(target), shown, nil, depth+1)
			return
		}
		owner = &Skill{Path: filepath.Join(dir, entries[i].Name()), Dir: dir}
		s.add(owner, filepath.Base(shown))
	}
	for _, e := range entries {
		name := e.Name()
		path, ext := filepath.Join(dir, name), strings.ToLower(filepath.Ext(name))
		switch {
		case name == ".git" || name == "node_modules" || depth == 0 && strings.HasPrefix(name, ".forge-"):
		case e.IsDir():
			s.walk(path, filepath.Join(shown, name), owner, depth+1)
		case owner != nil:
			if ext == ".wasm" && e.Type().IsRegular() {
				owner.addModule(path)
			}
		case s.commands && ext == ".md":
			if target := follow(dir, e, ".md"); target != "" {
				path, s.Links = target, append(s.Links, target)
			}
			s.add(&Skill{Path: path}, name[:len(name)-len(ext)])
		case e.Type()&fs.ModeSymlink != 0:
			target, err := filepath.EvalSymlinks(path)
			if err != nil {
				s.report(path, errors.New("it is a link that leads nowhere"))
			} else if info, err := os.Stat(target); err == nil && info.IsDir() {
				s.Links = append(s.Links, target)
				s.walk(target, filepath.Join(shown, name), nil, depth+1)
			}
		}
	}
}

// follow returns the target of a link, if its name ends in suffix, so that a link
// cannot make a skill of any file at all.
func follow(dir string, e fs.DirEntry, suffix string) string {
	if e.Type()&fs.ModeSymlink == 0 {
		return ""
	}
	target, err := filepath.EvalSymlinks(filepath.Join(dir, e.Name()))
	if err != nil || !strings.HasSuffix(strings.ToLower(target), strings.ToLower(suffix)) {
		return ""
	}
	return target
}

func (s *Skill) addModule(path string) {
	name, _ := filepath.Rel(s.Dir, path)
	if name = filepath.ToSlash(name); served(name) && !strings.HasPrefix(name, "scripts/") {
		s.Modules = append(s.Modules, name)
	}
}

func (s *scan) add(skill *Skill, folder string) {
	p := s.parse(skill.Path, folder)
	skill.File = p.file
	switch {
	case p.err != nil:
		s.report(skill.Path, p.err)
	case s.byName[skill.Name] != nil:
		s.report(skill.Path, fmt.Errorf("%s is also named %s, and comes first; rename one of them", s.byName[skill.Name].Path, skill.Name))
	case len(s.Skills) == maxSkills:
		s.report(skill.Path, fmt.Errorf("there are more than %d skills", maxSkills))
	default:
		s.byName[skill.Name], s.Skills = skill, append(s.Skills, skill)
	}
}

func (s *scan) parse(path, folder string) parsed {
	info, err := os.Stat(path)
	if err != nil {
		return parsed{err: err}
	}
	key := path + "\x00" + folder
	p := s.before[key]
	if p.info == nil || !os.SameFile(p.info, info) || p.info.Size() != info.Size() || !p.info.ModTime().Equal(info.ModTime()) {
		p = parsed{}
		var data []byte
		if data, p.err = ReadIn(filepath.Dir(path), filepath.Base(path), skillfile.MaxSize); p.err == nil {
			p.file, p.err = skillfile.Parse(data, folder)
		}
		if old := s.before[key].file; old != nil && p.err == nil && old.Text == p.file.Text {
			p.file = old
		}
		if p.err == nil && time.Since(info.ModTime()).Abs() > settle {
			p.info = info
		}
	}
	s.parsed[key] = p
	return p
}
