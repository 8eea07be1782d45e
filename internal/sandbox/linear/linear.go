// Package linear owns guests' linear memory, and the two ways of putting it
// back to a snapshot: tracking the pages that changed, or copying all of them.
package linear

// Memory is one instance's linear memory. It is not safe for concurrent use.
type Memory interface {
	// Bytes returns the memory. Grow and Reset may move it.
	Bytes() []byte
	// Grow lengthens the memory to size, which is within its limit, with zeros.
	// If the system refuses, the memory stays as it is.
	Grow(size int)
	// Snapshot returns a copy of the present contents.
	Snapshot() (*Snapshot, error)
	// Adopt gives the memory the contents of s, whose size it has already, and
	// makes s the state that Reset returns to.
	Adopt(s *Snapshot) error
	// Reset returns to the adopted contents and size. After an error, the
	// memory is fit only to be freed.
	Reset() error
	// Held returns the size up to which the memory may occupy the host's. It
	// can exceed the present size: growth is kept for the next call to reuse.
	Held() int
	Free()
}

// New returns an empty memory that can grow to limit bytes.
type New func(limit int) (Memory, error)

// Best returns the faster kind of memory that works on this machine, and
// whether that is the one which tracks pages.
func Best() (kind New, tracking bool) {
	if kind := tracked(); kind != nil {
		return kind, true
	}
	return Copied, false
}

// Snapshot is an immutable image of a memory, for memories of the same kind.
type Snapshot struct {
	data []byte
	// fd is the file that backs data, for tracked memories.
	fd      int
	release func()
}

// Size returns the size of the image in bytes.
func (s *Snapshot) Size() int { return len(s.data) }

// Free releases the image. No memory that adopted it may be reset afterwards.
func (s *Snapshot) Free() {
	if s.release != nil {
		s.release()
	}
}

// keepGrowth is how much growth a memory holds on to across any reset. Zeroing a
// page costs a fraction of faulting it in again.
const keepGrowth = 32 << 20

// habit says whether the last call grew a memory by more than keepGrowth.
type habit bool

// sheds is told how far a call grew the memory, and how much growth that holds. It reports
// whether to give all of it back. More than keepGrowth stays only while call after call needs it.
func (h *habit) sheds(grown, held int) bool {
	before := *h
	*h = grown > keepGrowth
	return held > keepGrowth && !bool(before && *h)
}
