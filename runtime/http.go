package runtime

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/capability/egress"
)

func (n Network) options() egress.Options {
	return egress.Options{Proxy: n.Proxy, RootCAs: n.RootCAs, Resolve: n.resolve, Dial: n.dial}
}

func (c *guestCall) fetch(ctx context.Context, head, body []byte) (any, []byte, error) {
	request, err := c.httpRequest(head, body)
	if err != nil {
		return nil, nil, err
	}
	if request.TimeoutMS > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Duration(min(request.TimeoutMS, c.limits.Timeout.Milliseconds()+1))*time.Millisecond)
		defer cancel()
	}
	response, body, err := c.rights.client.Do(ctx, request)
	return response, body, c.sent(request, err)
}

// httpRequest counts a request, and puts it under the module's rights and limits.
func (c *guestCall) httpRequest(head, body []byte) (*egress.Request, error) {
	request, err := decodeHead[abi.HTTPRequest](head)
	if err == nil {
		err = c.count()
	}
	return &egress.Request{
		HTTPRequest: request, Body: body, Declared: c.rights.declaredNet, MaxBody: c.limits.Response, Secrets: c.rights.secrets,
	}, err
}

// sent records how a request went, and words its error.
func (c *guestCall) sent(request *egress.Request, err error) error {
	if denial, ok := errors.AsType[*egress.Denial](err); ok {
		return c.denyNet(denial)
	}
	if u, _ := url.Parse(request.URL); u != nil && !errors.Is(err, egress.ErrInvalid) {
		c.used("net", u.Host)
	}
	return c.httpError(err)
}

func (c *guestCall) httpError(err error) error {
	switch {
	case errors.Is(err, egress.ErrInvalid):
		return errorf(ErrInvalidArguments, "%v", err)
	case errors.Is(err, egress.ErrTooLarge):
		return errorf(ErrOutputLimit, "The response is larger than %s. To allow it, raise %s.", byteSize(c.limits.Response), limitKey(c.source.name, "response"))
	case errors.Is(err, context.DeadlineExceeded):
		return errorf(ErrTimeout, "%v", err)
	}
	return err
}

func (c *guestCall) denyNet(d *egress.Denial) *Error {
	switch d.Reason {
	case egress.PrivateAddress:
		entry := d.Addr.String()
		if _, port, err := net.SplitHostPort(d.Host); err == nil { // without it, the advice would open every port
			entry = net.JoinHostPort(entry, port)
		}
		return c.deny("reach "+d.Host, fmt.Sprintf(", because its address %s is not public, and a name or a wildcard does not grant such an address. To allow it, %s",
			d.Addr, c.rights.fix("net", entry)))
	case egress.SecretHost:
		return c.deny(fmt.Sprintf("send the secret %s to %s", d.Secret, d.Host), ". To allow it, "+c.rights.fix("secrets."+d.Secret+".hosts", d.Host))
	case egress.SecretInsecure:
		return c.deny(fmt.Sprintf("send the secret %s to %s without encryption", d.Secret, d.Host), ". Use https")
	}
	return c.denyRight("reach "+d.Host, d.Reason != egress.Undeclared, "net", d.Host)
}
