package folder

import (
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

// markerWithin is how much of a script is searched for its marker.
const markerWithin = 64 << 10

var javaScriptMarker = lazy.Regexp(`(?m)^(\x{FEFF}?import\b[^'";]*['"]forge['"]|[^/*\n]*\brequire\(['"]forge['"]\))`)

// markers find the import of forge, by extension. A script without one just
// happens to lie in the folder, and must not be run to find that out.
var markers = map[string]func() *regexp.Regexp{
	".py": lazy.Regexp(`(?m)^\x{FEFF}?(import[ \t]+([\w.]+[ \t]*,[ \t]*)*forge([\s,;#]|\z)|from[ \t]+forge[ \t]+import\b)`),
	".js": javaScriptMarker, ".mjs": javaScriptMarker, ".cjs": javaScriptMarker,
}

func markerOf(path string) func() *regexp.Regexp { return markers[strings.ToLower(filepath.Ext(path))] }

// Marked reports whether code, from the file at path, is a script that declares tools.
func Marked(path string, code []byte) bool {
	marker := markerOf(path)
	return marker != nil && marker().Match(code[:min(len(code), markerWithin)])
}

// Scanner scans repeatedly, and reads a script only when it has changed. The zero
// value is ready.
type Scanner struct{ last, next map[Stamp]bool }

func (s *Scanner) marked(f File) bool {
	marked, known := s.last[f.Stamp]
	if !known {
		// Without O_NONBLOCK, a FIFO put in the file's place would block for ever.
		file, err := os.OpenFile(f.Path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
		if err != nil {
			return false
		}
		defer func() { _ = file.Close() }()
		known = f.Stamp.settled(time.Now())
		start, _ := io.ReadAll(io.LimitReader(file, markerWithin))
		marked = Marked(f.Path, start)
	}
	if known {
		s.next[f.Stamp] = marked
	}
	return marked
}
