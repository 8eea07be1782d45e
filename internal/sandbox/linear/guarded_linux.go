package linear

import (
	"fmt"

	"golang.org/x/sys/unix"
)

// Reach is all that a 32-bit address can name. Guard is the room on either side
// of that, for the constant offsets of loads and stores.
const (
	Reach int64 = 4 << 30
	Guard int64 = 32 << 20
)

// Guarded returns a kind of memory for code that checks no bounds. It never moves,
// and every byte from its end to [Reach] and [Guard] beyond its start faults.
func Guarded(tracking bool) New {
	tracking = tracking && tracked() != nil
	return func(limit int) (Memory, error) {
		size := Guard + Reach + Guard
		all, err := unix.Mmap(-1, 0, int(size), unix.PROT_NONE, unix.MAP_PRIVATE|unix.MAP_ANON|unix.MAP_NORESERVE)
		if err != nil {
			return nil, fmt.Errorf("reserving %d bytes of address space: %w", size, err)
		}
		_ = unix.Madvise(all, unix.MADV_NOHUGEPAGE) // as in newMapped
		return &guarded{mapped{region: all[Guard:][:max(limit, pageSize)]}, all, tracking}, nil
	}
}

// guarded is a mapped memory of which only the present size is accessible.
type guarded struct {
	mapped
	all      []byte
	tracking bool
}

func (m *guarded) Free() { _ = unix.Munmap(m.all) }

func (m *guarded) Grow(size int) {
	if size > m.size && unix.Mprotect(m.region[m.size:size], unix.PROT_READ|unix.PROT_WRITE) == nil {
		m.mapped.Grow(size)
	}
}

func (m *guarded) Reset() (err error) {
	grown := m.size
	if m.tracking {
		err = m.mapped.Reset()
	} else {
		err = discard(m.region[:m.held])
		m.size, m.held = m.snapshot.Size(), m.snapshot.Size()
	}
	if err == nil && grown > m.size {
		err = unix.Mprotect(m.region[m.size:grown], unix.PROT_NONE)
	}
	return err
}
