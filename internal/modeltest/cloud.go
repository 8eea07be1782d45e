package modeltest

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"strings"
)

// tree is a JSON object to be written.
type tree = map[string]any

// Sign returns the signature that [Anthropic], [Gemini] and [Bedrock] give a text, and
// want back with it.
func Sign(text string) string {
	sum := sha256.Sum256([]byte(text))
	return base64.StdEncoding.EncodeToString(sum[:16])
}

// decodeKnown refuses a field that v lacks, as the services do.
func decodeKnown(body []byte, v any) error {
	d := json.NewDecoder(bytes.NewReader(body))
	d.DisallowUnknownFields()
	d.UseNumber()
	return d.Decode(v)
}

// spelled reports whether s is 1 to most letters, digits and characters of marks.
func spelled(s string, most int, marks string) bool {
	return s != "" && len(s) <= most && strings.Trim(s, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789"+marks) == ""
}

func isBlank(s string) bool { return strings.TrimSpace(s) == "" }

// isObjectSchema reports whether Claude takes a schema for a tool's input.
func isObjectSchema(schema tree) bool {
	return schema["type"] == "object" && schema["anyOf"] == nil && schema["oneOf"] == nil && schema["allOf"] == nil
}

func hasBearer(r *http.Request) bool {
	token, ok := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
	return ok && token != ""
}

func answerJSON(w http.ResponseWriter, status int, v tree) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(v)
}

// stopReason picks an API's word for how the turn ends.
func (t Turn) stopReason(end, calls, refusal string) string {
	switch {
	case t.Refuse:
		return refusal
	case len(t.Calls) > 0:
		return calls
	}
	return end
}
