package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/pressly/goose/v3"
	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"

	"github.com/forge-wasm/forge-wasm/internal/disk"
)

// copiedSize is the most that is migrated in memory, for each reading. It is for a file
// that the disk had no room to finish making.
const copiedSize = 1 << 20

var errUnreadable = errors.New("it cannot be read without writing")

// cannotWrite reports whether err may come of a full disk or a read-only folder.
func cannotWrite(err error) bool {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return disk.Advice(failure.Err.Error()) != ""
	}
	return hasCode(err, codes.SQLITE_FULL) || hasCode(err, codes.SQLITE_READONLY) ||
		hasCode(err, codes.SQLITE_CANTOPEN) || hasCode(err, codes.SQLITE_IOERR)
}

// explainUnwritable asks the system for the cause, which SQLite does not pass on.
func explainUnwritable(path string, err error) error {
	cause := err
	if _, ok := errors.AsType[*sqlite.Error](err); ok {
		cause = cmp.Or(disk.Probe(filepath.Dir(followLinks(path))), err)
	} else if failure, ok := errors.AsType[*fs.PathError](err); ok && failure.Path == path {
		cause = failure.Err
	}
	advice := cmp.Or(disk.HomeAdvice(cause.Error()), "Check that its disk is sound, and that this user can write to it and to the files beside it")
	return fmt.Errorf("cannot write to the database %s: %w. %s", path, cause, advice)
}

// againIfReadOnly repeats a refused write on new connections. SQLite falls back on opening
// a file to read, and a connection stays so after the cause has gone.
func (db *database) againIfReadOnly(ctx context.Context, query func(context.Context, *database) error, err error) error {
	if !hasCode(err, codes.SQLITE_READONLY) {
		return err
	}
	db.SetMaxIdleConns(0)
	db.SetMaxIdleConns(connections)
	return query(ctx, db)
}

// readWithoutWriting runs query on a file that cannot be opened in the usual way, which
// makes side files even to read. Without them there are no locks, so the reading counts
// only if the file stayed as it was.
func (d *DB) readWithoutWriting(ctx context.Context, query func(context.Context, *database) error) error {
	path := followLinks(d.path)
	before, err := stampOf(path)
	if err != nil {
		return errUnreadable
	}
	mode := atRest
	if before.logSize > 0 { // the latest writes are there, and not in the file
		mode = readOnly
	}
	db, err := openToRead(ctx, path, mode, before.size+before.logSize, d.migrations)
	if err != nil {
		return err
	}
	defer func() { _ = db.Close() }()
	err = query(ctx, db)
	if after, failure := stampOf(path); mode == atRest && (failure != nil || after != before) {
		return errUnreadable
	}
	return err
}

type stamp struct{ size, logSize, changed int64 }

// stampOf takes a missing file for an empty one.
func stampOf(path string) (stamp, error) {
	var logSize int64
	if log, err := os.Stat(path + walSuffix); err == nil {
		logSize = log.Size()
	} else if !errors.Is(err, fs.ErrNotExist) {
		return stamp{}, err
	}
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return stamp{}, nil
	} else if err != nil {
		return stamp{}, err
	}
	return stamp{info.Size(), logSize, info.ModTime().UnixNano()}, nil
}

// openToRead returns the file, or a migrated copy if its schema is old. Both refuse writes.
func openToRead(ctx context.Context, path, mode string, size int64, migrations fs.FS) (_ *database, err error) {
	memory, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		return nil, err
	}
	memory.SetMaxOpenConns(1) // each would have a database of its own
	migrator, latest, err := newMigrator(goose.DialectSQLite3, memory, migrations)
	if err == nil && size > 0 {
		var version int64
		if version, err = examineAs(ctx, path, mode, latest); err == nil && version == latest {
			_ = memory.Close()
			db, err := connect(path, mode)
			return &database{db, latest}, err
		} else if err == nil && size > copiedSize {
			err = errUnreadable
		} else if err == nil {
			err = restore(ctx, memory, path, mode)
		}
	}
	if err == nil {
		_, err = migrator.Up(ctx)
	}
	if err == nil {
		_, err = memory.ExecContext(ctx, "PRAGMA query_only = true")
	}
	if err != nil {
		return nil, errors.Join(err, memory.Close())
	}
	return &database{memory, latest}, nil
}

func restore(ctx context.Context, to *sql.DB, path, mode string) error {
	from, err := fileURL(path, mode)
	if err != nil {
		return err
	}
	conn, err := to.Conn(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	return conn.Raw(func(driver any) error {
		backup, err := driver.(interface {
			NewRestore(string) (*sqlite.Backup, error)
		}).NewRestore(from)
		if err != nil {
			return err
		}
		_, err = backup.Step(-1)
		return errors.Join(err, backup.Finish())
	})
}
