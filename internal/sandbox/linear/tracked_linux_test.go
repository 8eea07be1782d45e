package linear

import (
	"slices"
	"testing"
)

// One large call fills the snapshot's pages, and may grow too. Small ones follow.
func TestPagesThatCallsStopWritingAreGivenBack(t *testing.T) {
	const size = 1 << 20
	for grown, resets := range map[int]int{2 * size: trimEvery, size: trimAfter/size + 1} {
		memory, err := newMapped(grown)
		if err != nil {
			t.Fatal(err)
		}
		m := memory.(*mapped)
		defer m.Free()
		m.Grow(size)
		s, err := m.Snapshot()
		if err != nil || m.Adopt(s) != nil {
			t.Fatal("no snapshot: ", err)
		}
		defer s.Free()
		m.Grow(grown)
		for i := range m.Bytes() {
			m.Bytes()[i] = 1
		}
		for range resets + 1 {
			m.Bytes()[0] = 1
			if err := m.Reset(); err != nil {
				t.Fatal(err)
			}
		}
		if !slices.Equal(m.pages.written, []run{{0, pageSize}}) || m.Held() != size {
			t.Errorf("after growing to %d, the runs %v are private and %d bytes held", grown, m.pages.written, m.Held())
		}
	}
}

func TestSwappedPagesCountAsWritten(t *testing.T) {
	table := pageTable{entries: []uint64{0, pagePresent | pageOfFile, pageSwapped, pagePresent, 0}}
	if table.findWritten(); !slices.Equal(table.written, []run{{2 * pageSize, 4 * pageSize}}) {
		t.Errorf("got the runs %v", table.written)
	}
}

func TestTheMapIsReadAgainOnlyAfterAFault(t *testing.T) {
	if !faultsAreCounted() || tracked() == nil {
		t.Skip("this kernel does not count faults, or has no page map")
	}
	memory, _ := newMapped(1 << 20)
	m := memory.(*mapped)
	defer m.Free()
	m.Grow(1 << 20)
	s, err := m.Snapshot()
	if err != nil || m.Adopt(s) != nil {
		t.Fatal("no snapshot: ", err)
	}
	defer s.Free()
	spared := 0
	for round := range 800 {
		// Each page is read before it is first written, and then written again with no fault.
		at, before := round/8*pageSize, m.pages.faults
		if m.Bytes()[at] != 0 || m.Bytes()[at+pageSize] != 0 {
			t.Fatalf("round %d does not start clean", round)
		}
		if m.Bytes()[at] = 1; m.Reset() != nil || m.Bytes()[at] != 0 {
			t.Fatalf("round %d is not undone", round)
		}
		if before != 0 && before == m.pages.faults {
			spared++
		}
	}
	if spared == 0 {
		t.Error("the map was read every time")
	}
}
