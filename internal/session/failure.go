package session

import (
	"errors"
	"fmt"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/store"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// The codes of a [Failure], beside those of packages model and runtime.
const (
	CodeLimit    = "limit"
	CodeConflict = "conflict"
	CodeFull     = "full"
	CodeNotFound = string(runtime.ErrNotFound)
	CodeCanceled = string(runtime.ErrCanceled)
	// CodeUnavailable is that of an error with no other.
	CodeUnavailable = string(runtime.ErrUnavailable)
)

// Failure is an error that can cross the network. With [errors.Is] it matches the
// [model.Code] or [runtime.Code] of its code, or [agent.ErrLimit].
type Failure struct {
	Message string `json:"error"`
	Code    string `json:"code"`
	// Status is that of an HTTP answer that has it, or zero.
	Status int `json:"-"`
}

func (f *Failure) Error() string { return f.Message }

// Is reports whether target stands for the failure's code.
func (f *Failure) Is(target error) bool {
	return target == error(model.Code(f.Code)) || target == error(runtime.Code(f.Code)) || target == agent.ErrLimit && f.Code == CodeLimit
}

func failure(code, format string, args ...any) *Failure {
	return &Failure{Code: code, Message: fmt.Sprintf(format, args...)}
}

// Describe returns err as a Failure. known is false for one that was not worded for a
// caller, and may name the host's files or database.
func Describe(err error) (f *Failure, known bool) {
	if f, ok := errors.AsType[*Failure](err); ok {
		return f, true
	}
	code := ""
	if e, ok := errors.AsType[*model.Error](err); ok {
		code = string(e.Code)
	} else if e, ok := errors.AsType[*runtime.Error](err); ok {
		code = string(e.Code)
	} else if errors.Is(err, agent.ErrLimit) {
		code = CodeLimit
	} else if errors.As(err, new(store.Full)) {
		code = CodeFull
	} else {
		return failure(CodeUnavailable, "%v", err), false
	}
	return failure(code, "%v", err), true
}

// orAbsent has the same words for a conversation that is another's as for one that is nobody's.
func orAbsent(err error, id string) error {
	if errors.Is(err, store.ErrNotFound) {
		return failure(CodeNotFound, "You have no conversation %.64q. 'forge-wasm conversations list' has yours.", id)
	}
	return err
}

// These end a run, or keep one from starting.
var (
	ErrBusy    = &Failure{Code: CodeConflict, Message: "The conversation has a run under way. Wait for it to end, or cancel it."}
	ErrStopped = &Failure{Code: CodeCanceled, Message: "The run was canceled. The conversation can be continued."}
	ErrLost    = &Failure{Code: CodeConflict, Message: "The run has stopped, because its conversation was deleted, or taken up elsewhere while this process stood still."}
)
