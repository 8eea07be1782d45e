package declared

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"strings"
	"syscall"
	"unicode/utf8"

	"github.com/forge-wasm/forge-wasm/internal/disk"
)

// byExtension is our own, because the system's table differs from machine to
// machine, and takes TypeScript for video.
var byExtension = map[string]string{
	".txt": "text/plain", ".md": "text/markdown", ".markdown": "text/markdown", ".csv": "text/csv",
	".tsv": "text/tab-separated-values", ".html": "text/html", ".htm": "text/html", ".css": "text/css",
	".js": "text/javascript", ".mjs": "text/javascript", ".ts": "text/x-typescript", ".py": "text/x-python",
	".go": "text/x-go", ".rs": "text/x-rust", ".sh": "text/x-shellscript", ".sql": "application/sql",
	".json": "application/json", ".jsonl": "application/jsonl", ".xml": "application/xml",
	".yaml": "application/yaml", ".yml": "application/yaml", ".toml": "application/toml",
	".svg": "image/svg+xml", ".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg",
	".gif": "image/gif", ".webp": "image/webp", ".mp3": "audio/mpeg", ".wav": "audio/wav", ".mp4": "video/mp4",
	".pdf": "application/pdf", ".zip": "application/zip", ".gz": "application/gzip", ".wasm": "application/wasm",
	".docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
	".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}

// namedType is the MIME type as far as it is known without the content.
func (r *resource) namedType() string {
	named := cmp.Or(r.MIMEType, byExtension[strings.ToLower(filepath.Ext(r.File))])
	if r.File == "" {
		named = cmp.Or(named, byExtension[strings.ToLower(path.Ext(r.URI))])
	}
	return named
}

func sniff(content []byte) string {
	detected, _, _ := strings.Cut(http.DetectContentType(content), ";")
	// Prose may start as a bitmap or a tune does, with "BM" or "ID3".
	if isText(content) && !strings.HasPrefix(detected, "text/") && detected != "application/pdf" {
		return "text/plain"
	}
	return detected
}

func isText(content []byte) bool { return utf8.Valid(content) && bytes.IndexByte(content, 0) < 0 }

var errNotRegular = errors.New("it is not a regular file")

// readStart returns up to n bytes. Its errors hold no path, since clients see them.
func readStart(name string, n int64) (content []byte, err error) {
	defer func() { err = disk.Cause(err) }()
	// Opening a named pipe would otherwise wait for a writer.
	f, err := os.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() {
		return nil, cmp.Or(err, errNotRegular)
	}
	return io.ReadAll(io.LimitReader(f, n))
}

// sameVersion takes nil for a missing file.
func sameVersion(a, b fs.FileInfo) bool {
	if a == nil || b == nil {
		return a == b
	}
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}
