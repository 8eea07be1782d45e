package egress

import (
	"context"
	"errors"
	"fmt"
	"net/netip"

	"github.com/forge-wasm/forge-wasm/internal/capability/secret"
)

var (
	// ErrInvalid is wrapped by the error for a request that is malformed, over a
	// limit, or of a kind that no grant allows.
	ErrInvalid = errors.New("invalid request")
	// ErrTooLarge is wrapped by the error for a response body over [Request.MaxBody].
	ErrTooLarge = errors.New("the response is too large")
)

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalid, fmt.Sprintf(format, args...))
}

// Reason says which right a request lacks.
type Reason int

// The reasons for a [Denial].
const (
	// Undeclared is for a host that the module does not declare.
	Undeclared Reason = iota + 1
	// NotGranted is for a host that is declared and not granted.
	NotGranted
	// PrivateAddress is for a host whose address is neither public nor named by a grant.
	PrivateAddress
	// SecretHost is for a placeholder sent to a host that is not one of its secret's.
	SecretHost
	// SecretInsecure is for a placeholder sent to its own host without TLS.
	SecretInsecure
)

// Denial is the error for a request that the module's rights do not allow. Do
// returns it as a *Denial.
type Denial struct {
	Reason Reason
	// Host is written as in the config: with its port, unless that is the
	// scheme's default.
	Host string
	// Addr is set for [PrivateAddress].
	Addr netip.Addr
	// Secret is the name, for [SecretHost] and [SecretInsecure].
	Secret string
}

func (d *Denial) Error() string {
	switch d.Reason {
	case Undeclared:
		return d.Host + " is not declared"
	case PrivateAddress:
		return fmt.Sprintf("%s is at %s, which is not a public address", d.Host, d.Addr)
	case SecretHost:
		return fmt.Sprintf("secret %s may not be sent to %s", d.Secret, d.Host)
	case SecretInsecure:
		return fmt.Sprintf("secret %s may be sent to %s only over https", d.Secret, d.Host)
	}
	return d.Host + " is not granted"
}

// redactedError keeps the kind of an error, and no way back to its text.
type redactedError struct {
	text string
	kind error
}

func (e *redactedError) Error() string { return e.text }
func (e *redactedError) Unwrap() error { return e.kind }

func redactError(err error, secrets *secret.Set) error {
	if d, ok := errors.AsType[*Denial](err); ok {
		d.Host = secrets.RedactString(d.Host)
		return d
	}
	// It is cut only now, since the start of a value would not be recognized.
	redacted := &redactedError{text: fmt.Sprintf("%.1000s", secrets.RedactString(err.Error()))}
	for _, kind := range []error{ErrInvalid, ErrTooLarge, context.DeadlineExceeded, context.Canceled, secret.ErrUnreadable} {
		if errors.Is(err, kind) {
			redacted.kind = kind
			break
		}
	}
	return redacted
}
