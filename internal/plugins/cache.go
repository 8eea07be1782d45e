package plugins

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"math"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// Cache answers a repeated call to a read-only tool with its earlier result.
type Cache struct {
	// TTL is how long a result is good for. The default is a minute.
	TTL time.Duration
	// Size bounds all results together, in bytes. The default is 64 MiB.
	Size int64
}

type cacheKey = [sha256.Size]byte

// resultStore holds encoded results, so that no caller shares memory with one.
type resultStore interface {
	get(ctx context.Context, key cacheKey) ([]byte, bool)
	put(ctx context.Context, key cacheKey, result []byte, ttl time.Duration)
	// epoch is part of every key of a source, so advance makes all its results unreachable.
	epoch(ctx context.Context, source string) uint64
	advance(ctx context.Context, source string)
}

type cache struct {
	ttl   time.Duration
	tools []string
	store resultStore
}

func (c Cache) plugin(s *Set, tools []string) runtime.Plugin {
	size := cmp.Or(c.Size, 64<<20)
	wrapper := cache{cmp.Or(c.TTL, time.Minute), tools, newMemoryResults(size)}
	if s.Redis != nil {
		wrapper.store = newRedisResults(s.Redis, size)
	}
	return runtime.Plugin{Tools: wholeSources(tools), Priority: cachePriority, Wrap: wrapper.wrap}
}

// wholeSources widens patterns, since a cache of fs__read has to see fs__write.
func wholeSources(patterns []string) (wide []string) {
	for _, pattern := range patterns {
		source, _, ok := strings.Cut(pattern, "__")
		if !ok || strings.ContainsAny(source, `[\`) {
			return nil
		}
		wide = append(wide, source+"__*")
	}
	return wide
}

func (c cache) wrap(ctx context.Context, call *runtime.Call, run next) (*runtime.Result, error) {
	tool := &call.Tool
	if !tool.Annotations.ReadOnlyHint {
		// Afterwards, to catch what was read meanwhile, and even if it fails part way.
		defer c.store.advance(context.WithoutCancel(ctx), tool.Source)
		return run(ctx)
	}
	// A guest's call may have fewer rights than the one whose result is kept.
	if call.Revision == "" || call.Nested || !covers(c.tools, tool.Name) || tool.Source == reportSource {
		return run(ctx)
	}
	key, err := keyOf(call, c.store.epoch(ctx, tool.Source))
	if err != nil {
		return run(ctx)
	}
	if encoded, ok := c.store.get(ctx, key); ok {
		if kept := new(runtime.Result); json.Unmarshal(encoded, kept) == nil {
			return kept, nil
		}
	}
	result, err := run(ctx)
	if err != nil {
		return nil, err
	}
	if encoded, err := jsonvalue.Marshal(result); err == nil {
		c.store.put(ctx, key, encoded, c.ttl)
	}
	return result, nil
}

// keyOf relies on numbers being parsed as their text, and on maps being encoded in order.
func keyOf(call *runtime.Call, epoch uint64) (cacheKey, error) {
	args, err := jsonvalue.Parse(call.Arguments)
	if err != nil {
		return cacheKey{}, err
	}
	// As bytes, since JSON would make one of two callers whose names are not UTF-8.
	whole, err := json.Marshal([]any{call.Revision, epoch, call.Tool.Name, []byte(call.Caller), args})
	return sha256.Sum256(whole), err
}

// entryCost stands for a result's key and bookkeeping, so that Size bounds their number too.
const entryCost = 256

// memoryResults drops the result that was used longest ago.
type memoryResults struct {
	mu         sync.Mutex
	size, used int64
	results    *simplelru.LRU[cacheKey, keptResult]
	epochs     map[string]uint64
}

type keptResult struct {
	encoded []byte
	expires time.Time
}

func (r keptResult) cost() int64 { return int64(len(r.encoded)) + entryCost }

func newMemoryResults(size int64) *memoryResults {
	m := &memoryResults{size: size, epochs: map[string]uint64{}}
	// This fails only for a count that is not positive.
	m.results, _ = simplelru.NewLRU(math.MaxInt, func(_ cacheKey, r keptResult) { m.used -= r.cost() })
	return m
}

func (m *memoryResults) get(_ context.Context, key cacheKey) ([]byte, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	r, ok := m.results.Get(key)
	if ok && !time.Now().Before(r.expires) {
		m.results.Remove(key)
		return nil, false
	}
	return r.encoded, ok
}

func (m *memoryResults) put(_ context.Context, key cacheKey, encoded []byte, ttl time.Duration) {
	r := keptResult{encoded, time.Now().Add(ttl)}
	if r.cost() > m.size {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.results.Remove(key)
	m.results.Add(key, r)
	for m.used += r.cost(); m.used > m.size; {
		m.results.RemoveOldest()
	}
}

func (m *memoryResults) epoch(_ context.Context, source string) uint64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.epochs[source]
}

func (m *memoryResults) advance(_ context.Context, source string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.epochs[source]++
}
