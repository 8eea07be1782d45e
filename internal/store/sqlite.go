package store

import (
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"
)

const (
	// lockWait is far longer than any transaction of ours.
	lockWait = 30 * time.Second

	// connections bounds the page caches, of up to 2 MB each.
	connections = 4

	walSuffix  = "-wal"
	lockSuffix = "-lock"

	// In readWrite, a commit is on the disk before it returns. SQLite may not
	// create the file, which it would let everyone read.
	readWrite = "mode=rw&_txlock=immediate&_pragma=synchronous(FULL)&_pragma=journal_size_limit(4194304)"
	readOnly  = "mode=ro"
	// atRest takes no locks, and makes no side files.
	atRest = "mode=ro&immutable=1"
)

// Files returns the database at path and the files that may appear beside it.
func Files(path string) []string {
	files, target := []string{path}, followLinks(path)
	if target != path {
		files = append(files, target)
	}
	return append(files, target+walSuffix, target+"-shm", target+"-journal", target+lockSuffix)
}

// followLinks finds the name from which SQLite makes those of its side files.
func followLinks(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

// create makes an empty private file, if there is none. It must not open one that
// exists: closing it would drop every POSIX lock that this process has on it.
func create(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return f.Close()
}

func fileURL(path, options string) (string, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	name := url.URL{
		Scheme: "file",
		Path:   "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"),
		// SQLite's own wait ignores the context, so it is short: see whileBusy.
		RawQuery: "_pragma=busy_timeout(20)&" + options,
	}
	return name.String(), nil
}

func connect(path, options string) (*sql.DB, error) {
	name, err := fileURL(path, options)
	if err != nil {
		return nil, err
	}
	db, err := sql.Open("sqlite", name)
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(connections)
	db.SetMaxIdleConns(connections)
	return db, nil
}

// whileBusy repeats do while another process has a lock that it needs.
func whileBusy(ctx context.Context, do func() error) error {
	for start := time.Now(); ; time.Sleep(time.Millisecond) {
		if err := do(); !isBusy(err) || ctx.Err() != nil || time.Since(start) > lockWait {
			return err
		}
	}
}

func isBusy(err error) bool { return hasCode(err, codes.SQLITE_BUSY) }

func isDamaged(err error) bool {
	return hasCode(err, codes.SQLITE_CORRUPT) || hasCode(err, codes.SQLITE_NOTADB) || errors.Is(err, errForeign) || errors.Is(err, errUnsound)
}

// hasCode looks at the primary code, which is the low byte of an extended one.
func hasCode(err error, code int) bool {
	failure, ok := errors.AsType[*sqlite.Error](err)
	return ok && failure.Code()&0xff == code
}
