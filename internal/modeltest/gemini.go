package modeltest

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"path"
	"slices"
	"strings"
)

// Gemini is the generateContent API, direct and on Vertex AI. The base URL is the
// server's. It lists gemini-large and gemini-small, on a page each, and an embedder.
//
// The API has no count of cache writes, and sends a call's arguments as an object: a call
// with any others ends the reply as malformed. A RetryAfter is sent as RetryInfo too.
func Gemini(w http.ResponseWriter, r *http.Request, body []byte, t Turn) {
	at := func(pattern string) bool {
		ok, _ := path.Match(pattern, r.URL.Path)
		return ok
	}
	vertex := strings.Contains(r.URL.Path, "/publishers/google/")
	switch {
	case !hasBearer(r) && (vertex || r.Header.Get("X-Goog-Api-Key") == ""):
		geminiError(w, Turn{Status: http.StatusUnauthorized, Text: "the request has no credentials"})
	case r.Method == http.MethodGet && (at("/v1*/models") || at("/v1beta1/publishers/google/models")):
		listGemini(w, vertex, r.URL.Query().Get("pageToken") != "")
	case r.Method != http.MethodPost || r.URL.Query().Get("alt") != "sse",
		!at("/v1*/models/*:streamGenerateContent") && !at("/v1*/projects/*/locations/*/publishers/google/models/*:streamGenerateContent"):
		geminiError(w, Turn{Status: http.StatusNotFound, Text: "no such path"})
	default:
		if err := checkGemini(body, strings.Contains(r.URL.Path, "/gemini-2.")); err != nil {
			geminiError(w, Turn{Status: http.StatusBadRequest, Text: err.Error()})
		} else if t.Status != 0 {
			geminiError(w, t)
		} else {
			streamGemini(w, r, t)
		}
	}
}

func listGemini(w http.ResponseWriter, vertex, second bool) {
	field := "models"
	entry := func(id, method string) tree {
		return tree{"name": "models/" + id, "supportedGenerationMethods": []string{method}}
	}
	if vertex {
		field, entry = "publisherModels", func(id, _ string) tree { return tree{"name": "publishers/google/models/" + id} }
	}
	page := tree{field: []tree{entry("gemini-large", "generateContent"), entry("gemini-embedding", "embedContent")}, "nextPageToken": "2"}
	if second {
		page = tree{field: []tree{entry("gemini-small", "generateContent")}}
	}
	answerJSON(w, http.StatusOK, page)
}

func geminiError(w http.ResponseWriter, t Turn) {
	status := map[int]string{400: "INVALID_ARGUMENT", 401: "UNAUTHENTICATED", 403: "PERMISSION_DENIED", 404: "NOT_FOUND", 429: "RESOURCE_EXHAUSTED", 503: "UNAVAILABLE"}[t.Status]
	e := tree{"code": t.Status, "message": t.Text, "status": cmp.Or(status, "INTERNAL")}
	if t.RetryAfter != "" && strings.Trim(t.RetryAfter, "0123456789.") == "" {
		e["details"] = []tree{{"@type": "type.googleapis.com/google.rpc.RetryInfo", "retryDelay": t.RetryAfter + "s"}}
	}
	answerJSON(w, t.Status, tree{"error": e})
}

func streamGemini(w http.ResponseWriter, r *http.Request, t Turn) {
	w.Header().Set("Content-Type", "text/event-stream")
	u := t.Usage
	send := func(finish string, parts ...tree) {
		candidate, usage := tree{"index": 0}, tree{"promptTokenCount": u.Input, "totalTokenCount": u.Input}
		if parts != nil {
			candidate["content"] = tree{"role": "model", "parts": parts}
		}
		if finish != "" {
			candidate["finishReason"], usage["totalTokenCount"], usage["cachedContentTokenCount"] = finish, u.Input+u.Output, u.Cached
			usage["candidatesTokenCount"], usage["thoughtsTokenCount"] = u.Output-u.Reasoning, u.Reasoning
		}
		data, _ := json.Marshal(tree{"candidates": []tree{candidate}, "usageMetadata": usage})
		_, _ = fmt.Fprintf(w, "data: %s\r\n\r\n", data)
	}
	for _, piece := range pieces(t.Thinking) {
		send("", tree{"text": piece, "thought": true})
	}
	for _, piece := range pieces(t.Text) {
		send("", tree{"text": piece})
	}
	t.afterText(w, r)
	if t.Refuse {
		send("SAFETY")
		return
	}
	// The first call has the signature, or else an empty text at the end.
	last := tree{"text": "", "thoughtSignature": Sign(t.Text)}
	for i, c := range t.Calls {
		arguments := json.RawMessage(cmp.Or(c.Arguments, "{}"))
		if json.Unmarshal(arguments, new(tree)) != nil {
			send("MALFORMED_FUNCTION_CALL")
			return
		}
		call := tree{"name": c.Name, "args": arguments}
		if c.ID != "" {
			call["id"] = c.ID
		}
		part := tree{"functionCall": call}
		if i == 0 {
			part["thoughtSignature"], last = Sign(c.Name), tree{"text": ""}
		}
		send("", part)
	}
	send("STOP", last)
}

type geminiContent struct {
	Role  string
	Parts []geminiPart
}

type geminiPart struct {
	Text, ThoughtSignature string
	Thought                bool
	InlineData             *struct {
		MIMEType string
		Data     []byte
	}
	FunctionCall *struct {
		ID, Name string
		Args     tree
	}
	FunctionResponse *struct {
		ID, Name string
		Response tree
		Parts    []geminiPart
	}
}

func checkGemini(body []byte, older bool) error {
	var req struct {
		SystemInstruction geminiContent
		Contents          []geminiContent
		Tools             []struct {
			FunctionDeclarations []struct {
				Name, Description    string
				ParametersJSONSchema tree
			}
		}
		GenerationConfig struct {
			MaxOutputTokens int
			ThinkingConfig  struct {
				IncludeThoughts bool
				ThinkingBudget  int
				ThinkingLevel   string
			}
		}
	}
	if err := decodeKnown(body, &req); err != nil {
		return err
	}
	if n := len(req.Contents); n == 0 || req.Contents[n-1].Role != "user" {
		return errors.New("contents must end with the user's")
	}
	if c := req.GenerationConfig.ThinkingConfig; c.ThinkingLevel != "" && (older || c.ThinkingBudget != 0) {
		return errors.New("thinkingLevel is not for this model, nor to be sent with thinkingBudget")
	}
	for _, t := range req.Tools {
		for _, f := range t.FunctionDeclarations {
			if !spelled(f.Name, 128, "_-.:") || f.ParametersJSONSchema["type"] != "object" {
				return fmt.Errorf("function %q has a bad name or parametersJsonSchema", f.Name)
			}
		}
	}
	var waiting []string
	for i, c := range req.Contents {
		if c.Role != "user" && c.Role != "model" || len(c.Parts) == 0 {
			return fmt.Errorf("contents[%d] has no parts, or a bad role", i)
		}
		var calls, results []string
		for _, p := range c.Parts {
			if err := p.check(older, calls == nil); err != nil {
				return fmt.Errorf("contents[%d]: %w", i, err)
			}
			if p.FunctionCall != nil {
				calls = append(calls, p.FunctionCall.Name+" "+p.FunctionCall.ID)
			} else if p.FunctionResponse != nil {
				results = append(results, p.FunctionResponse.Name+" "+p.FunctionResponse.ID)
			}
		}
		if !slices.Equal(results, waiting) {
			return fmt.Errorf("contents[%d] has responses to %q, after calls to %q", i, results, waiting)
		}
		waiting = calls
	}
	return nil
}

func (p geminiPart) check(older, firstCall bool) error {
	switch {
	case p.FunctionCall != nil:
		// In base64, the two alphabets differ in these characters.
		skip := strings.ReplaceAll(p.ThoughtSignature, "/", "_") == "skip_thought_signature_validator"
		if !skip && p.ThoughtSignature != Sign(p.FunctionCall.Name) && (p.ThoughtSignature != "" || firstCall && !older) {
			return errors.New("a function call's thought_signature is missing or corrupt")
		}
	case p.FunctionResponse != nil:
		if p.FunctionResponse.Response == nil || older && p.FunctionResponse.Parts != nil {
			return errors.New("a function response is missing, or has parts that this model does not take")
		}
		for _, inner := range p.FunctionResponse.Parts {
			if err := inner.check(older, false); err != nil {
				return err
			}
		}
	case p.InlineData != nil:
		if len(p.InlineData.Data) == 0 || !slices.Contains([]string{"image/png", "image/jpeg", "image/webp"}, p.InlineData.MIMEType) {
			return fmt.Errorf("unsupported MIME type: %s", p.InlineData.MIMEType)
		}
	case p.Text == "":
		return errors.New("a part has no data")
	}
	return nil
}
