package agent

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/runtime"
)

const (
	// maxOutput is how many characters of a result a model is shown.
	maxOutput = 30_000
	// Every API takes this many images of this many bytes.
	maxImages, maxImage = 8, 3 << 20
)

var imageTypes = []string{"image/png", "image/jpeg", "image/gif", "image/webp"}

// resultPart is the outcome of a call, as a model is shown it.
func resultPart(r *runtime.Result, err error) model.Part {
	p := model.Part{Type: model.PartToolResult, IsError: err != nil}
	if failure, ok := errors.AsType[*runtime.Error](err); ok {
		r = failure.Result()
	} else if err != nil {
		r = textResult(err.Error())
	}
	var lines []string
	for _, c := range r.Content {
		switch {
		case c.Type == "text":
			lines = append(lines, c.Text)
		case c.Type == "image" && slices.Contains(imageTypes, c.MIMEType) && len(c.Data) > 0 && len(c.Data) <= maxImage && len(p.Images) < maxImages:
			p.Images, lines = append(p.Images, model.Image{MIMEType: c.MIMEType, Data: c.Data}), append(lines, "[an image]")
		case c.Resource != nil && c.Resource.Blob == nil:
			lines = append(lines, c.Resource.URI+":\n"+c.Resource.Text)
		case c.Resource != nil:
			lines = append(lines, fmt.Sprintf("[%s: %d bytes that cannot be shown]", c.Resource.URI, len(c.Resource.Blob)))
		case c.URI != "":
			lines = append(lines, strings.TrimSpace(fmt.Sprintf("[a link to %s] %s", c.URI, cmp.Or(c.Description, c.Title, c.Name))))
		default:
			lines = append(lines, fmt.Sprintf("[%s: %d bytes that cannot be shown]", cmp.Or(c.MIMEType, c.Type), len(c.Data)))
		}
	}
	text := strings.Join(lines, "\n")
	if strings.TrimSpace(text) == "" { // some APIs refuse an empty result
		text = cmp.Or(string(r.Structured), "[no output]")
	}
	p.Text = cutMiddle(text, maxOutput)
	return p
}

func textResult(text string) *runtime.Result {
	return &runtime.Result{Content: []runtime.Content{{Type: "text", Text: text}}}
}

// cutMiddle keeps most characters of a text, half from each end, where its point
// and its conclusion usually are.
func cutMiddle(text string, most int) string {
	n := utf8.RuneCountInString(text)
	if n <= most {
		return text
	}
	head, tail := 0, len(text)
	for range most / 2 {
		_, first := utf8.DecodeRuneInString(text[head:])
		_, last := utf8.DecodeLastRuneInString(text[:tail])
		head, tail = head+first, tail-last
	}
	return fmt.Sprintf("%s\n\n[... %d characters left out ...]\n\n%s", text[:head], n-most/2*2, text[tail:])
}
