//go:build unix

package connect

import (
	"io/fs"
	"os"
	"syscall"
)

// keepOwner matters under sudo, which would leave the client unable to read its file.
func keepOwner(f *os.File, of fs.FileInfo) error {
	owner, ok := of.Sys().(*syscall.Stat_t)
	if !ok {
		return nil
	}
	if err := f.Chown(int(owner.Uid), int(owner.Gid)); err != nil && int(owner.Uid) != os.Geteuid() {
		return err
	}
	return nil
}
