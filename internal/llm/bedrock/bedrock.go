// Package bedrock is the client of Amazon Bedrock's Converse API.
package bedrock

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/service/bedrockruntime"
	"github.com/aws/smithy-go"
	"github.com/aws/smithy-go/auth/bearer"
	"github.com/aws/smithy-go/logging"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/llm"
)

type client struct {
	runtime *bedrockruntime.Client
	// credentials is nil if there is a key.
	credentials aws.CredentialsProvider
	thinking    string
}

// New returns a client. conn.Key is a Bedrock API key. Without one, requests are signed
// with the credentials that the SDK finds at the first of them.
func New(ctx context.Context, conn llm.Conn) (llm.Client, error) {
	c := &client{thinking: conn.Thinking}
	if conn.Key == "" || conn.Region == "" {
		// Only these two are taken from the profile: it can also name an endpoint.
		found, err := config.LoadDefaultConfig(ctx, config.WithRegion(conn.Region), config.WithLogger(logging.Nop{}), config.WithDefaultsMode(aws.DefaultsModeLegacy))
		if err != nil {
			return nil, setting("The AWS settings cannot be read. Check AWS_PROFILE and the file that it refers to. (%.500v)", err)
		}
		if conn.Region = found.Region; conn.Key == "" {
			c.credentials = found.Credentials
		}
	}
	if conn.Region == "" {
		return nil, setting("Bedrock needs a region. Set AWS_REGION, such as to us-east-1.")
	}
	if !smithyhttp.ValidHostLabel(conn.Region) {
		return nil, setting("%q is not an AWS region. Set AWS_REGION, such as to us-east-1.", conn.Region)
	}
	options := bedrockruntime.Options{Region: conn.Region, HTTPClient: ownBody{conn.HTTP}, Retryer: aws.NopRetryer{}, Logger: logging.Nop{}, Credentials: c.credentials}
	if conn.BaseURL != "" {
		options.BaseEndpoint = &conn.BaseURL
	}
	// This runs after the SDK has taken a key from the environment, and undoes that.
	c.runtime = bedrockruntime.New(options, func(o *bedrockruntime.Options) {
		o.BearerAuthTokenProvider, o.AuthSchemePreference, o.APIOptions = nil, []string{"sigv4"}, nil
		if conn.Key != "" {
			o.BearerAuthTokenProvider = bearer.StaticTokenProvider{Token: bearer.Token{Value: conn.Key}}
			o.BearerAuthSigner, o.AuthSchemePreference = keySigner{}, []string{"httpBearerAuth"}
		}
	})
	return c, nil
}

// ownBody sends a copy of each body. The SDK closes its own when the response begins, and
// a transport that has yet to see the body's end then drops the connection.
type ownBody struct{ next *http.Client }

func (c ownBody) Do(r *http.Request) (*http.Response, error) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return nil, err
	}
	r = r.Clone(r.Context())
	r.Body = io.NopCloser(bytes.NewReader(body))
	return c.next.Do(r)
}

// keySigner, unlike the SDK's, lets a base URL be plain HTTP, as other providers' may be.
type keySigner struct{}

func (keySigner) SignWithBearerToken(_ context.Context, token bearer.Token, m bearer.Message) (bearer.Message, error) {
	r := m.(*smithyhttp.Request).Clone()
	r.Header.Set("Authorization", "Bearer "+token.Value)
	return r, nil
}

func setting(format string, args ...any) error {
	return &model.Error{Code: model.ErrSetting, Message: fmt.Sprintf(format, args...)}
}

// Models is unsupported: the list is in another service, with an SDK of its own.
func (*client) Models(context.Context) ([]string, error) { return nil, errors.ErrUnsupported }

func (c *client) Stream(ctx context.Context, req *model.Request, emit func(model.Event)) error {
	if c.credentials != nil {
		// The SDK caches them. Asking first tells this failure from the service's.
		if _, err := c.credentials.Retrieve(ctx); err != nil {
			return cmp.Or(ctx.Err(), setting("Bedrock needs credentials. Set AWS_BEARER_TOKEN_BEDROCK, or AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. (%.500v)", err))
		}
	}
	out, err := c.runtime.ConverseStream(ctx, input(req, c.thinking))
	if err != nil {
		return failure(ctx, err, false)
	}
	stream := out.GetStream()
	defer func() { _ = stream.Close() }()
	r := reply{emit: emit}
	for e := range stream.Events() {
		r.add(e)
	}
	// The SDK takes a dropped connection for an ordinary end. A reply without its counts,
	// which come last, would pass the limits on tokens and cost unseen.
	if r.reason == "" || !r.counted {
		return failure(ctx, cmp.Or(stream.Err(), errors.New("the stream ended before messageStop and metadata")), true)
	}
	return r.end()
}

func failure(ctx context.Context, err error, began bool) error {
	e, ok := errors.AsType[smithy.APIError](err)
	if ctx.Err() != nil || began && !ok {
		return llm.StreamError(ctx, err, began)
	}
	var message string
	if ok {
		message = e.ErrorMessage() + " (" + e.ErrorCode() + ")"
	}
	if began {
		switch strings.ToLower(e.ErrorCode()) {
		case "validationexception":
			return llm.ErrorInStream(http.StatusBadRequest, message)
		case "throttlingexception":
			return llm.ErrorInStream(http.StatusTooManyRequests, message)
		}
		return llm.ErrorInStream(http.StatusInternalServerError, message)
	}
	// The SDK makes up a response, with no status, for a request that got none.
	answer, ok := errors.AsType[interface {
		error
		HTTPResponse() *smithyhttp.Response
	}](err)
	if !ok || answer.HTTPResponse().StatusCode < http.StatusMultipleChoices {
		return llm.StreamError(ctx, err, false)
	}
	typed := llm.StatusError(answer.HTTPResponse().StatusCode, answer.HTTPResponse().Header, message)
	switch {
	case strings.Contains(message, "model identifier is invalid"):
		typed.Code = model.ErrNotFound
	case typed.Status == http.StatusFailedDependency: // the model failed, and not the request
		typed.Code = model.ErrUnavailable
	}
	return typed
}
