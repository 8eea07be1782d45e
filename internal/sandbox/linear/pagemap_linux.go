package linear

import (
	"bytes"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

// pagemap is the kernel's table of this process's pages, open for good.
var pagemap = sync.OnceValues(func() (int, error) {
	return unix.Open("/proc/self/pagemap", unix.O_RDONLY|unix.O_CLOEXEC, 0)
})

// The bits of a pagemap entry.
const (
	pagePresent = 1 << 63
	pageSwapped = 1 << 62
	pageOfFile  = 1 << 61
)

// pageTable holds the pagemap entries of one stretch of memory.
type pageTable struct {
	entries []uint64
	// written has the runs of pages that the entries say may have been written.
	written []run
	// faults is the process's count from before they were read, or zero.
	faults int64
}

// A run is a stretch of pages, as offsets.
type run struct{ from, to int }

// countFaults returns how many page faults this process has taken, or zero if that is not known.
func countFaults() int64 {
	var usage unix.Rusage
	if !faultsAreCounted() || unix.Getrusage(unix.RUSAGE_SELF, &usage) != nil {
		return 0
	}
	return int64(usage.Minflt) + int64(usage.Majflt) //nolint:unconvert // they are narrower on some processors
}

// faultsAreCounted is a trial: first writes, ours and the kernel's, must each be counted.
var faultsAreCounted = sync.OnceValue(func() bool {
	const pages = 16
	region, err := unix.Mmap(-1, 0, 2*pages*pageSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return false
	}
	defer func() { _ = unix.Munmap(region) }()
	_ = unix.Madvise(region, unix.MADV_NOHUGEPAGE)
	// This thread's count is checked too, since others could make up the process's.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var before, after, allBefore, allAfter unix.Rusage
	err = errors.Join(unix.Getrusage(unix.RUSAGE_SELF, &allBefore), unix.Getrusage(unix.RUSAGE_THREAD, &before))
	for i := 0; i < len(region); i += 2 * pageSize {
		region[i] = 1
		_, _ = unix.Getrandom(region[i+pageSize:][:1], unix.GRND_NONBLOCK)
	}
	err = errors.Join(err, unix.Getrusage(unix.RUSAGE_THREAD, &after), unix.Getrusage(unix.RUSAGE_SELF, &allAfter))
	return err == nil && min(after.Minflt-before.Minflt, allAfter.Minflt-allBefore.Minflt) >= 2*pages
})

// read brings the entries up to date, or leaves some that say written and no longer are.
// A page becomes private only by a fault. So while the process has taken none, which is
// usual once a guest is warm, there is no need to read, which is most of a small call's cost.
func (t *pageTable) read(memory []byte) error {
	n, faults := len(memory)/pageSize, countFaults()
	if faults != 0 && faults == t.faults && n == len(t.entries) {
		return nil
	}
	t.faults, t.written = 0, t.written[:0]
	t.entries = slices.Grow(t.entries[:0], n)[:n]
	if n == 0 {
		return nil
	}
	fd, err := pagemap()
	if err != nil {
		return err
	}
	buf := unsafe.Slice((*byte)(unsafe.Pointer(&t.entries[0])), n*8)
	got, err := unix.Pread(fd, buf, int64(uintptr(unsafe.Pointer(&memory[0]))/uintptr(pageSize))*8)
	if err == nil && got < len(buf) {
		err = unix.EIO
	}
	if err != nil {
		return fmt.Errorf("reading the page map: %w", err)
	}
	t.findWritten()
	t.faults = faults
	return nil
}

func (t *pageTable) findWritten() {
	written := func(entry uint64) bool {
		return entry&pageSwapped != 0 || entry&(pagePresent|pageOfFile) == pagePresent
	}
	for i := 0; i < len(t.entries); i++ {
		if !written(t.entries[i]) {
			continue
		}
		first := i
		for i < len(t.entries) && written(t.entries[i]) {
			i++
		}
		t.written = append(t.written, run{first * pageSize, i * pageSize})
	}
}

// tracked returns the page-tracking kind of memory if a trial shows that it
// works. Emulated kernels and locked-down containers have no page map, or one
// that reports nothing.
var tracked = sync.OnceValue(func() New {
	const size = 1 << 16
	if size%pageSize != 0 {
		return nil
	}
	m, err := newMapped(3 * size)
	if err != nil {
		return nil
	}
	defer m.Free()
	m.Grow(2 * size)
	want := append(bytes.Repeat([]byte{7}, size), make([]byte, 2*size)...)
	copy(m.Bytes(), want)
	snapshot, err := m.Snapshot()
	if err != nil {
		return nil
	}
	defer snapshot.Free()
	if m.Adopt(snapshot) != nil {
		return nil
	}
	m.Grow(3 * size)
	for _, at := range []int{0, size, 3*size - 1} { // data, a hole, and growth
		m.Bytes()[at]++
	}
	if m.Reset() != nil {
		return nil
	}
	if m.Grow(3 * size); !bytes.Equal(m.Bytes(), want) {
		return nil
	}
	return newMapped
})
