package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/store/storetest"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// emptyDB makes an empty database, and returns a function that connects to it.
type emptyDB func(*testing.T) (connect func() *DB)

func TestSQLite(t *testing.T) {
	onEither(t, func(t *testing.T) func() *DB {
		path := newPath(t)
		return func() *DB { return newDB(t, path) }
	})
}

// onEither is the one set of tests for both databases.
func onEither(t *testing.T, empty emptyDB) {
	t.Run("kv", func(t *testing.T) { storetest.Run(t, func(t *testing.T) runtime.Store { return empty(t)() }) })
	for name, test := range map[string]func(*testing.T, func() *DB){
		"records": testRecords, "secrets": testSecrets, "races": testRaces, "watch": testWatch, "history": testHistory, "stats": testStats,
		"conversations": testConversations, "holds": testHolds, "conversation limits": testConversationLimits,
	} {
		t.Run(name, func(t *testing.T) { test(t, empty(t)) })
	}
}

func change1(t *testing.T, d *DB, c Change) error {
	c.Kind, c.Name = "k", "n"
	_, err := d.Change(t.Context(), "ann", c)
	return err
}

func wantErr(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func records(t *testing.T, d *DB) []Record {
	t.Helper()
	all, _, err := d.Records(t.Context())
	must(t, err)
	return all
}

func testRecords(t *testing.T, connect func() *DB) {
	d, ctx := connect(), t.Context()
	wantErr(t, change1(t, d, Change{}), ErrNotFound)
	must(t, change1(t, d, Change{Body: []byte("1"), Blob: []byte{0, 1}, Expect: Absent, Versioned: true}))
	wantErr(t, change1(t, d, Change{Body: []byte("2"), Expect: Absent}), ErrConflict)
	wantErr(t, change1(t, d, Change{Body: []byte("2"), Expect: 2}), ErrConflict)
	_, err := d.Change(ctx, "ann", Change{Kind: "k", Name: "other", Body: []byte("1")}, Change{Kind: "k", Name: "missing"})
	wantErr(t, err, ErrNotFound)
	for i := range int64(keptVersions + 1) {
		must(t, change1(t, d, Change{Body: fmt.Append(nil, i+2), Expect: i + 1, Versioned: true}))
	}
	if all := records(t, connect()); len(all) != 1 || all[0].Version != 52 || string(all[0].Body) != "52" || all[0].Actor != "ann" {
		t.Errorf("the records are %+v", all)
	}
	versions, err := d.Versions(ctx, "k", "n")
	if must(t, err); len(versions) != keptVersions || string(versions[keptVersions-1].Body) != "3" {
		t.Errorf("the versions are %+v", versions)
	}
	if blob, err := d.Blob(ctx, "k", "n"); err != nil || !bytes.Equal(blob, []byte{0, 1}) {
		t.Errorf("the blob is %v, %v", blob, err)
	}
	must(t, change1(t, d, Change{Detail: "a\x00b"}))
	_, err = d.Blob(ctx, "k", "n")
	wantErr(t, err, ErrNotFound)
	audit, err := d.Audit(ctx, Page{})
	if must(t, err); len(audit) != 53 || audit[0].Action != "delete" || audit[1].Action != "update" || audit[52].Action != "create" || len(records(t, d)) > 0 {
		t.Errorf("the audit is %+v", audit)
	}
}

func testSecrets(t *testing.T, connect func() *DB) {
	keyed := func(key string) *DB {
		d := connect()
		d.Key = func() ([]byte, error) { return []byte(strings.Repeat(key, 32)), nil }
		return d
	}
	secret := Change{Body: []byte(`"hunter2"`), Secret: true, Versioned: true}
	if err := change1(t, connect(), secret); err == nil {
		t.Error("a secret was stored with no key")
	}
	d := keyed("a")
	must(t, change1(t, d, secret))
	for _, table := range []string{"records", "record_versions"} {
		var stored []byte
		if must(t, opened(t, d).QueryRow("SELECT body FROM "+table).Scan(&stored)); bytes.Contains(stored, []byte("hunter2")) {
			t.Errorf("%s has it in the clear", table)
		}
	}
	if r := records(t, keyed("a"))[0]; string(r.Body) != `"hunter2"` || r.Err != nil {
		t.Errorf("got %+v", r)
	}
	wantErr(t, records(t, keyed("b"))[0].Err, errOtherKey)
	execSQL(t, d, "UPDATE records SET name = 'moved'")
	wantErr(t, records(t, d)[0].Err, errOtherKey)
}

func testRaces(t *testing.T, connect func() *DB) {
	var wg sync.WaitGroup
	won := make(chan struct{}, 4)
	for range cap(won) {
		d := connect()
		wg.Go(func() {
			if err := change1(t, d, Change{Body: []byte("1"), Expect: Absent}); err == nil {
				won <- struct{}{}
			} else {
				wantErr(t, err, ErrConflict)
			}
		})
	}
	if wg.Wait(); len(won) != 1 {
		t.Errorf("%d created it", len(won))
	}
}

// watching returns a function that waits until d's watch has seen what ok accepts.
func watching(t *testing.T, d *DB) (await func(ok func(int64, error) bool)) {
	ctx, cancel := context.WithCancel(t.Context())
	var mu sync.Mutex
	var wg sync.WaitGroup
	revision, failure := int64(-1), error(nil)
	wg.Go(func() {
		d.Watch(ctx, func(n int64, err error) {
			mu.Lock()
			defer mu.Unlock()
			revision, failure = n, err
		})
	})
	t.Cleanup(func() { cancel(); wg.Wait() })
	return func(ok func(int64, error) bool) {
		t.Helper()
		for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
			mu.Lock()
			done := ok(revision, failure)
			if mu.Unlock(); done {
				return
			}
		}
		t.Fatal("the watch did not see it")
	}
}

func at(want int64) func(int64, error) bool {
	return func(n int64, err error) bool { return n == want && err == nil }
}

func testWatch(t *testing.T, connect func() *DB) {
	await := watching(t, connect())
	await(at(0))
	must(t, change1(t, connect(), Change{Body: []byte("1")}))
	await(at(1))
}

func testHistory(t *testing.T, connect func() *DB) {
	d, ctx, start := connect(), t.Context(), time.Unix(1e9, 0).UTC()
	var calls []Call
	for i := range 60 {
		calls = append(calls, Call{Time: start.Add(time.Duration(i) * time.Second), Caller: fmt.Sprint("c", i%2), Tool: "t\x00'", Outcome: "ok", Micros: int64(i),
			CallDetail: CallDetail{Used: []string{"kv"}, Arguments: []byte(`{"a":"\u0000"}`)}})
	}
	must(t, d.AddCalls(ctx, calls))
	found := func(f CallFilter) (latencies []int64) {
		calls, err := d.Calls(ctx, f)
		must(t, err)
		for _, c := range calls {
			if latencies = append(latencies, c.Micros); c.Used[0] != "kv" || string(c.Arguments) != `{"a":"\u0000"}` {
				t.Errorf("got %+v", c)
			}
		}
		return latencies
	}
	want := func(got []int64, want string) {
		t.Helper()
		if fmt.Sprint(got) != want {
			t.Errorf("got %v, want %s", got, want)
		}
	}
	want(found(CallFilter{Caller: "c0", Tool: "t\x00'", Page: Page{Limit: 2, Before: 59}}), "[56 54]")
	want(found(CallFilter{Outcome: "trap"}), "[]")
	want(found(CallFilter{Since: start.Add(58 * time.Second)}), "[59 58]")
	must(t, d.PruneCalls(ctx, 3, start))
	want(found(CallFilter{}), "[59 58 57]")
	must(t, d.PruneCalls(ctx, 3, start.Add(59*time.Second)))
	want(found(CallFilter{}), "[59]")
}

func TestReadingMakesNoFile(t *testing.T) {
	d := newDB(t, newPath(t))
	if len(records(t, d)) > 0 || exists(d.path) {
		t.Error("there is a database")
	}
}
