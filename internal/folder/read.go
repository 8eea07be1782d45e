package folder

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/disk"
)

// MaxSize bounds a module. The largest in common use, Python, has 26 MB.
const MaxSize = 128 << 20

// CheckSize refuses a module of more than [MaxSize] bytes.
func CheckSize(size int64) error {
	if size > MaxSize {
		return fmt.Errorf("it is too large: %d bytes, and the limit is %d MiB; build it without debug information", size, MaxSize>>20)
	}
	return nil
}

func check(info fs.FileInfo) error {
	if !info.Mode().IsRegular() {
		return errors.New("it is not a regular file")
	}
	return CheckSize(info.Size())
}

// Stamp stands for a file's contents, without reading them. Where the system has
// one, it includes the time of last change, which programs cannot set.
type Stamp struct {
	size, modified, changed int64
	device, inode           uint64
}

func (s Stamp) String() string {
	return fmt.Sprintf("%x-%x-%x-%x-%x", s.device, s.inode, s.size, s.modified, s.changed)
}

// settled reports whether any write after now would alter the stamp. File
// systems round their times: to a few milliseconds, or to one or two seconds.
func (s Stamp) settled(now time.Time) bool {
	margin := 20 * time.Millisecond
	if s.changed%int64(time.Second) == 0 {
		margin = 2 * time.Second
	}
	return now.Sub(time.Unix(0, s.changed)).Abs() > margin
}

// Read returns a module's bytes, and the stamp that stands for exactly those.
// The stamp is zero if the file was changing, or changed too recently to tell.
func Read(path string) ([]byte, Stamp, error) {
	// Without O_NONBLOCK, a FIFO put in the file's place would block for ever.
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, Stamp{}, fmt.Errorf("it cannot be read: %w", disk.Cause(err))
	}
	defer func() { _ = f.Close() }()
	began := time.Now()
	data, before, err := ReadFile(f)
	if err != nil {
		return nil, Stamp{}, err
	}
	stamp := stampOf(before)
	if after, err := f.Stat(); err != nil || stampOf(after) != stamp || !stamp.settled(began) {
		stamp = Stamp{}
	}
	return data, stamp, nil
}

// OpenIn opens a regular file in dir, by a path that may not lead out of it.
func OpenIn(dir, name string) (*os.File, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	defer func() { _ = root.Close() }()
	info, err := root.Stat(name)
	if err == nil {
		err = check(info)
	}
	if err != nil {
		return nil, err
	}
	return root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
}

// ReadFile reads an open module, within [MaxSize].
func ReadFile(f fs.File) ([]byte, fs.FileInfo, error) {
	info, err := f.Stat()
	if err == nil {
		err = check(info)
	}
	if err != nil {
		return nil, nil, err
	}
	buf := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	n, err := buf.ReadFrom(io.LimitReader(f, MaxSize+1))
	if err != nil {
		return nil, nil, fmt.Errorf("it cannot be read: %w", disk.Cause(err))
	}
	return buf.Bytes(), info, CheckSize(n)
}
