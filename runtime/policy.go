package runtime

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/signature"
)

var defaultLimits = Limits{
	Timeout: 30 * time.Second, Memory: 256 << 20, Output: 4 << 20, Instances: 32,
	Requests: 256, Response: 16 << 20, OpenFiles: 64, Written: 64 << 20, Storage: 16 << 20,
}

const (
	defaultBudget = 2 << 30
	// maxMemory keeps addresses positive as 32-bit numbers, which guests and
	// engines alike get wrong.
	maxMemory = 2 << 30
)

// Check says why a runtime would refuse the policy, if it would.
func (p Policy) Check() error {
	_, err := p.checked()
	return err
}

// checked returns a copy of p with its defaults filled in.
func (p Policy) checked() (*Policy, error) {
	if p.MemoryBudget < 0 {
		return nil, errors.New("the memory budget is negative; leave it zero for the default")
	}
	if err := p.Limits.check(); err != nil {
		return nil, fmt.Errorf("the default limits: %w", err)
	}
	if err := p.Network.options().Check(); err != nil {
		return nil, fmt.Errorf("the network settings: %w", err)
	}
	for _, key := range p.TrustedKeys {
		if _, err := signature.ParsePublicKey(key); err != nil {
			return nil, fmt.Errorf("a trusted key: %w", err)
		}
	}
	var err error
	if p.Plugins, err = checkedPlugins(p.Plugins); err != nil {
		return nil, err
	}
	if p.VirtualServers, err = checkedServers(p.VirtualServers); err != nil {
		return nil, err
	}
	p.TrustedKeys, p.DisabledTools = slices.Clone(p.TrustedKeys), maps.Clone(p.DisabledTools)
	p.MemoryBudget, p.Limits = cmp.Or(p.MemoryBudget, defaultBudget), p.Limits.or(defaultLimits)
	p.Modules, p.Hidden, p.ReadOnly = maps.Clone(p.Modules), slices.Clone(p.Hidden), slices.Clone(p.ReadOnly)
	for name, m := range p.Modules {
		err := cmp.Or(m.Limits.check(), checkEngineName(m.Engine))
		if err == nil {
			m.Allow, err = m.Allow.checked()
		}
		if err == nil && m.Config != nil && !json.Valid(m.Config) {
			err = errors.New("its config is not JSON")
		}
		if err != nil {
			return nil, fmt.Errorf("the policy for %s: %w", name, err)
		}
		p.Modules[name] = m
	}
	return &p, nil
}

// of returns the decisions for a source, with every limit set.
func (p *Policy) of(source string) ModulePolicy {
	m := p.Modules[source]
	m.Limits = m.Limits.or(p.Limits)
	return m
}

func (l Limits) check() error {
	switch {
	case l.Timeout < 0 || min(l.Memory, l.Output, l.Response, l.Written, l.Storage) < 0 || min(l.Instances, l.Requests, l.OpenFiles) < 0:
		return errors.New("a limit is negative; leave it zero for the default")
	case l.Memory > maxMemory:
		return fmt.Errorf("memory is %s, and the most is %s", byteSize(l.Memory), byteSize(maxMemory))
	}
	return nil
}

func (l Limits) or(d Limits) Limits {
	return Limits{
		cmp.Or(l.Timeout, d.Timeout), cmp.Or(l.Memory, d.Memory), cmp.Or(l.Output, d.Output), cmp.Or(l.Instances, d.Instances),
		cmp.Or(l.Requests, d.Requests), cmp.Or(l.Response, d.Response), cmp.Or(l.OpenFiles, d.OpenFiles),
		cmp.Or(l.Written, d.Written), cmp.Or(l.Storage, d.Storage),
	}
}

// byteSize writes a size as the config file takes it.
func byteSize(n int64) string {
	for i, unit := range []string{"GiB", "MiB", "KiB"} {
		if size := int64(1) << (30 - 10*i); n >= size && n%size == 0 {
			return fmt.Sprint(n/size, unit)
		}
	}
	return fmt.Sprint(n, " bytes")
}
