package agent_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

func TestToolsInEachFormat(t *testing.T) {
	tools := []runtime.Tool{{Name: "3d__draw", Description: "Draws.", InputSchema: json.RawMessage(`{"type":"object","properties":{"a":{"type":"array"}}}`)}}
	const plain, adapted = `{"type":"object","properties":{"a":{"type":"array"}}}`, `{"type":"object","properties":{"a":{"type":"array","items":{}}}}`
	for format, want := range map[agent.Format]string{
		agent.OpenAI:          `[{"function":{"description":"Draws.","name":"3d__draw","parameters":` + adapted + `},"type":"function"}]`,
		agent.OpenAIResponses: `[{"description":"Draws.","name":"3d__draw","parameters":` + adapted + `,"strict":false,"type":"function"}]`,
		agent.Anthropic:       `[{"description":"Draws.","input_schema":` + plain + `,"name":"3d__draw"}]`,
		agent.Gemini:          `[{"functionDeclarations":[{"description":"Draws.","name":"tool.3d__draw","parametersJsonSchema":` + adapted + `}]}]`,
	} {
		if got, err := agent.Tools(format, tools); string(got) != want {
			t.Errorf("%s: got %s, %v", format, got, err)
		}
	}
	if _, err := agent.Tools("other", tools); !errors.Is(err, runtime.ErrInvalidArguments) {
		t.Errorf("got %v", err)
	}
}

func TestDispatch(t *testing.T) {
	s := newStage(t, runtime.Policy{})
	s.must(s.rt.Load(t.Context(), "3d", wasmtest.Echo("say")))
	view := s.rt.View(runtime.Filter{Scope: &runtime.Scope{Tools: []string{"3d__*"}}})
	const said = `"{\"a\":1}"`
	for _, c := range []struct {
		format             agent.Format
		whole, inner, want string
	}{
		{agent.OpenAI, `{"choices":[{"message":%s}]}`,
			`{"role":"assistant","tool_calls":[{"id":"1","function":{"name":"3d__say","arguments":` + said + `}},{"id":"2","function":{"name":"3d__say","arguments":"{"}}]}`,
			`[{"content":` + said + `,"role":"tool","tool_call_id":"1"} {"content":"Error: The arguments must be one JSON object`},
		{agent.OpenAIResponses, `{"output":%s}`, `[{"type":"reasoning"},{"type":"function_call","call_id":"1","name":"3d__say","arguments":` + said + `}]`,
			`[{"call_id":"1","output":` + said + `,"type":"function_call_output"}]`},
		{agent.Anthropic, `{"content":%s}`, `[{"type":"tool_use","id":"1","name":"3d__say","input":{"a":1}},{"type":"tool_use","id":"2","name":"app__deploy","input":{}}]`,
			`[{"content":[{"content":[{"text":` + said + `,"type":"text"}],"is_error":false,"tool_use_id":"1","type":"tool_result"},{"content":[{"text":"There is no tool`},
		{agent.Gemini, `{"candidates":[{"content":%s}]}`, `{"parts":[{"text":"x"},{"functionCall":{"name":"tool.3d__say","args":{"a":1}}}]}`,
			`[{"parts":[{"functionResponse":{"name":"tool.3d__say","response":{"output":` + said + `}}}],"role":"user"}]`},
	} {
		for _, reply := range []string{c.inner, fmt.Sprintf(c.whole, c.inner)} {
			if got, err := agent.Dispatch(t.Context(), view, c.format, []byte(reply)); err != nil || !strings.HasPrefix(fmt.Sprintf("%s", got), c.want) {
				t.Errorf("%s\n got %s, %v\nwant %s", reply, got, err, c.want)
			}
		}
		if _, err := agent.Dispatch(t.Context(), view, c.format, []byte(`{"other":1}`)); !errors.Is(err, runtime.ErrInvalidArguments) {
			t.Errorf("%s takes another format: %v", c.format, err)
		}
	}
	if got, err := agent.Dispatch(t.Context(), view, agent.Anthropic, []byte(`{"content":"Done."}`)); got != nil || err != nil {
		t.Errorf("an answer gives %s, %v", got, err)
	}
	if _, err := agent.Dispatch(t.Context(), view, agent.Anthropic, []byte(`[`+strings.Repeat(`{"type":"tool_use"},`, 257)+`{}]`)); err == nil {
		t.Error("257 calls are made")
	}
	s.same(s.ran, []string{})
}
