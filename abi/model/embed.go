package model

import (
	"context"
	"time"
)

// An Embedder turns texts into vectors, for a search of the tools. While it fails,
// searches do without it.
type Embedder struct {
	// ID names the model. Vectors are cached under it.
	ID string

	// Embed returns a vector for each of at most 32 texts, which are either queries
	// or tools. It is called concurrently, and must return when ctx ends.
	Embed func(ctx context.Context, texts []string, query bool) ([][]float32, error)

	// Timeout is how long a search waits for a vector. The default is 2 s.
	Timeout time.Duration

	// CacheDir keeps the tools' vectors between runs. It must hold nothing else,
	// because old files are deleted. By default they are kept in memory only.
	CacheDir string
}
