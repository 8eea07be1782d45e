package plugins

import (
	"context"
	"encoding/json"
	"slices"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// reportSource has a tool for each built-in that keeps figures.
const reportSource = "plugins"

// offerReports makes the source's tools those of the plugins that are on. It needs the lock.
func (s *Set) offerReports(rt *runtime.Runtime) error {
	var m abi.Manifest
	var names []string
	offer := func(name, description string) {
		names, m.Tools = append(names, name), append(m.Tools, abi.Tool{
			Name: name, Description: description,
			InputSchema: json.RawMessage(`{"type":"object","additionalProperties":false}`),
			Annotations: abi.Annotations{ReadOnlyHint: true, OpenWorldHint: new(false)},
		})
	}
	if s.metrics.Load() != nil {
		offer("metrics", "Report each tool's calls, errors and latency on this server, and what each plugin has done.")
	}
	if s.ledger.Load() != nil {
		offer("cost", "Report the tokens and dollars that this server has spent on models, by model and by caller.")
	}
	if slices.Equal(names, s.offered) {
		return nil
	}
	if names == nil {
		rt.Remove(reportSource)
	} else if err := rt.Attach(reportSource, m, s.report); err != nil {
		return err
	}
	s.offered = names
	return nil
}

func (s *Set) report(_ context.Context, op string, _ []byte) (_ abi.Status, reply []byte, err error) {
	if op == abi.OpTool+"cost" {
		reply, err = json.Marshal(s.costReport())
	} else {
		reply, err = json.Marshal(s.Snapshot())
	}
	return abi.StatusOK, reply, err
}
