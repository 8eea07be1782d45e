package rest

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"mime"
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
	"github.com/forge-wasm/forge-wasm/runtime"
)

const maxErrorShown = 2 << 10

// status does not quote the service's own reason phrase.
func status(resp *http.Response) string {
	return strings.TrimSpace(fmt.Sprintf("%d %s", resp.StatusCode, http.StatusText(resp.StatusCode)))
}

func (s *Source) result(e *endpoint, resp *http.Response, content []byte) (abi.Status, []byte, error) {
	if coding := resp.Header.Get("Content-Encoding"); len(content) > 0 && coding != "" && !strings.EqualFold(coding, "identity") {
		return 0, nil, failure(runtime.ErrInvalidOutput, "%s answered in an encoding that was not asked for. Only gzip is read.", s.Name)
	}
	declared := resp.Header.Get("Content-Type")
	t := cmp.Or(essence(declared), essence(http.DetectContentType(content)))
	_, parameters, _ := mime.ParseMediaType(declared)
	if charset, err := htmlindex.Get(parameters["charset"]); err == nil && (isText(t) || isJSON(t)) {
		if decoded, err := charset.NewDecoder().Bytes(content); err == nil {
			content = decoded
		}
	}
	block := abi.Content{Type: "text"}
	switch kind, _, _ := strings.Cut(t, "/"); {
	case len(content) == 0:
		block.Text = status(resp)
		if location := resp.Header.Get("Location"); location != "" {
			block.Text += "\nLocation: " + s.redact(e, resp, location, false)
		}
	case (kind == "image" || kind == "audio") && !isText(t):
		block = abi.Content{Type: kind, Data: content, MIMEType: t}
	case isText(t) || isJSON(t) || utf8.Valid(content) && bytes.IndexByte(content, 0) < 0:
		block.Text = s.redact(e, resp, strings.TrimPrefix(string(content), "\uFEFF"), false)
		// Many services label their JSON as text, but the text 42 is not a number.
		trimmed := strings.TrimSpace(block.Text)
		if raw := []byte(trimmed); (isJSON(t) || strings.IndexAny(trimmed, "{[") == 0) && jsonvalue.Check(raw) == nil {
			var compact bytes.Buffer
			err := json.Compact(&compact, raw)
			return abi.StatusOK, compact.Bytes(), err
		}
	default:
		block = abi.Content{Type: "resource", Resource: &abi.ResourceContents{URI: "rest:" + escape(s.Name) + "/" + escape(e.tool.Name), MIMEType: t, Blob: content}}
	}
	reply, err := jsonvalue.Marshal(abi.Result{Content: []abi.Content{block}})
	return abi.StatusResult, reply, err
}

// refusal words a status that is not a success.
func (s *Source) refusal(e *endpoint, resp *http.Response) error {
	code, advice := runtime.ErrTool, ""
	switch resp.StatusCode {
	case 400, 422:
		advice = " Correct the arguments."
	case 403:
		advice = fmt.Sprintf(" Its credentials, in rest.%s, may be missing or not allow this.", s.Name)
	case 429:
		code = runtime.ErrRateLimited
	case 502, 503, 504:
		code = runtime.ErrUnavailable
	}
	if after := resp.Header.Get("Retry-After"); after != "" {
		advice += " Retry-After: " + after + "."
	}
	if to, err := resp.Location(); err == nil && resp.StatusCode/100 == 3 {
		advice = fmt.Sprintf(" The redirect to %s was not followed.", origin(to)+to.EscapedPath())
	}
	// Far more is read than shown, so that the cut does not halve a secret before it is found.
	content, _ := readAtMost(resp.Body, 1<<20)
	message := fmt.Sprintf("%s answered %s.%s", s.Name, status(resp), shorten(s.redact(e, resp, advice, true), 400))
	if shown := strings.TrimSpace(s.redact(e, resp, string(content), true)); shown != "" && !strings.Contains(shown, "\x00") {
		message += "\n" + shorten(strings.ToValidUTF8(shown, "\uFFFD"), maxErrorShown)
	}
	return failure(code, "%s", message)
}

var secretName = lazy.Regexp(`(?i)key|token|secret|auth|passw|cookie|session|sig`)

// redact removes the credentials that a service echoes. In a result, which must stay
// exact, it takes only long values that are known to be secret or named like it. In
// an error it takes all that the operator set.
func (s *Source) redact(e *endpoint, resp *http.Response, text string, isError bool) string {
	var secrets []string
	add := func(name, value string) {
		if !isError && !secretName().MatchString(name) {
			return
		}
		_, token, _ := strings.Cut(value, " ") // after a word such as Bearer
		for _, secret := range []string{value, token} {
			if len(secret) >= 8 || isError && len(secret) >= 4 {
				inJSON := plain([]string{secret})
				inJSON = inJSON[2 : len(inJSON)-2]
				secrets = append(secrets, secret, escape(secret), inJSON, strings.ReplaceAll(inJSON, "/", `\/`), base64.StdEncoding.EncodeToString([]byte(secret)))
			}
		}
	}
	for name, value := range e.auth.Headers {
		add(name, value)
	}
	for _, f := range e.fixed {
		add(f.name, f.value)
		for _, cookie := range f.cookies() {
			add("cookie", cookie.value)
		}
	}
	for _, value := range s.Security {
		_, password, _ := strings.Cut(value, ":")
		add("secret", value)
		add("secret", password)
	}
	add("secret", e.auth.Bearer)
	if basic := e.auth.Basic; basic != nil {
		add("secret", basic.Password)
	}
	if oauth := e.auth.OAuth; oauth != nil {
		add("secret", oauth.ClientSecret)
	}
	if resp != nil && resp.Request != nil { // Only the request as sent has an OAuth token.
		add("secret", resp.Request.Header.Get("Authorization"))
	}
	slices.SortFunc(secrets, func(a, b string) int { return cmp.Or(len(b)-len(a), strings.Compare(a, b)) })
	for _, secret := range slices.Compact(secrets) {
		text = strings.ReplaceAll(text, secret, "[redacted]")
	}
	return text
}
