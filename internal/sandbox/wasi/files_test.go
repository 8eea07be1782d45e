package wasi

import (
	"io"
	"math/rand"
	"slices"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/internal/capability/hostfs"
)

func TestACallWithoutFilesAllocatesNothing(t *testing.T) {
	m := newMachine(t)
	m.Stdout = io.Discard
	access, print := Access{Protected: &hostfs.Protected{Hidden: []string{m.dir}}}, Args{1, vectorAt, 1, resultAt}
	if n := testing.AllocsPerRun(10, func() {
		m.Begin(access)
		m.System.write(m.memory, print)
		m.End()
		m.Reset()
	}); n != 0 {
		t.Errorf("got %v allocations", n)
	}
}

func TestOnlyNamesShowOutsideACall(t *testing.T) {
	m := newMachine(t)
	fd := m.open(success, "f", 0, rightRead|rightWrite)
	m.End()
	m.call(success, "fd_prestat_get", 3, bufferAt)
	m.call(success, "fd_prestat_dir_name", 3, bufferAt+8, 5)
	if got := string(m.memory[bufferAt:][:13]); got != "\x00\x00\x00\x00\x05\x00\x00\x00/data" {
		t.Errorf("the preopen is %q", got)
	}
	m.call(errNameTooLong, "fd_prestat_dir_name", 3, bufferAt, 4)
	m.call(errBadDescriptor, "fd_prestat_get", fd, bufferAt)
	m.open(errAccess, "f", 0, rightRead)
	m.call(errAccess, "path_rename", 3, "f", 3, "g")
	m.call(errAccess, "fd_filestat_get", 3, bufferAt)
	m.write(errAccess, fd, "x")
	m.begin()
	m.reads(fd, "hello")
}

func TestResetUndoesEverything(t *testing.T) {
	m := newMachine(t)
	for range 20 { // more than may be open
		fd := m.open(success, "f", 0, rightRead)
		m.call(errBadDescriptor, "fd_renumber", fd, 1<<30)
		m.call(success, "fd_renumber", fd, 1)
		m.call(errBadDescriptor, "fd_close", fd)
		m.reads(1, "hello")
		m.call(success, "fd_close", 2)
		m.call(success, "fd_fdstat_set_flags", 3, flagAppend)
		m.call(success, "fd_fdstat_set_rights", 3, 0, 0)
		m.open(errNotCapable, "f", 0, rightRead)
		m.Reset()
	}
	m.write(success, 1, "a")
	m.write(success, 2, "b")
	m.call(success, "fd_fdstat_get", 3, bufferAt)
	if flags := m.memory[bufferAt+2]; flags != 0 || m.output.String() != "ab" {
		t.Errorf("the flags are %d and the output %q", flags, &m.output)
	}
}

func TestRightsOnlyShrink(t *testing.T) {
	m := newMachine(t)
	fd := m.open(success, "f", 0, rightRead)
	m.write(errBadDescriptor, fd, "x")
	m.call(errBadDescriptor, "fd_filestat_set_size", fd, 0)
	m.call(errNotCapable, "fd_fdstat_set_rights", fd, rightRead|rightWrite, 0)
	m.call(success, "fd_fdstat_set_rights", 3, folderRights, allRights&^rightWrite)
	m.open(errNotCapable, "f", 0, rightWrite)
}

func TestAppendCanBeSwitched(t *testing.T) {
	m := newMachine(t)
	fd := m.open(success, "f", 0, rightWrite)
	m.call(success, "fd_fdstat_set_flags", fd, flagAppend)
	m.write(success, fd, "!")
	m.call(success, "fd_fdstat_set_flags", fd, 0)
	m.call(success, "fd_seek", fd, 0, io.SeekStart, resultAt)
	m.write(success, fd, "J")
	m.reads(m.open(success, "f", 0, rightRead), "Jello!")
}

func TestStdin(t *testing.T) {
	m := newMachine(t)
	m.reads(0, "")
	m.Stdin = strings.NewReader("input")
	m.reads(0, "input")
	m.reads(0, "")
}

func TestReaddirResumesAfterACutEntry(t *testing.T) {
	m := newMachine(t)
	m.call(success, "path_create_directory", 3, "a-longer-name")
	const size, header = 40, 24
	var names []string
	for cookie, n := 0, size; n == size; {
		n = m.call(success, "fd_readdir", 3, bufferAt, size, cookie, resultAt)
		if entry := m.memory[bufferAt:]; n > 0 {
			names, cookie = append(names, string(entry[header:][:le.Uint32(entry[16:])])), int(le.Uint64(entry))
		}
	}
	if slices.Sort(names); !slices.Equal(names, []string{".", "..", "a-longer-name", "f"}) {
		t.Errorf("got %q", names)
	}
}

func TestDenialsAreReported(t *testing.T) {
	m := newMachine(t)
	m.call(errAccess, "path_filestat_get", -1, 0, "else/where", bufferAt)
	m.call(errAccess, "path_open", -1, 0, "else/where", openCreate, 0, 0, 0, resultAt)
	m.call(errPermission, "path_unlink_file", 3, "../f")
	m.open(errNoEntry, "none", 0, rightRead)
	if want := []hostfs.Denial{
		{Reason: hostfs.NotMounted, Path: "/else/where"},
		{Reason: hostfs.NotMounted, Path: "/else/where", Write: true},
		{Reason: hostfs.Escape, Path: "/data/../f", Mount: m.Mounts[0], Write: true},
	}; !slices.Equal(m.denials, want) {
		t.Errorf("got %+v, want %+v", m.denials, want)
	}
}

// FuzzCalls gives the functions arguments that are nearly right. The only
// panic allowed is for a bad pointer, and the caps must hold.
func FuzzCalls(f *testing.F) {
	var names []string
	for name := range Funcs {
		if strings.HasPrefix(name, "fd_") || strings.HasPrefix(name, "path_") {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	values := []uint64{0, 0, 1, 1, 2, 3, 3, 3, 4, 4, 5, 8, vectorAt, uint64(allRights), textAt, textAt + 2, 4095, 1<<32 - 1, 1<<63 - 1, 1 << 63, 1<<64 - 1}
	for seed := range int64(8) {
		script := make([]byte, 30_000)
		rand.New(rand.NewSource(seed)).Read(script)
		f.Add(script)
		for short := range slices.Chunk(script[:2000], 200) { // which a fuzzer can run a hundred times as often
			f.Add(short)
		}
	}
	f.Fuzz(func(t *testing.T, script []byte) {
		m := newMachine(t)
		for ; len(script) >= 10; script = script[10:] {
			if m.descriptor(3) == nil || m.descriptor(4) == nil {
				m.Reset()
				Funcs["path_open"].Call(m.System, m.memory, Args{3, 0, textAt, 1, openCreate, uint64(allRights), 0, 0, resultAt})
			}
			copy(m.memory[textAt:], "f/../g/.")
			m.vector(100)
			name, a := names[int(script[0])%len(names)], make(Args, 9)
			for i := range a {
				a[i] = values[int(script[1+i])%len(values)]
			}
			func() {
				defer func() {
					if r := recover(); r != nil && r != errFault {
						t.Fatalf("%s%v: %v", name, a, r)
					}
				}()
				Funcs[name].Call(m.System, m.memory, a[:len(Funcs[name].Params)])
			}()
		}
		if info, _ := m.files.Root(0).StatPath("f", false); info.Size > 5+1<<16 || len(m.table) > 4+8 {
			t.Errorf("f has %d bytes, and there are %d descriptors", info.Size, len(m.table))
		}
	})
}
