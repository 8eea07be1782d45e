package mcpheader

import (
	"net/http"
	"reflect"
	"strings"
	"testing"
)

func TestMarkedArgumentsBecomeHeaders(t *testing.T) {
	params := ParamsOf([]byte(`{"properties":{
		"city":{"x-mcp-header":"City"}, "n":{"x-mcp-header":"N"}, "half":{"x-mcp-header":"Half"}, "absent":{"x-mcp-header":"Absent"},
		"bad":{"x-mcp-header":"a\r\nb"}, "any":true, "inner":{"properties":{"on":{"x-mcp-header":"On"}}}}}`))
	got := http.Header{}
	params.Set(got, []byte(`{"city":"Zürich","n":4e1,"half":0.5,"bad":"x","any":1,"inner":{"on":true}}`))
	want := http.Header{"Mcp-Param-City": {"=?base64?WsO8cmljaA==?="}, "Mcp-Param-N": {"40"}, "Mcp-Param-On": {"true"}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestSchemasThatAskForNothing(t *testing.T) {
	deep := strings.Repeat(`{"properties":{"a":`, maxDepth+1) + `{"x-mcp-header":"A"}` + strings.Repeat("}}", maxDepth+1)
	for _, schema := range []string{``, `true`, `{"properties":{"a":{}}}`, `{"x-mcp-header":"Whole"}`, deep} {
		if ParamsOf([]byte(schema)) != nil {
			t.Errorf("%s asks for a header", schema)
		}
	}
}

func TestText(t *testing.T) {
	for text, want := range map[string]string{
		"plain text": "plain text", " a": "=?base64?IGE=?=", "a\nb": "=?base64?YQpi?=", "=?base64??=": "=?base64?PT9iYXNlNjQ/Pz0=?=",
	} {
		if got := Text(text); got != want {
			t.Errorf("%q gave %q", text, got)
		}
	}
}
