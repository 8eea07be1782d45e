package linear

import (
	"bytes"
	"fmt"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

var pageSize = os.Getpagesize()

// A trim gives up the pages that calls have stopped writing. Without it, one large call would
// slow all that follow. It interrupts every core, and pages that are in use after all come
// back by faults, so it waits for trimEvery resets, and for them to have restored trimAfter bytes.
const (
	trimEvery = 128
	trimAfter = 256 << 20
)

// mapped is a private mapping of the snapshot's file, followed by anonymous
// memory. The kernel gives it its own copy of each page that is written, and
// says which those are. Reset overwrites them and leaves them private, so that
// the next call takes no page faults.
type mapped struct {
	region   []byte
	size     int
	held     int
	habit    habit
	snapshot *Snapshot
	pages    pageTable
	// resets and restored count from the last trim.
	resets, restored int
}

func newMapped(limit int) (Memory, error) {
	region, err := unix.Mmap(-1, 0, max(limit, pageSize), unix.PROT_READ|unix.PROT_WRITE,
		unix.MAP_PRIVATE|unix.MAP_ANON|unix.MAP_NORESERVE)
	if err != nil {
		return nil, fmt.Errorf("reserving %d bytes of address space: %w", limit, err)
	}
	// A huge page would count as 512 written ones. Kernels without them refuse.
	_ = unix.Madvise(region, unix.MADV_NOHUGEPAGE)
	return &mapped{region: region}, nil
}

func (m *mapped) Bytes() []byte { return m.region[:m.size:m.size] }
func (m *mapped) Held() int     { return m.held }
func (m *mapped) Free()         { _ = unix.Munmap(m.region) }

func (m *mapped) Grow(size int) {
	m.size, m.held = size, max(m.held, size)
}

func (m *mapped) Snapshot() (*Snapshot, error) {
	if m.size == 0 {
		return &Snapshot{}, nil
	}
	fd, err := unix.MemfdCreate("forge-wasm snapshot", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("creating a snapshot: %w", err)
	}
	data, err := fill(fd, m.Bytes())
	if err != nil {
		_ = unix.Close(fd)
		return nil, fmt.Errorf("writing a snapshot: %w", err)
	}
	return &Snapshot{data: data, fd: fd, release: func() {
		_ = unix.Munmap(data)
		_ = unix.Close(fd)
	}}, nil
}

// fill writes contents to fd, leaving holes for zeros, and maps it for reading.
func fill(fd int, contents []byte) ([]byte, error) {
	if err := unix.Ftruncate(fd, int64(len(contents))); err != nil {
		return nil, err
	}
	const block = 1 << 16
	zeros := make([]byte, block)
	for at := 0; at < len(contents); at += block {
		part := contents[at:min(at+block, len(contents))]
		if bytes.Equal(part, zeros[:len(part)]) {
			continue
		}
		if n, err := unix.Pwrite(fd, part, int64(at)); err != nil {
			return nil, err
		} else if n < len(part) {
			return nil, unix.ENOSPC
		}
	}
	return unix.Mmap(fd, 0, len(contents), unix.PROT_READ, unix.MAP_SHARED)
}

func (m *mapped) Adopt(s *Snapshot) error {
	m.snapshot, m.pages.faults = s, 0
	if s.Size() == 0 {
		return nil
	}
	_, err := unix.MmapPtr(s.fd, 0, unsafe.Pointer(&m.region[0]), uintptr(s.Size()),
		unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_FIXED|unix.MAP_NORESERVE)
	if err != nil {
		return fmt.Errorf("mapping a snapshot: %w", err)
	}
	return nil
}

func (m *mapped) Reset() error {
	image := m.snapshot.data
	m.resets++
	trim := m.resets >= trimEvery && (m.restored >= trimAfter || m.held > m.size)

	used, shed := m.size, m.habit.sheds(m.size-len(image), m.held-len(image))
	if shed {
		used = len(image)
	}
	if m.held > used && (trim || shed) {
		if err := discard(m.region[used:m.held]); err != nil {
			return err
		}
		m.held = used
	}
	m.size = len(image)

	if err := m.pages.read(m.region[:used]); err != nil {
		return err
	}
	if trim { // some are about to be given up
		m.pages.faults, m.resets, m.restored = 0, 0, 0
	}
	for _, r := range m.pages.written {
		from, to := r.from, r.to
		m.restored = min(m.restored+to-from, trimAfter)
		if to > len(image) {
			clear(m.region[max(from, len(image)):to])
			to = max(from, len(image))
		}
		if from == to {
			continue
		}
		if !trim {
			copy(m.region[from:to], image[from:to])
		} else if err := m.restoreOrDiscard(from, to); err != nil {
			return err
		}
	}
	return nil
}

// restoreOrDiscard gives up the pages that the last call left as they were.
func (m *mapped) restoreOrDiscard(from, to int) error {
	image, unchanged := m.snapshot.data, from
	for at := from; at < to; at += pageSize {
		page := m.region[at : at+pageSize]
		if bytes.Equal(page, image[at:at+pageSize]) {
			continue
		}
		copy(page, image[at:])
		if err := discard(m.region[unchanged:at]); err != nil {
			return err
		}
		unchanged = at + pageSize
	}
	return discard(m.region[unchanged:to])
}

// discard makes pages read as their file again, or as zeros if they have none.
func discard(pages []byte) error {
	if len(pages) == 0 {
		return nil
	}
	return unix.Madvise(pages, unix.MADV_DONTNEED)
}
