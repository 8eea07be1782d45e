package model

import "time"

// Code says why a request failed. Each code is an error, for use with [errors.Is].
type Code string

// The codes of a failed request.
const (
	// ErrSetting is a provider, model or key that is missing from the settings.
	ErrSetting Code = "setting"
	// ErrAuth is a key or login that the service does not accept.
	ErrAuth     Code = "auth"
	ErrNotFound Code = "model_not_found"
	// ErrInvalid is a request that the service will never accept.
	ErrInvalid Code = "invalid_request"
	// ErrContext is a request too long for the model.
	ErrContext     Code = "context_length"
	ErrRateLimited Code = "rate_limited"
	// ErrUnavailable is a service that cannot be reached, or is failing or overloaded.
	ErrUnavailable Code = "unavailable"
	// ErrCut is a reply that broke off.
	ErrCut Code = "stream_cut"
	// ErrReply is a reply that cannot be read, or is too large.
	ErrReply Code = "invalid_reply"
	// ErrRefused is a request that the model or a content filter declined.
	ErrRefused Code = "refused"
)

func (c Code) Error() string { return string(c) }

// Error is a failed request.
type Error struct {
	Code Code `json:"code"`
	// Message may quote the service.
	Message string `json:"message"`
	// Status is that of the HTTP response, if there was one.
	Status int `json:"status,omitempty"`
	// RetryAfter is how long the service asked to be left alone. In JSON it is nanoseconds.
	RetryAfter time.Duration `json:"retryAfter,omitempty"`
}

func (e *Error) Error() string { return e.Message }

// Is reports whether target is the error's code.
func (e *Error) Is(target error) bool { return target == error(e.Code) }
