package runtime

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/foreign"
	"github.com/forge-wasm/forge-wasm/internal/selection"
)

// maxDenials bounds what one call reports and logs.
const maxDenials = 4

// guestCall is the host's side of one call to a guest. It answers the guest's
// requests, one at a time.
type guestCall struct {
	rt *Runtime
	operation
	ctx    context.Context
	client *Client
	round  round
	// requests counts toward Limits.Requests.
	requests int
	denials  []string
	// wanted are the denied rights that a person could grant.
	wanted []want
	// lacks is what the guest insisted on, and the client cannot do.
	lacks abi.Abilities

	listed  *entityList
	streams map[int]httpStream

	reports, updates int
	reportedAt       time.Time
	changed          bool
}

// Request implements sandbox.Host.
func (c *guestCall) Request(ctx context.Context, op string, frame []byte) (abi.Status, []byte) {
	head, payload := abi.SplitFrame(frame)
	answer, payload, err := c.handle(ctx, op, head, payload)
	if c.noteRequest(op, err); err == nil {
		if frame, err = abi.Frame(answer, payload); err == nil {
			return abi.StatusOK, frame
		}
	}
	failure, ok := errors.AsType[*Error](err)
	if !ok {
		failure = &Error{Code: ErrUnavailable, Message: err.Error()}
	}
	return abi.StatusError, c.Redact([]byte(string(failure.Code) + ": " + failure.Message))
}

func (c *guestCall) handle(ctx context.Context, op string, head, payload []byte) (answer any, _ []byte, err error) {
	if name, ok := strings.CutPrefix(op, abi.RequestCustom); ok {
		answer, err = c.custom(ctx, name, head)
		return answer, nil, err
	}
	switch op {
	case abi.RequestGranted:
		answer = c.rights.granted()
	case abi.RequestConfig:
		answer = c.config
	case abi.RequestHTTP:
		return c.fetch(ctx, head, payload)
	case abi.RequestHTTPOpen:
		answer, err = c.openStream(ctx, head, payload)
	case abi.RequestHTTPRead:
		return c.readStream(ctx, head)
	case abi.RequestHTTPClose:
		var id int
		id, err = decodeHead[int](head)
		c.closeStream(id)
	case abi.RequestEmit:
		err = c.emit(head)
	case abi.RequestSecret:
		answer, err = c.secret(ctx, head)
	case abi.RequestGet:
		return c.get(ctx, head)
	case abi.RequestWrite:
		answer, err = c.write(ctx, head, payload)
	case abi.RequestKeys:
		answer, err = c.keys(ctx, head)
	case abi.RequestCall:
		answer, err = c.callTool(c.lend(ctx), head, payload)
	case abi.RequestComponents, abi.RequestEntities:
		answer, err = c.query(ctx, op, head)
	case foreign.RequestTools:
		answer = c.callable(ctx)
	case abi.RequestProgress:
		err = c.progress(head)
	case abi.RequestInput:
		answer = c.input()
	case abi.RequestDetach:
		answer, err = c.detach(head)
	case abi.RequestChanged:
		err = c.noteChanged()
	case abi.RequestUpdated:
		err = c.updated(head)
	default:
		err = errorf(ErrNotFound, "unknown op %q", op)
	}
	return answer, nil, err
}

// decodeHead decodes the head of a request.
func decodeHead[T any](head []byte) (v T, err error) {
	if err := decodeStrictly(head, &v); err != nil {
		return v, errorf(ErrInvalidArguments, "The request is not valid: %v.", err)
	}
	return v, nil
}

// count takes one from the call's allowance of requests.
func (c *guestCall) count() error {
	if c.requests++; c.requests > c.limits.Requests {
		return errorf(ErrRateLimited, "%s has made its %d requests for this call. To allow more, raise %s.",
			c.source.name, c.limits.Requests, limitKey(c.source.name, "requests"))
	}
	return nil
}

// deny notes and returns a denial. action completes "SOURCE may not", and why
// follows it.
func (c *guestCall) deny(action, why string) *Error {
	err := errorf(ErrDenied, "%s may not %s%s.", c.source.name, action, why)
	if c.noteDenial(err.Message) {
		c.rt.log.WarnContext(c.ctx, "denied", "tool", c.name, "reason", string(c.Redact([]byte(err.Message))))
	}
	return err
}

// noteDenial reports whether the denial is news, and within the bound.
func (c *guestCall) noteDenial(message string) bool {
	news := len(c.denials) < maxDenials && !slices.Contains(c.denials, message)
	if news {
		c.denials = append(c.denials, message)
		c.denied(message)
	}
	return news
}

// denyRight is the denial of a right that is not declared, or not granted.
func (c *guestCall) denyRight(action string, declared bool, kind, entry string) *Error {
	if !declared {
		return c.deny(action, fmt.Sprintf(", because it does not declare that. Its author must add it to needs.%s; then, to allow it, %s",
			kind, c.rights.fix(kind, entry)))
	}
	c.want(want{Kind: kind, Name: entry})
	return c.deny(action, ". To allow it, "+c.rights.fix(kind, entry))
}

// explain adds the call's denials to its failure. A guest often knows only an
// errno, or words the refusal in its own way.
func (c *guestCall) explain(err *Error) *Error {
	if err.Code == ErrTool && len(c.denials) > 0 {
		err.Code = ErrDenied
	}
	if c.lacks != (abi.Abilities{}) && (err.Code == ErrTool || err.Code == ErrDenied) {
		err.Code, err.cause = ErrDenied, &ClientLacks{c.lacks}
	}
	for _, denial := range c.denials {
		if !strings.Contains(err.Message, denial) {
			err.Message += "\n" + denial
			if err.result != nil {
				err.result.Content = append(err.result.Content, Content{Type: "text", Text: denial})
			}
		}
	}
	err.Message = string(c.Redact([]byte(err.Message)))
	return err
}

// Redact implements sandbox.Host.
func (c *guestCall) Redact(text []byte) []byte {
	if c.rights == nil || c.rights.secrets == nil { // a remote source has no rights
		return text
	}
	c.rights.secrets.LoadRevealed(c.ctx)
	return c.rights.secrets.Redact(text)
}

func (c *guestCall) secret(ctx context.Context, head []byte) (string, error) {
	name, err := decodeHead[string](head)
	if err != nil {
		return "", err
	}
	declared := selection.Glob(c.rights.needs.Secrets, name)
	if _, granted := c.rights.allow.Secrets[name]; !declared || !granted {
		name = fmt.Sprintf("%.64s", name)
		return "", c.denyRight("use the secret "+name, declared, "secrets", name)
	}
	c.used("secret", name)
	return c.rights.secrets.ForGuest(ctx, name)
}
