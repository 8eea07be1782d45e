//go:build !unix

package connect

import (
	"io/fs"
	"os"
)

// keepOwner leaves the file with the rights that its folder gives.
func keepOwner(*os.File, fs.FileInfo) error { return nil }
