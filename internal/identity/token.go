package identity

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
	"github.com/forge-wasm/forge-wasm/internal/state"
	"github.com/forge-wasm/forge-wasm/internal/store"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// Kind is that of the records which hold tokens.
const Kind = "tokens"

const (
	// tokenPrefix tells our tokens from JWTs, and lets a scanner find one that has leaked.
	tokenPrefix = "fwt_"
	tokenBytes  = 32
	maxScope    = 256
)

var (
	tokenName = lazy.Regexp(`^[A-Za-z0-9][A-Za-z0-9._@-]{0,63}$`)
	// scopeItem is compiled on first use, since that takes 5 MB and some milliseconds.
	scopeItem = lazy.Regexp(`^[^\s\pC,]{1,128}$`)
)

// ErrInvalid is matched by the error of a [TokenSpec] that is not fit to store.
var ErrInvalid = errors.New("invalid token")

type invalid struct{ error }

func (invalid) Is(target error) bool { return target == ErrInvalid }

// TokenSpec describes a token. With neither Tools nor Servers it has every tool, and with
// no Expires it lasts until it is revoked.
type TokenSpec struct {
	Name           string
	Admin          bool
	Tools, Servers []string
	Expires        time.Time
}

// Token is all that may be shown of a token.
type Token struct {
	Name    string    `json:"name"`
	Admin   bool      `json:"admin"`
	Tools   []string  `json:"tools"`
	Servers []string  `json:"servers"`
	Created time.Time `json:"created"`
	Expires time.Time `json:"expires,omitzero"`
	Revoked bool      `json:"revoked"`
}

// Expired reports whether the token's time is up.
func (t Token) Expired() bool { return !t.Expires.IsZero() && !time.Now().Before(t.Expires) }

func (t Token) principal() Principal {
	p := Principal{ID: t.Name, Admin: t.Admin}
	if len(t.Tools)+len(t.Servers) > 0 {
		p.Scope = &runtime.Scope{Tools: t.Tools, Servers: t.Servers}
	}
	return p
}

type storedToken struct {
	Token
	// Hash needs no salt or stretching, since a token is 256 random bits.
	Hash string `json:"sha256"`
	// Team says that this token, or one whose name it took over, is not an admin's.
	Team bool `json:"team"`
}

// readToken takes a record that it cannot read for a revoked token of a team.
func readToken(r store.Record) (t storedToken) {
	if json.Unmarshal(r.Body, &t) != nil {
		t = storedToken{Token: Token{Revoked: true}}
	}
	t.Name, t.Team = r.Name, t.Team || !t.Admin
	t.Tools, t.Servers = append([]string{}, t.Tools...), append([]string{}, t.Servers...)
	return t
}

func isTeams(r store.Record) bool { return readToken(r).Team }

// Tokens returns them all by name, revoked and expired ones too.
func Tokens(s *state.Snapshot) []Token {
	all := []Token{}
	for _, r := range s.Of(Kind) {
		all = append(all, readToken(r).Token)
	}
	return all
}

func (spec TokenSpec) check() error {
	items := slices.Concat(spec.Tools, spec.Servers)
	switch bad := slices.IndexFunc(items, func(s string) bool { return !scopeItem().MatchString(s) }); {
	case !tokenName().MatchString(spec.Name):
		return fmt.Errorf("%.80q cannot name a token. Use up to 64 letters, digits and . _ @ -, starting with a letter or a digit", spec.Name)
	case len(items) > maxScope:
		return fmt.Errorf("a token can have at most %d patterns and servers. Use * in patterns, or a virtual server", maxScope)
	case bad >= 0:
		return fmt.Errorf("%.80q is no tool pattern or server name. Use 1 to 128 characters with no space or comma, such as fs__read*", items[bad])
	case spec.Admin && len(items) > 0:
		return errors.New("an admin can change any scope, so an admin's token cannot have one. Make two tokens")
	case !spec.Expires.IsZero() && !spec.Expires.After(time.Now()):
		return errors.New("the token would have expired already. Give a later time")
	}
	return nil
}

// CreateToken stores a token's hash and returns the token. The name of one that is
// revoked or expired is free again; that of another gives [store.ErrConflict].
func CreateToken(ctx context.Context, s *state.State, actor string, spec TokenSpec) (secret string, err error) {
	if err := spec.check(); err != nil {
		return "", invalid{err}
	}
	if err := s.Sync(ctx); err != nil {
		return "", err
	}
	random := make([]byte, tokenBytes)
	_, _ = rand.Read(random) // it never fails
	secret = tokenPrefix + hex.EncodeToString(random)
	hash := sha256.Sum256([]byte(secret))
	t := storedToken{
		Token{spec.Name, spec.Admin, spec.Tools, spec.Servers, time.Now().UTC().Truncate(time.Second), spec.Expires.UTC(), false},
		hex.EncodeToString(hash[:]), !spec.Admin,
	}
	expect := int64(store.Absent)
	if r, ok := s.Now().Get(Kind, spec.Name); ok {
		if old := readToken(r); old.Revoked || old.Expired() {
			expect, t.Team = r.Version, t.Team || old.Team
		}
	}
	if err := t.write(ctx, s, actor, "create", expect); err != nil {
		return "", err
	}
	return secret, nil
}

// RevokeToken ends a token for good. The error for an unknown name is [store.ErrNotFound].
func RevokeToken(ctx context.Context, s *state.State, actor, name string) error {
	if err := s.Sync(ctx); err != nil {
		return err
	}
	r, ok := s.Now().Get(Kind, name)
	if !ok {
		return store.ErrNotFound
	}
	t := readToken(r)
	if t.Revoked {
		return nil
	}
	t.Revoked, t.Hash = true, ""
	return t.write(ctx, s, actor, "revoke", r.Version)
}

func (t storedToken) write(ctx context.Context, s *state.State, actor, action string, expect int64) error {
	body, err := json.Marshal(t)
	if err != nil {
		return invalid{err}
	}
	detail := fmt.Sprintf("admin=%t tools=%q servers=%q", t.Admin, t.Tools, t.Servers)
	if _, err := s.DB.Change(ctx, actor, store.Change{Kind: Kind, Name: t.Name, Body: body, Expect: expect, Action: action, Detail: detail}); err != nil {
		return err
	}
	_ = s.Sync(context.WithoutCancel(ctx)) // it is stored, and Follow will try again
	return nil
}

// ParseExpiry reads a lifetime such as 30d or 12h, a date, or "never", which is the zero time.
func ParseExpiry(text string) (time.Time, error) {
	if text == "never" {
		return time.Time{}, nil
	}
	if days, err := strconv.ParseUint(strings.TrimSuffix(text, "d"), 10, 16); err == nil && days > 0 && strings.HasSuffix(text, "d") {
		return time.Now().Add(time.Duration(days) * 24 * time.Hour), nil
	}
	if d, err := time.ParseDuration(text); err == nil && d > 0 {
		return time.Now().Add(d), nil
	}
	for _, layout := range []string{time.DateOnly, time.RFC3339} {
		if t, err := time.Parse(layout, text); err == nil && !t.IsZero() {
			return t, nil
		}
	}
	return time.Time{}, invalid{fmt.Errorf("%.40q is no expiry. Write a lifetime such as 30d or 12h, a date such as 2030-01-31, or never", text)}
}
