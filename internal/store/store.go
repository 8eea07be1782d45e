// Package store owns the command's database, in SQLite or PostgreSQL: the migrations of
// its schema, the modules' key-value data, stored settings with their audit, the history
// of calls, and conversations. Queries are written once, in the SQL that both take.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync/atomic"
	"syscall"
	"time"
)

// DB is a database that is opened, and if need be created, on first use. Any
// number of goroutines and processes may share its file.
type DB struct {
	// path names a file or, if url is set, the server without its password.
	path, url  string
	migrations fs.FS
	// wait bounds each use of a server.
	wait time.Duration
	// Key returns the secret under which secret records are encrypted. Set it before use.
	Key func() ([]byte, error)

	// turn is held to open, write or close. SQLite has one writer at a time, and
	// queueing here is faster and fairer than polling its lock.
	turn   chan struct{}
	closed bool
	opened atomic.Pointer[database]
}

// database is an open file at the schema version that this program knows.
type database struct {
	*sql.DB
	version int64
}

// New returns the database at path, without touching the disk.
func New(path string) *DB {
	return &DB{path: path, migrations: sqliteMigrations(), turn: make(chan struct{}, 1)}
}

// Close waits for a write that is under way. Later calls fail.
func (d *DB) Close() error {
	return d.inTurn(context.Background(), func() error {
		d.closed = true
		if db := d.opened.Swap(nil); db != nil {
			return db.Close()
		}
		return nil
	})
}

func (d *DB) inTurn(ctx context.Context, do func() error) error {
	select {
	case d.turn <- struct{}{}:
		defer func() { <-d.turn }()
		return do()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// database does not remember a failure, whose cause the operator may remove.
func (d *DB) database(ctx context.Context) (db *database, err error) {
	if db = d.opened.Load(); db != nil {
		return db, nil
	}
	err = d.inTurn(ctx, func() (err error) {
		if d.closed {
			return fs.ErrClosed
		}
		if db = d.opened.Load(); db == nil {
			if d.url != "" {
				db, err = openPostgres(ctx, d.url, d.migrations)
			} else {
				db, err = open(ctx, d.path, d.migrations)
			}
			d.opened.Store(db)
		}
		return err
	})
	return db, err
}

// Shared reports whether it is a server's, which replicas can share.
func (d *DB) Shared() bool { return d.url != "" }

// absent spares a user who has stored nothing the making of a file.
func (d *DB) absent() bool {
	if d.url != "" || d.opened.Load() != nil {
		return false
	}
	_, err := os.Stat(d.path)
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

// queryAll returns a T for each row.
func queryAll[T any](ctx context.Context, d *DB, scan func(*sql.Rows, *T) error, query string, args ...any) (all []T, err error) {
	if d.absent() {
		return []T{}, nil
	}
	err = d.read(ctx, func(ctx context.Context, db *database) error {
		rows, err := db.QueryContext(ctx, query, args...)
		if err != nil {
			return err
		}
		defer func() { _ = rows.Close() }()
		for all = []T{}; rows.Next(); {
			all = append(all, *new(T))
			if err := scan(rows, &all[len(all)-1]); err != nil {
				return err
			}
		}
		return rows.Err()
	})
	return all, err
}

// movesBlob marks the context of a query that may carry a whole module.
type movesBlob struct{}

// read runs query, perhaps more than once. Its context bounds the wait for a server
// that hangs.
func (d *DB) read(ctx context.Context, query func(context.Context, *database) error) error {
	if d.url != "" {
		var cancel context.CancelFunc
		wait := d.wait
		if ctx.Value(movesBlob{}) != nil {
			wait = blobWait
		}
		ctx, cancel = context.WithTimeout(ctx, wait)
		defer cancel()
	}
	return d.explain(ctx, whileBusy(ctx, func() error {
		db, err := d.database(ctx)
		if err == nil {
			err = query(ctx, db)
		}
		if d.url != "" || !cannotWrite(err) {
			return err
		}
		if db != nil {
			return db.againIfReadOnly(ctx, query, err)
		}
		if again := d.readWithoutWriting(ctx, query); !cannotWrite(again) && !errors.Is(again, errUnreadable) {
			return again
		}
		return err
	}))
}

// write runs change in a transaction. In SQLite that holds the write lock from its
// start; in PostgreSQL, change must lock what it reads. It may run more than once,
// and only the last run counts.
func (d *DB) write(ctx context.Context, change func(context.Context, *sql.Tx) error) error {
	return d.read(ctx, func(ctx context.Context, db *database) error {
		transact := func() error {
			tx, err := db.BeginTx(ctx, nil)
			if err != nil {
				return err
			}
			defer func() { _ = tx.Rollback() }()
			// A newer program may have migrated the database since it was opened.
			if _, err := schemaVersion(ctx, tx, db.version); err != nil {
				return err
			}
			if err := change(ctx, tx); err != nil {
				return err
			}
			return tx.Commit()
		}
		if d.url != "" {
			return transact()
		}
		return d.inTurn(ctx, transact)
	})
}

func (d *DB) explain(ctx context.Context, err error) error {
	switch deadline, bounded := ctx.Deadline(); {
	case err == nil:
		return nil
	case d.url != "" && bounded && !time.Now().Before(deadline): // a socket can time out before ctx says so
		return fmt.Errorf("the database %s did not answer in time: %w", d.path, context.DeadlineExceeded)
	case ctx.Err() != nil:
		return ctx.Err()
	case isDamaged(err):
		return fmt.Errorf("the database %s is damaged, or is not forge-wasm's: %w. Restore a backup, or move it away to start an empty one", d.path, err)
	case isBusy(err):
		return fmt.Errorf("the database %s has been locked for %s. Close the program that holds it", d.path, lockWait)
	case d.url == "" && cannotWrite(err):
		return explainUnwritable(d.path, err)
	case errors.Is(err, ErrConflict) || errors.Is(err, ErrNotFound) || errors.As(err, new(Full)):
		return err
	case errors.Is(err, errNewer) && d.url != "":
		return fmt.Errorf("the database %s is %w. Upgrade forge-wasm", d.path, err)
	case errors.Is(err, errNewer):
		return fmt.Errorf("the database %s is %w. Upgrade forge-wasm, or set FORGE_WASM_HOME to another folder", d.path, err)
	}
	return fmt.Errorf("cannot use the database %s: %w", d.path, err)
}
