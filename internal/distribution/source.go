package distribution

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"path"
	"path/filepath"
	"strings"

	"oras.land/oras-go/v2/registry"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

const ociPrefix = "oci://"

// Source is where a module comes from. Exactly one field is set.
type Source struct {
	ref  *registry.Reference
	url  *url.URL
	file string
}

// ParseSource goes by the text alone, so that a file in the working directory
// cannot stand in for a registry's module.
func ParseSource(text string) (Source, error) {
	scheme, rest, hasScheme := strings.Cut(text, "://")
	switch scheme = strings.ToLower(scheme); {
	case text == "":
		return Source{}, errors.New("the source is empty; give a registry reference, an https URL or a file")
	case !hasScheme && startsWithHost(text) && trimWasm(text) == text:
		return ParseReference(text)
	case !hasScheme:
		file, err := filepath.Abs(text)
		return Source{file: file}, err
	case scheme == "oci":
		return ParseReference(rest)
	case scheme != "https" && scheme != "http":
		return Source{}, fmt.Errorf("%.20q is not a scheme to install from; give a registry reference, an https URL or a file's path", scheme)
	}
	u, err := url.Parse(text)
	switch {
	case err != nil || u.Hostname() == "":
		return Source{}, errors.New("the URL is not valid; write it as https://example.com/name.wasm")
	case u.User != nil:
		return Source{}, errors.New("the URL holds credentials, which the lock file would record; download the file and install that")
	}
	return Source{url: u}, nil
}

// ParseReference reads HOST/REPOSITORY[:TAG|@DIGEST], with or without "oci://".
func ParseReference(text string) (Source, error) {
	text = strings.TrimPrefix(text, ociPrefix)
	ref, err := registry.ParseReference(text)
	if err != nil || !startsWithHost(text) {
		return Source{}, fmt.Errorf("%q is not a registry reference; write it in lower case with its host, as registry.example.com/team/name:1.0", text)
	}
	ref.Reference = cmp.Or(ref.Reference, "latest")
	return Source{ref: &ref}, nil
}

var hostFirst = lazy.Regexp(`^(localhost|[A-Za-z0-9][A-Za-z0-9-]*[.:][A-Za-z0-9.:-]+|\[[0-9A-Fa-f:]+\](:[0-9]+)?)/`)

func startsWithHost(text string) bool { return hostFirst().MatchString(text) }

// String is the form that the lock file has.
func (s Source) String() string {
	switch {
	case s.ref != nil:
		return ociPrefix + s.ref.String()
	case s.url != nil:
		return s.url.String()
	}
	return s.file
}

// origin is the same for all versions of a module in a registry.
func (s Source) origin() string {
	if s.ref != nil {
		return ociPrefix + s.ref.Registry + "/" + s.ref.Repository
	}
	return s.String()
}

// Name is what the module is called by default. It comes from what the user typed,
// never from what a server sent, and has yet to pass [CheckName].
func (s Source) Name() string {
	switch {
	case s.ref != nil:
		return trimWasm(path.Base(s.ref.Repository))
	case s.url != nil:
		return trimWasm(path.Base(s.url.Path))
	}
	return trimWasm(filepath.Base(s.file))
}

func trimWasm(name string) string {
	if ext := path.Ext(name); strings.EqualFold(ext, ".wasm") {
		return strings.TrimSuffix(name, ext)
	}
	return name
}

var (
	nameForm = lazy.Regexp(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)
	// Windows opens a device for these, whatever the extension.
	deviceName = lazy.Regexp(`(?i)^(con|prn|aux|nul|com[0-9]|lpt[0-9])(\.|$)`)
)

// CheckName accepts a name that is a plain file's on every system.
func CheckName(name string) error {
	if !nameForm().MatchString(name) || deviceName().MatchString(name) || trimWasm(name) != name {
		return fmt.Errorf("%.80q cannot be a module's name, which has up to 64 letters, digits and . _ -, starts with a letter or digit, and is neither a device's name nor ends in .wasm", name)
	}
	return nil
}
