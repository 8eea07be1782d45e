package rest

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
)

func (s *Source) functionEndpoint() (*endpoint, error) {
	e := s.newEndpoint("POST")
	if err := e.setURL(s.BaseURL, s.Functions.URL); err != nil {
		return nil, err
	}
	if len(e.params) > 0 || placeholder().MatchString(e.path) {
		return nil, errors.New("its URL takes no {arguments}, which all go in the body")
	}
	return e, nil
}

// functions reads a list in the shape of Chat Completions or of Responses, bare or
// in the object that holds it.
func (s *Source) functions(doc any) (*offer, error) {
	definitions, ok := doc.([]any)
	for _, key := range []string{"tools", "functions", "data"} {
		if holder, _ := doc.(object); !ok {
			definitions, ok = holder[key].([]any)
		}
	}
	if !ok {
		return nil, errors.New(`the function definitions are not a list. Give a list, or an object with one under "tools"`)
	}
	o := new(offer)
	for i, item := range definitions {
		f, _ := item.(object)
		kind := text(f, "type")
		if inner := child(f, "function"); inner != nil {
			f = inner
		}
		name := text(f, "name")
		switch {
		case name == "" || kind != "" && kind != "function":
			o.leaveOut(fmt.Sprintf("definition %d", i+1), errors.New("it is not a function with a name"))
		case s.wants(name):
			e, err := s.function(name, f)
			if err := o.add(name, e, err); err != nil {
				return nil, err
			}
		}
	}
	return o, nil
}

func (s *Source) function(name string, f object) (*endpoint, error) {
	e, err := s.functionEndpoint()
	if err != nil {
		return nil, err
	}
	e.tool = abi.Tool{Name: name, Description: shorten(text(f, "description"), maxDescription)}
	e.wrap = func(arguments json.RawMessage) ([]byte, error) {
		if s.Functions.StringArguments {
			return jsonvalue.Marshal(object{"name": name, "arguments": string(arguments)})
		}
		return jsonvalue.Marshal(object{"name": name, "arguments": arguments})
	}
	if f["parameters"] == nil {
		return e, nil
	}
	return e, e.setInput(f["parameters"])
}
