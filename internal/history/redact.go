package history

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
	"github.com/forge-wasm/forge-wasm/internal/plugins"
)

const (
	maxName    = 256
	maxMessage = 512
	// maxRead bounds what is searched. Larger arguments are left out whole, since a part
	// of them could not be read as JSON, nor so redacted.
	maxRead = 64 << 10
	// maxArguments bounds what is stored, after redaction.
	maxArguments = 4 << 10

	marker = "[redacted]"
)

var (
	// secretKey errs towards hiding, but spares max_tokens, author and keyword.
	secretKey = lazy.Regexp(`(?i:passw|passphrase|passcode|pwd|secret|credential|authoriz|authoris|cookie|bearer|signature|jwt|(api|access|private|signing|license)[-_. ]?key|session[-_. ]?id|token($|[^si])|(^|[^a-z])(auth|pass|pin|otp|cvv|cvc|ssn|dsn)($|[^a-z]))|[a-z](Auth|Pass|Pin|Otp)($|[^a-z])`)
	// secretText finds what is a credential under any key: that of an Authorization header,
	// a password in a URL, and a secret in a query or an environment.
	secretText = lazy.Regexp(`(?i)(\bbearer )[\w.~+/=-]{8,}|(://[^/\s:@]*:)[^/\s]+(@)|((?:password|passwd|secret|token|key|signature|sig)=)[^&\s"']+`)
)

// cut keeps at most n bytes of valid UTF-8, and no hold on the rest.
func cut(s string, n int) string {
	if len(s) <= n && utf8.ValidString(s) {
		return s
	}
	if len(s) <= n {
		return strings.ToValidUTF8(s, "?")
	}
	return strings.ToValidUTF8(s[:n-len("…")], "") + "…"
}

// excerpt redacts well past the cut, which could otherwise leave half of a match.
func excerpt(hide plugins.Redaction, text string, n int) string {
	return cut(hide.Text(hideCredentials(cut(text, 8*n))), n)
}

func hideCredentials(text string) string {
	return secretText().ReplaceAllString(text, "${1}${2}${4}"+marker+"${3}")
}

func copyArguments(raw []byte) []byte {
	if len(raw) > maxRead {
		return note("%d bytes, too large to keep", len(raw))
	}
	return bytes.Clone(raw)
}

// note is a JSON string that stands in for arguments.
func note(format string, args ...any) []byte { return fmt.Appendf(nil, `"[`+format+`]"`, args...) }

// redactArguments returns valid JSON of at most maxArguments bytes.
func redactArguments(hide plugins.Redaction, raw []byte) json.RawMessage {
	value, ok := decode(raw)
	if !ok {
		return note("%d bytes that are not JSON", len(raw))
	}
	redacted := hide.JSON(encode(hideSecrets(value, 0)))
	for n := maxArguments - 2; len(redacted) > maxArguments; n /= 2 {
		if start := encode(cut(string(redacted), n)); len(start) <= maxArguments {
			return start
		}
	}
	return redacted
}

func decode(raw []byte) (value any, ok bool) {
	dec := json.NewDecoder(bytes.NewReader(raw))
	dec.UseNumber()
	ok = json.Valid(raw) && dec.Decode(&value) == nil
	return value, ok
}

func encode(value any) []byte {
	encoded, _ := jsonvalue.Marshal(value) // it was decoded from JSON
	return encoded
}

// hideSecrets follows JSON into strings, as the body of a request often is one.
func hideSecrets(value any, depth int) any {
	const maxDepth = 32
	if depth > maxDepth {
		return marker
	}
	switch v := value.(type) {
	case map[string]any:
		// A header or a variable may be given as {name, value}.
		named := false
		for _, key := range []string{"name", "key"} {
			name, _ := v[key].(string)
			named = named || secretKey().MatchString(name)
		}
		for key, inner := range v {
			if secretKey().MatchString(key) || named && key == "value" {
				v[key] = marker
			} else {
				v[key] = hideSecrets(inner, depth+1)
			}
		}
	case []any:
		for i, inner := range v {
			v[i] = hideSecrets(inner, depth+1)
		}
	case string:
		if start := strings.TrimSpace(v); strings.HasPrefix(start, "{") || strings.HasPrefix(start, "[") {
			if inner, ok := decode([]byte(v)); ok {
				return string(encode(hideSecrets(inner, depth+maxDepth/4)))
			}
		}
		return hideCredentials(v)
	}
	return value
}
