package conversations

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
	"github.com/forge-wasm/forge-wasm/internal/session"
	"github.com/forge-wasm/forge-wasm/internal/store"
)

func refusal(status int, code string) func(format string, args ...any) *session.Failure {
	return func(format string, args ...any) *session.Failure {
		return &session.Failure{Message: fmt.Sprintf(format, args...), Code: code, Status: status}
	}
}

var (
	invalid     = refusal(http.StatusBadRequest, "invalid")
	forbidden   = refusal(http.StatusForbidden, "forbidden")
	notFound    = refusal(http.StatusNotFound, session.CodeNotFound)
	gone        = refusal(http.StatusGone, "gone")
	tooMany     = refusal(http.StatusTooManyRequests, "busy")
	unavailable = refusal(http.StatusServiceUnavailable, session.CodeUnavailable)
)

// explain keeps the names of the host's files and database for the log.
func (a *API) explain(err error) *session.Failure {
	f, known := session.Describe(err)
	switch {
	case known:
		return f
	case errors.Is(err, store.ErrCursor):
		return invalid("cursor must be the next_cursor of an earlier page.")
	case errors.Is(err, context.Canceled):
		return session.ErrStopped
	}
	a.Log.Error("a conversation has failed", "error", err)
	return unavailable("The server cannot use its conversations. Its log says why.")
}

func fail(w http.ResponseWriter, f *session.Failure) {
	byCode := map[string]int{session.CodeNotFound: http.StatusNotFound, session.CodeConflict: http.StatusConflict, session.CodeFull: http.StatusConflict}
	status := cmp.Or(f.Status, byCode[f.Code], http.StatusServiceUnavailable)
	if status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", "5")
	}
	write(w, status, f)
}

// encode returns one line.
func encode(v any) []byte {
	encoded, err := jsonvalue.Marshal(v)
	if err != nil {
		return encode(unavailable("The answer cannot be written: %v", err))
	}
	return append(encoded, '\n')
}
