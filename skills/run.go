package skills

import (
	"bytes"
	"context"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
	"github.com/forge-wasm/forge-wasm/internal/skilldir"
	"github.com/forge-wasm/forge-wasm/internal/skillfile"
	"github.com/forge-wasm/forge-wasm/runtime"
)

const (
	// Where a script sees its two folders.
	scratchDir = "/work"
	skillDir   = "/skill"

	// These bound the files that come back from one run.
	maxWrittenFiles = 100
	maxWrittenBytes = 1 << 20
)

type ran struct {
	runtime.Output
	Files []written `json:"files"`
	// MoreFiles counts those beyond maxWrittenFiles.
	MoreFiles int `json:"more_files,omitempty"`
}

type written struct {
	Path   string `json:"path"`
	Size   int64  `json:"size"`
	Text   string `json:"text,omitempty"`
	Base64 []byte `json:"base64,omitempty"`
	// Omitted says why the contents are not here.
	Omitted string `json:"omitted,omitempty"`
}

func (h *handler) run(ctx context.Context, r request) (*ran, error) {
	s, err := h.skill(r.Skill)
	if err != nil {
		return nil, err
	}
	name := fileName(s, r.Script)
	if err := checkScript(s, name); err != nil {
		return nil, err
	}
	scratch, err := os.MkdirTemp("", "forge-wasm-skill-")
	if err != nil {
		return nil, fail(runtime.ErrUnavailable, "There is no scratch folder for the script: %v.", err)
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	for i, arg := range r.Args {
		r.Args[i] = inSandbox(arg, s.Dir)
	}
	output, err := h.rt.RunScript(ctx, runtime.Script{
		Policy: policyPrefix + s.Name, Path: path.Join(skillDir, name), Args: r.Args, Stdin: r.Stdin, Tools: skillfile.ToolPatterns(s.AllowedTools),
		Dirs: []runtime.Dir{{Host: scratch, Guest: scratchDir, Write: true}, {Host: s.Dir, Guest: skillDir}},
	})
	if err != nil {
		return nil, err
	}
	result := &ran{Output: *output, Files: []written{}}
	result.collect(scratch)
	return result, nil
}

// inSandbox corrects an argument, or a flag's value, that came from ${CLAUDE_SKILL_DIR}.
func inSandbox(arg, dir string) string {
	flag, rest, ok := strings.Cut(arg, dir)
	if ok && (flag == "" || strings.HasSuffix(flag, "=")) && (rest == "" || rest[0] == '/') {
		return flag + skillDir + rest
	}
	return arg
}

func checkScript(s *skilldir.Skill, name string) error {
	ext := strings.ToLower(path.Ext(name))
	if ext == ".wasm" && slices.Contains(s.Modules, name) {
		return fail(runtime.ErrInvalidArguments, "%s is a module, whose tools are in the catalog. A Wasm script belongs in scripts/.", name)
	}
	data, err := s.Read(name)
	if err != nil {
		return fail(runtime.ErrNotFound, "%.200q of the skill %s cannot be run: %v. skills__read lists its files.", name, s.Name, err)
	}
	first, _, _ := bytes.Cut(data, []byte("\n"))
	switch {
	case slices.Contains([]string{".py", ".js", ".mjs", ".cjs", ".wasm"}, ext):
		return nil
	case slices.Contains([]string{".sh", ".bash", ".zsh", ".ps1", ".bat", ".cmd"}, ext) || shellLine().Match(first):
		return fail(runtime.ErrUnavailable, "%s is a shell script, and the sandbox has no shell and no programs for one to start. Read it with skills__read, and do its steps with the tools that you have.", name)
	}
	return fail(runtime.ErrInvalidArguments, "%s is not a script that the sandbox runs. Those end in .py, .js, .mjs, .cjs or .wasm.", name)
}

var shellLine = lazy.Regexp(`^#!.*\b(ba|z|da|k)?sh\b`)

// collect follows no link, since the script chose where those lead.
func (r *ran) collect(scratch string) {
	room := int64(maxWrittenBytes)
	_ = fs.WalkDir(os.DirFS(scratch), ".", func(name string, e fs.DirEntry, err error) error {
		if err != nil || !e.Type().IsRegular() {
			return nil //nolint:nilerr // one folder that cannot be listed must not hide the rest
		}
		if len(r.Files) == maxWrittenFiles {
			r.MoreFiles++
			return nil
		}
		file := written{Path: name}
		if info, err := e.Info(); err == nil {
			file.Size = info.Size()
		}
		switch data, err := skilldir.ReadIn(scratch, name, room); {
		case err != nil:
			file.Omitted = "A run returns 1 MiB of files. For more, have the script write to a granted folder."
		case isText(data):
			file.Text, room = string(data), room-file.Size
		default:
			file.Base64, room = data, room-file.Size
		}
		r.Files = append(r.Files, file)
		return nil
	})
}
