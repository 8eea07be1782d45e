package linear

import "bytes"

// Copied returns a memory that resets by copying the whole snapshot. It works
// everywhere.
func Copied(limit int) (Memory, error) { return &copied{limit: limit, buf: []byte{}}, nil }

// copied keeps buf[len:cap] zero.
type copied struct {
	buf      []byte
	limit    int
	held     int
	habit    habit
	snapshot *Snapshot
}

func (m *copied) Bytes() []byte { return m.buf }
func (m *copied) Held() int     { return m.held }
func (m *copied) Free()         { m.buf = nil }

func (m *copied) Grow(size int) {
	if size > cap(m.buf) {
		m.buf = append(make([]byte, 0, min(m.limit, max(size, cap(m.buf)/2*3))), m.buf...)
	}
	m.buf, m.held = m.buf[:size], max(m.held, size)
}

func (m *copied) Snapshot() (*Snapshot, error) { return &Snapshot{data: bytes.Clone(m.buf)}, nil }

func (m *copied) Adopt(s *Snapshot) error {
	m.snapshot = s
	copy(m.buf, s.data)
	return nil
}

func (m *copied) Reset() error {
	size := m.snapshot.Size()
	if m.habit.sheds(len(m.buf)-size, m.held-size) {
		m.buf, m.held = make([]byte, size), size
	}
	clear(m.buf[size:])
	m.buf = m.buf[:size]
	copy(m.buf, m.snapshot.data)
	return nil
}
