package runtime

import (
	"slices"
	"sync"
)

// wanted counts the subscriptions to each resource.
type wanted struct {
	mu     sync.Mutex
	counts map[wantedURI]int
}

type wantedURI struct {
	view *View
	uri  string
}

func (v *View) wantResource(uri string) (release func()) {
	count := func(n int) {
		w, key := &v.rt.wanted, wantedURI{v, uri}
		w.mu.Lock()
		if w.counts == nil {
			w.counts = map[wantedURI]int{}
		}
		if w.counts[key] += n; w.counts[key] == 0 {
			delete(w.counts, key)
		}
		w.mu.Unlock()
		if _, b, _ := findResource(v.bindings(v.rt.catalog.Load()), uri); b != nil && b.source.remote() != nil {
			v.rt.tellWanted()
		}
	}
	count(1)
	return sync.OnceFunc(func() { count(-1) })
}

func (rt *Runtime) tellWanted() {
	rt.wanted.mu.Lock()
	defer rt.wanted.mu.Unlock()
	c, bySource := rt.catalog.Load(), map[string][]string{}
	for key := range rt.wanted.counts {
		if _, b, _ := findResource(key.view.bindings(c), key.uri); b != nil {
			bySource[b.source.name] = append(bySource[b.source.name], key.uri)
		}
	}
	for _, b := range c.sorted {
		if r := b.source.remote(); r != nil && r.Watch != nil {
			r.Watch(slices.Compact(slices.Sorted(slices.Values(bySource[b.source.name]))))
		}
	}
}

// ResourceUpdated tells those who subscribe to a resource of an attached source that
// it has changed.
func (rt *Runtime) ResourceUpdated(source, uri string) {
	c := rt.catalog.Load()
	for key := range rt.watchers.Range {
		w := key.(*watcher)
		if _, b, _ := findResource(w.view.bindings(c), uri); b != nil && b.source.name == source {
			w.updated(uri)
		}
	}
}
