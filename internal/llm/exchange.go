package llm

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/forge-wasm/forge-wasm/abi/model"
)

// MaxModels bounds a list of models, and so the pages of a service that never ends it.
const MaxModels = 5000

// Through returns a client for an SDK that gives each request to do, which is to call
// another client. That one alone decides about redirects, and what headers follow them.
func Through(do func(*http.Request) (*http.Response, error)) *http.Client {
	return &http.Client{
		Transport:     through(do),
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

type through func(*http.Request) (*http.Response, error)

func (do through) RoundTrip(r *http.Request) (*http.Response, error) {
	resp, err := do(r.Clone(r.Context()))
	if named, ok := errors.AsType[*url.Error](err); ok {
		return nil, named.Err // the outer client names the URL again
	}
	return resp, err
}

// ErrorInStream types an error that a service sent in place of an event. status is what
// it would have answered with, had the reply not begun.
func ErrorInStream(status int, message string) *model.Error {
	return &model.Error{Code: StatusError(status, nil, message).Code, Message: fmt.Sprintf("the reply broke off: %.1000s", message)}
}
