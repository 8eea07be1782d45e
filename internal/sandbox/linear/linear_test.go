package linear

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

// Long enough to pass several trims, which give pages back to the system.
func TestResetMatchesAModel(t *testing.T) {
	best, _ := Best()
	for name, kind := range map[string]New{"copied": Copied, "best": best} {
		t.Run(name, func(t *testing.T) {
			const page, base, limit = 1 << 16, 4 << 16, 40 << 20
			source := rand.NewChaCha8([32]byte{})
			random := rand.New(source)
			m, err := kind(limit)
			if err != nil {
				t.Fatal(err)
			}
			defer m.Free()
			want := make([]byte, limit)
			_, _ = source.Read(want[page : 3*page])
			m.Grow(base)
			copy(m.Bytes(), want)
			s, err := m.Snapshot()
			if err != nil {
				t.Fatal(err)
			}
			defer s.Free()
			if err := m.Adopt(s); err != nil {
				t.Fatal(err)
			}
			for round := range 1500 {
				size := base + max(0, random.IntN(8)-4)*page
				// Three large calls in a row, of which the first gives its growth back.
				large, habitual := round%400 >= 397, round%400 >= 398
				if large {
					size = limit
				}
				if m.Grow(size); !bytes.Equal(m.Bytes(), want[:size]) {
					t.Fatalf("round %d does not start clean", round)
				}
				for range random.IntN(6) {
					at := random.IntN(size)
					_, _ = source.Read(m.Bytes()[at:min(size, at+random.IntN(10_000))])
				}
				if err := m.Reset(); err != nil || len(m.Bytes()) != base || (m.Held() > base+keepGrowth) != habitual {
					t.Fatalf("round %d: %v, with %d bytes and %d held", round, err, len(m.Bytes()), m.Held())
				}
			}
		})
	}
}
