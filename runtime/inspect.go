package runtime

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/folder"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/foreign"
)

// Inspection is what a module is, and how it would be served.
type Inspection struct {
	// Source is the name that the module would have in a tool folder.
	Source string `json:"source"`
	// Kind is the interface that the module has: "forge" for the guest ABI,
	// "wasi-command", "extism", "hyper-mcp-v1" or "hyper-mcp-v2". For a script it
	// is "python" or "quickjs".
	Kind string `json:"kind"`
	// Engine is the name of the one that runs it.
	Engine string `json:"engine"`
	// Digest is "sha256:" and the file's hash in hex.
	Digest string `json:"digest"`
	// Size is that of the file, and Memory that of its linear memory at the start.
	Size     int64        `json:"size"`
	Memory   int64        `json:"memory"`
	Imports  []string     `json:"imports"`
	Manifest abi.Manifest `json:"manifest"`
	Tools    []Tool       `json:"tools"`
	// Rights sets what the module declares beside what the policy grants it.
	Rights []Right `json:"rights"`
	// Problems say which tools are left out, and which grants apply only in part.
	Problems []string `json:"problems"`
	// Reset is a sentence on how calls to the module are kept apart.
	Reset string `json:"reset"`
}

// Inspect examines the module in a file, or the bundled or stored one of that name, under the
// policy for its name, without adding it to the catalog. It compiles and initializes the module.
func (rt *Runtime) Inspect(ctx context.Context, file string) (*Inspection, error) {
	name, _ := folder.Source(file)
	wasm, _, err := folder.Read(file)
	rt.mu.Lock()
	named := cmp.Or(rt.bundled[file], rt.stored[file])
	rt.mu.Unlock()
	if named != nil {
		wasm, err = named.guest.read()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	g, _, err := rt.describeContents(ctx, name, file, wasm)
	var s *source
	if err == nil {
		s, err = g.fileSource(name, file)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	b := rt.bind(cmp.Or(named, s), rt.currentPolicy(), nil)
	defer b.handOver(nil)
	obstacle, err := b.module.Load(ctx, b.limits.Timeout)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}

	i := &Inspection{
		Source: name, Kind: string(g.Kind), Digest: "sha256:" + g.digest, Size: int64(len(wasm)), Memory: g.Memory,
		Imports: append([]string{}, g.Imports...), Manifest: g.Manifest, Tools: []Tool{}, Rights: g.realNeeds(b.rights.list()),
		Problems: append([]string{}, slices.Concat(s.problems, b.rights.masked(rt.catalog.Load().protected))...),
		Engine:   b.shape.engine,
		Reset:    "Every call starts from a snapshot, taken after the module has initialized.",
	}
	for _, t := range b.source.tools {
		i.Tools = append(i.Tools, t.Tool)
	}
	if named != nil && named.stored {
		s = named
	}
	if err := s.trusted(b.policy); err != nil {
		i.Problems = append(i.Problems, err.Error())
	}
	if g.script != nil {
		i.Reset = "Every call runs the script anew, in a clean interpreter."
	} else if b.shape.keep {
		i.Reset = "One instance keeps its state and serves calls in turn, as the config says."
	} else if obstacle != "" {
		i.Reset = "Every call gets a new instance, which is slower than a snapshot, because " + obstacle + "."
	}
	return i, nil
}

// realNeeds leaves out what a foreign module only takes if it is granted. Its imports show a real need.
func (g *guest) realNeeds(rights []Right) []Right {
	if g.Kind == foreign.Forge || g.script != nil {
		return rights
	}
	return slices.DeleteFunc(rights, func(r Right) bool { return !r.Granted && slices.Contains([]string{"dirs", "env", "secrets"}, r.Kind) })
}
