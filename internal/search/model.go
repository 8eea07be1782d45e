package search

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	public "github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/cache"
)

const (
	defaultTimeout = 2 * time.Second
	batchTimeout   = time.Minute
	// retryAfter is how long an embedder that has failed is left alone.
	retryAfter    = 5 * time.Second
	maxDimensions = 8192
)

// An Embedder turns texts into vectors.
type Embedder = public.Embedder

// A model is an embedder in use.
type model struct {
	Embedder
	engine *Engine
	ctx    context.Context
	stop   context.CancelFunc
	disk   func() *cache.Cache
	// afresh says that the vectors on the disk are not to be used.
	afresh bool
	// turn lets one batch be embedded at a time, so that views pay once for a tool.
	turn sync.Mutex

	mu sync.Mutex
	// dimensions is the length of the last query's vector.
	dimensions int
	// down is why the embedder is not in use. The next probe is due at retry.
	down  error
	retry time.Time
}

func (e *Engine) newModel(embedder Embedder) *model {
	m := &model{Embedder: embedder, engine: e}
	m.Timeout = cmp.Or(m.Timeout, defaultTimeout)
	m.ctx, m.stop = context.WithCancel(e.ctx)
	m.disk = sync.OnceValue(m.openDisk)
	return m
}

// check returns why the embedder is down. It is probed in the background, so
// that only the search that finds it hung waits for it.
func (m *model) check() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.down != nil && !time.Now().Before(m.retry) {
		m.retry = time.Now().Add(batchTimeout)
		go func() {
			// It may take long, as when the service has to load the model first.
			if _, err := m.embed(m.ctx, []string{probe}, true, batchTimeout); err == nil {
				m.mu.Lock()
				defer m.mu.Unlock()
				m.down = nil
				m.engine.log.Info("the embedder answers again")
			}
		}()
	}
	return m.down
}

const probe = "tool"

func (m *model) fail(err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.down == nil {
		m.engine.log.Warn("the embedder failed; tools are ranked by words alone until it answers", "error", err)
	}
	m.down, m.retry = err, time.Now().Add(retryAfter)
}

func (m *model) embedQuery(ctx context.Context, query string) ([]float32, error) {
	if err := m.check(); err != nil {
		return nil, err
	}
	vectors, err := m.embed(ctx, []string{clip(query, maxText)}, true, m.Timeout)
	if err != nil {
		return nil, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.dimensions = len(vectors[0])
	return vectors[0], nil
}

// embed returns a vector of length 1 for each text.
func (m *model) embed(ctx context.Context, texts []string, query bool, timeout time.Duration) ([][]float32, error) {
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	vectors, err := m.Embed(limited, texts, query)
	if err == nil && len(vectors) != len(texts) {
		err = fmt.Errorf("it gave %d vectors for %d texts", len(vectors), len(texts))
	}
	units := make([][]float32, len(texts))
	for i := 0; err == nil && i < len(texts); i++ {
		units[i], err = unit(vectors[i])
	}
	// A caller that gives up says nothing about the embedder.
	if err != nil && ctx.Err() == nil {
		m.fail(err)
	}
	return units, err
}

func unit(vector []float32) ([]float32, error) {
	var sum float64
	for _, x := range vector {
		sum += float64(x) * float64(x)
	}
	if len(vector) > maxDimensions || sum == 0 || math.IsNaN(sum) || math.IsInf(sum, 0) {
		return nil, errors.New("it gave a vector that is empty, zero, not finite or of more than 8192 dimensions")
	}
	scaled, length := make([]float32, len(vector)), math.Sqrt(sum)
	for i, x := range vector {
		scaled[i] = float32(float64(x) / length)
	}
	return scaled, nil
}
