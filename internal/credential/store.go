package credential

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/gofrs/flock"
	"golang.org/x/oauth2"

	"github.com/forge-wasm/forge-wasm/internal/disk"
)

// Store keeps logins in a folder that only the user can read, and that several
// processes may share. A nil Store keeps them in this process's memory.
type Store struct{ dir string }

// NewStore makes dir when it first has a login to keep. It returns nil for "".
func NewStore(dir string) *Store {
	if dir == "" {
		return nil
	}
	return &Store{dir}
}

// memory stands in for the folder of a nil Store.
var memory struct {
	files sync.Map
	lock  sync.Mutex
}

// login is a token, with all that renewing it takes.
type login struct {
	Token        *oauth2.Token    `json:"token"`
	Resource     string           `json:"resource"`
	TokenURL     string           `json:"token_url"`
	ClientID     string           `json:"client_id"`
	ClientSecret string           `json:"client_secret,omitempty"`
	AuthStyle    oauth2.AuthStyle `json:"auth_style"`
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return fmt.Sprintf("%x", sum[:12])
}

// fileName depends on the URL, so that a token never goes to another server that
// is given the same name.
func fileName(name, url string) string {
	url, _, _ = strings.Cut(url, "?")
	return digest(name) + "-" + digest(url) + ".json"
}

// read returns nil if there is no such login, or a damaged one: a new login mends both.
func (s *Store) read(file string) (*login, error) {
	var data []byte
	var err error
	if s == nil {
		kept, _ := memory.files.Load(file)
		data, _ = kept.([]byte)
	} else if data, err = os.ReadFile(filepath.Join(s.dir, file)); err != nil && !missing(err) {
		return nil, fmt.Errorf("cannot read the login: %w", err)
	}
	var l login
	if usable := len(data) > 0 && json.Unmarshal(data, &l) == nil && l.Token != nil; !usable {
		return nil, nil
	}
	return &l, nil
}

func missing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

// write needs the lock. Readers see the old login or the new.
func (s *Store) write(file string, l *login) error {
	data, err := json.Marshal(l)
	if err != nil {
		return err
	}
	if s == nil {
		memory.files.Store(file, data)
		return nil
	}
	if err := disk.Replace(filepath.Join(s.dir, file), data, 0o600); err != nil {
		return fmt.Errorf("cannot keep the login: %w", disk.Explain(err))
	}
	return nil
}

// lock keeps others from changing name's logins. A refresh token may work only
// once, and using it twice can revoke the whole login.
func (s *Store) lock(ctx context.Context, name string) (unlock func(), err error) {
	if s == nil {
		memory.lock.Lock()
		return memory.lock.Unlock, nil
	}
	if err := cmp.Or(os.MkdirAll(s.dir, 0o700), os.Chmod(s.dir, 0o700)); err != nil {
		return nil, fmt.Errorf("cannot keep logins: %w", disk.Explain(err))
	}
	l := flock.New(filepath.Join(s.dir, digest(name)+".lock"))
	if _, err := l.TryLockContext(ctx, 10*time.Millisecond); err != nil {
		return nil, fmt.Errorf("cannot lock the login: %w", disk.Explain(err))
	}
	return func() { _ = l.Unlock() }, nil
}

// Logout forgets the logins of that name, and reports whether there was one.
func (s *Store) Logout(ctx context.Context, name string) (found bool, err error) {
	unlock, err := s.lock(ctx, name)
	if err != nil {
		return false, err
	}
	defer unlock()
	prefix := digest(name) + "-"
	if s == nil {
		for file := range memory.files.Range {
			if file, _ := file.(string); strings.HasPrefix(file, prefix) {
				memory.files.Delete(file)
				found = true
			}
		}
		return found, nil
	}
	entries, err := os.ReadDir(s.dir)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), prefix) {
			found, err = true, errors.Join(err, os.Remove(filepath.Join(s.dir, entry.Name())))
		}
	}
	return found, err
}
