// Package disk owns the writing of whole files, and what a user is told when that fails.
package disk

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
)

// Advice returns what to do about the failed write that message tells of, as a sentence
// with no full stop, or else "". It goes by the text, because the cause may have come
// through git, npm or a library that does not wrap errors.
func Advice(message string) string {
	message = strings.ToLower(message)
	has := func(cause string) bool { return strings.Contains(message, cause) }
	switch {
	case has("no space left on device") || has("quota exceeded") && has("disk") || has("not enough space on the disk") || has("disk is full"):
		return "Free some space on that disk"
	case has("read-only file system"):
		return "Mount that disk for writing"
	case has("permission denied") || has("access is denied"):
		return "Give this user the right to read and write there"
	}
	return ""
}

// Explain adds the [Advice] to err, if there is any.
func Explain(err error) error {
	if err != nil {
		if advice := Advice(err.Error()); advice != "" {
			return fmt.Errorf("%w. %s", err, advice)
		}
	}
	return err
}

// HomeAdvice is [Advice] for a file in the command's home folder.
func HomeAdvice(message string) string {
	if advice := Advice(message); advice != "" {
		return advice + ", or set FORGE_WASM_HOME to another folder"
	}
	return ""
}

// Probe returns the system's reason why a small file cannot be made in dir, or nil.
func Probe(dir string) error {
	f, err := os.CreateTemp(dir, ".probe-")
	if err == nil {
		_, err = f.Write(make([]byte, 64<<10))
		err = cmp.Or(err, f.Close(), os.Remove(f.Name()))
	}
	// The file's random name would say nothing, and make each failure look new.
	return Cause(err)
}

// Cause strips the path from an error that is reported beside it, or to someone who must not learn it.
func Cause(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return failure.Err
	}
	return err
}
