package gemini

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"reflect"

	"google.golang.org/genai"

	"github.com/forge-wasm/forge-wasm/abi/model"
)

// hideEnvironment keeps the SDK from logging which of the environment's keys it will use,
// when it is to use none. Its only switch for that is unexported. Should the field go,
// the warnings come back and nothing else changes: New and send set all that matters.
func hideEnvironment(config *genai.ClientConfig) {
	none := reflect.ValueOf(func() map[string]string { return nil })
	if field := reflect.ValueOf(config).Elem().FieldByName("envVarProvider"); field.IsValid() && field.Type() == none.Type() {
		reflect.NewAt(field.Type(), field.Addr().UnsafePointer()).Elem().Set(none)
	}
}

// An exchange is what the SDK does not tell about a request.
type exchange struct {
	sent   bool
	status int
	header http.Header
	// broke is why the body ended early. The SDK would log it, so it is told of an
	// ordinary end.
	broke error
}

type exchangeKey struct{}

func observe(ctx context.Context) (context.Context, *exchange) {
	x := &exchange{}
	return context.WithValue(ctx, exchangeKey{}, x), x
}

func (c *client) send(r *http.Request) (*http.Response, error) {
	r.Header.Del("X-Goog-Api-Key")
	if c.conn.Key != "" {
		r.Header.Set("X-Goog-Api-Key", c.conn.Key)
	}
	x := r.Context().Value(exchangeKey{}).(*exchange)
	*x = exchange{sent: true}
	resp, err := c.conn.HTTP.Do(r)
	if err != nil {
		return nil, err
	}
	x.status, x.header = resp.StatusCode, resp.Header
	resp.Body = quietBody{resp.Body, x}
	return resp, nil
}

type quietBody struct {
	body io.ReadCloser
	x    *exchange
}

func (b quietBody) Read(p []byte) (int, error) {
	n, err := b.body.Read(p)
	if err != nil && err != io.EOF {
		// The status of a refusal says more than that its text broke off.
		if b.x.status < http.StatusMultipleChoices {
			b.x.broke = err
		}
		err = io.EOF
	}
	return n, err
}

func (b quietBody) Close() error {
	_ = b.body.Close()
	return nil
}

// safely calls the SDK, which panics if a reply has a field of the wrong JSON type.
func safely(call func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = &model.Error{Code: model.ErrReply, Message: fmt.Sprintf("The reply is not in the format of the Gemini API: %.200v", cause)}
		}
	}()
	return call()
}
