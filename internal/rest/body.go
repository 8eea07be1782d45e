package rest

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"mime"
	"mime/multipart"
	"net/http"
	"net/textproto"
	"strings"
	"unicode"

	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
)

const (
	jsonType      = "application/json"
	formType      = "application/x-www-form-urlencoded"
	multipartType = "multipart/form-data"
	binaryType    = "application/octet-stream"
)

// essence is a media type without its parameters, or empty if it is not one.
func essence(mediaType string) string {
	bare, _, _ := strings.Cut(mediaType, ";")
	t, _, _ := mime.ParseMediaType(bare)
	return t
}

// withParameters keeps those such as version=2, by which a service may choose a format.
// It drops the charset, since we write UTF-8.
func withParameters(mediaType string) string {
	t, parameters, err := mime.ParseMediaType(mediaType)
	if err != nil || len(mediaType) > 256 {
		return essence(mediaType)
	}
	delete(parameters, "charset")
	return mime.FormatMediaType(t, parameters)
}

func isJSON(t string) bool { return strings.HasSuffix(t, "/json") || strings.HasSuffix(t, "+json") }

func isText(t string) bool {
	for _, suffix := range []string{"/xml", "+xml", "yaml", "ndjson", "/jsonl", "/graphql", "/sql"} {
		if strings.HasSuffix(t, suffix) {
			return true
		}
	}
	return strings.HasPrefix(t, "text/")
}

// A body says how a value is sent.
type body struct {
	mediaType string
	// contentType, if set, is mediaType with its parameters.
	contentType string
	// argument has the value, unless the endpoint's other arguments are the body.
	argument string

	// These are by field, for forms.
	styles    map[string]param
	partTypes map[string]string
	// files has a key for each field that the schema lists.
	files map[string]bool
}

func isFile(schema object) bool {
	t := text(schema, "contentMediaType")
	return schema["format"] == "binary" || t != "" && !isText(t) && !isJSON(t) && schema["contentEncoding"] == nil
}

func (b *body) findFiles(properties object) {
	b.files = map[string]bool{}
	for name := range properties {
		b.files[name] = isFile(child(properties, name)) || isFile(child(child(properties, name), "items"))
	}
}

func (b *body) write(value any) (content []byte, contentType string, err error) {
	fields, isObject := value.(object)
	_, hasMethod := fields[methodField]
	_, listsMethod := b.files[methodField]
	switch t := b.mediaType; {
	case isJSON(t):
		content, err = jsonvalue.Marshal(value)
	case (t == formType || t == multipartType) && !isObject:
		err = errors.New("body is a form, so it must be an object")
	case (t == formType || t == multipartType) && spread(fields, 64) > maxSpread:
		err = errSpread
	case (t == formType || t == multipartType) && hasMethod && !listsMethod:
		err = errMethodField
	case t == formType:
		content = b.form(fields)
	case t == multipartType:
		return b.multipart(fields)
	case isText(t):
		content = []byte(plain(value))
	default:
		content, err = decodeFile("body", value)
	}
	return content, cmp.Or(b.contentType, b.mediaType), err
}

func (b *body) form(fields object) []byte {
	var pairs []string
	for _, name := range sortedKeys(fields) {
		p, ok := b.styles[name]
		if !ok {
			p = param{name: name, explode: true}
			_, p.asJSON = fields[name].(object)
		}
		if p.asJSON = p.asJSON || isJSON(b.partTypes[name]); fields[name] != nil {
			pairs = append(pairs, p.pairs(fields[name])...)
		}
	}
	return []byte(strings.Join(pairs, "&"))
}

func (b *body) multipart(fields object) (_ []byte, contentType string, err error) {
	var out bytes.Buffer
	w := multipart.NewWriter(&out)
	for _, name := range sortedKeys(fields) {
		if strings.ContainsFunc(name, unicode.IsControl) || len(name) > 256 {
			return nil, "", fmt.Errorf("the field name %.80q is too long, or has a control character", name)
		}
		items := asList(fields[name])
		if isJSON(b.partTypes[name]) {
			items = []any{fields[name]}
		}
		for _, item := range items {
			if item == nil {
				continue
			}
			content, partType, disposition := []byte(plain(item)), b.partTypes[name], `form-data; name="`+quoted.Replace(name)+`"`
			if _, ok := item.(object); ok {
				partType = cmp.Or(partType, jsonType)
			} else if b.files[name] {
				if content, err = decodeFile(name, item); err != nil {
					return nil, "", err
				}
				partType = cmp.Or(partType, essence(http.DetectContentType(content)))
				disposition = multipart.FileContentDisposition(name, name+extensions[partType])
			}
			header := textproto.MIMEHeader{"Content-Disposition": {disposition}}
			if partType != "" {
				header.Set("Content-Type", partType)
			}
			part, _ := w.CreatePart(header) // A buffer does not fail.
			_, _ = part.Write(content)
		}
	}
	err = w.Close()
	return out.Bytes(), w.FormDataContentType(), err
}

var quoted = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// extensions are for services that judge an upload by its name.
var extensions = map[string]string{
	"image/png": ".png", "image/jpeg": ".jpg", "image/gif": ".gif", "image/webp": ".webp", "application/pdf": ".pdf",
	"application/zip": ".zip", "audio/mpeg": ".mp3", "audio/wave": ".wav", "text/plain": ".txt", "text/csv": ".csv",
}

func decodeFile(name string, value any) ([]byte, error) {
	encoded, ok := value.(string)
	data, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "=\r\n"))
	if !ok || err != nil {
		return nil, fmt.Errorf("%.80s is a file, so it must be its content in base64", name)
	}
	return data, nil
}
