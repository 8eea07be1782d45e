package wasi

import (
	"encoding/binary"
	"errors"
)

var le = binary.LittleEndian

// errFault is the panic with which a host function meets a bad pointer.
var errFault = errors.New("it gave the host a pointer outside its memory")

// Memory is a guest's linear memory, valid during one host function.
type Memory []byte

// Slice returns a view of n bytes at ptr, or panics with [errFault].
func (m Memory) Slice(ptr, n uint32) []byte {
	end := uint64(ptr) + uint64(n)
	if end > uint64(len(m)) {
		panic(errFault)
	}
	return m[ptr:end:end]
}

func (m Memory) put32(ptr, v uint32)        { le.PutUint32(m.Slice(ptr, 4), v) }
func (m Memory) put64(ptr uint32, v uint64) { le.PutUint64(m.Slice(ptr, 8), v) }

// zeroed returns a view for writing a struct that has padding.
func (m Memory) zeroed(ptr, n uint32) []byte {
	b := m.Slice(ptr, n)
	clear(b)
	return b
}

// maxVectors bounds the buffers of one read or write, as IOV_MAX does.
const maxVectors = 1024

// vectors calls use with each buffer of an iovec array until one comes up short
// or fails, and returns the total.
func (m Memory) vectors(ptr, count uint32, use func([]byte) (int, Errno)) (uint32, Errno) {
	if count > maxVectors {
		return 0, errInvalid
	}
	var total uint32
	for v := m.Slice(ptr, count*8); len(v) > 0; v = v[8:] {
		buf := m.Slice(le.Uint32(v), le.Uint32(v[4:]))
		if uint64(total)+uint64(len(buf)) >= 1<<31 {
			break
		}
		n, errno := use(buf)
		total += uint32(n)
		if errno != success && total == 0 {
			return 0, errno
		}
		if errno != success || n < len(buf) {
			break
		}
	}
	return total, success
}

func (m Memory) putSizes(list []string, a Args) Errno {
	size := 0
	for _, s := range list {
		size += len(s) + 1
	}
	m.put32(a.u32(0), uint32(len(list)))
	m.put32(a.u32(1), uint32(size))
	return success
}

func (m Memory) putStrings(list []string, a Args) Errno {
	pointers, at := a.u32(0), a.u32(1)
	for i, s := range list {
		m.put32(pointers+4*uint32(i), at)
		copy(m.zeroed(at, uint32(len(s)+1)), s)
		at += uint32(len(s) + 1)
	}
	return success
}
