package admin

import (
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
	"github.com/forge-wasm/forge-wasm/internal/state"
	"github.com/forge-wasm/forge-wasm/internal/store"
)

// collection is a kind of setting, whose items are in the file or stored.
type collection struct {
	kind, noun string
	// keys are the file's, for the document. The config's reader is what checks them.
	keys string
	most int
	// live are the read-only keys that annotate adds.
	live     []string
	annotate func(r *request, item object)
	// settle waits briefly until a changed item is in use.
	settle func(r *request, item object)
}

var (
	backends = collection{
		kind: config.Backends, noun: "backend", most: 256, live: []string{"status", "error", "tools"}, annotate: annotateBackend, settle: settleBackend,
		keys: "url type headers auth command args env envFile cwd prefix timeout include exclude roots mount enabled",
	}
	prompts     = collection{kind: config.Prompts, noun: "prompt", most: 1024, keys: "title description arguments template messages"}
	collections = []collection{
		backends,
		{
			kind: config.REST, noun: "rest_source", most: 256, settle: settleREST,
			keys: "tools openapi functions base_url variables headers auth query security include exclude prefix timeout max_response mount enabled",
		},
		{kind: config.VirtualServers, noun: "virtual_server", most: 1024, keys: "description tools prompts resources skills"},
		{kind: config.Resources, noun: "resource", most: 1024, keys: "uri title description mime_type text template arguments file max_size"},
		prompts,
		{kind: config.Roots, noun: "root", most: 256, keys: "path uri"},
		{
			kind: config.Plugins, noun: "plugin", most: 256, live: []string{"stats"}, annotate: annotatePlugin,
			keys: "enabled tools priority events observer guard timeout allow config limits state",
		},
	}
	grants         = collection{kind: config.Grants, noun: "grant", most: 4096, keys: "net dirs env secrets kv tools elicitation sampling roots", live: []string{"config"}}
	searchSettings = collection{kind: config.SearchSettings, noun: "search", most: 1, keys: "enabled description embedder"}
)

var (
	itemName = lazy.Regexp(`^[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}$`)
	// moduleName is as wide as the names of files and skills.
	// It is compiled on first use, since that takes 5 MB and some milliseconds.
	moduleName = lazy.Regexp(`^[^\pC/\\]{1,128}$`)
	commonKeys = []string{"name", "origin", "version", "updated", "problem"}
)

// items returns them in order of name, or just the one that is named.
func (c collection) items(r *request, only string) []object {
	cfg, now, scrub, all := r.Config(), r.State.Now(), r.scrubber(), map[string]object{}
	for _, record := range now.Of(c.kind) {
		if only != "" && record.Name != only {
			continue
		}
		item := c.shown(record.Body)
		item["origin"], item["version"], item["updated"] = "stored", record.Version, record.Updated
		all[record.Name] = item
	}
	for name, body := range cfg.Written(c.kind) {
		if only == "" || name == only {
			all[name] = c.shown(body)
			all[name]["origin"] = "config"
		}
	}
	items, problems := []object{}, r.Runtime.Problems()
	for _, name := range slices.Sorted(maps.Keys(all)) {
		item := all[name]
		item["name"] = name
		var own []string
		for _, p := range cfg.Problems {
			if p.Source == name && strings.Contains(p.Message, "entry of "+c.kind+" ") {
				own = append(own, p.Message)
			}
		}
		for _, p := range problems {
			if c.settle != nil && p.Source == sourceOf(item) && !slices.Contains(own, p.Message) {
				own = append(own, p.Message)
			}
		}
		if own != nil {
			item["problem"] = strings.Join(own[:min(len(own), 10)], "; ")
		}
		if c.annotate != nil {
			c.annotate(r, item)
		}
		for _, key := range []string{"problem", "error"} {
			if message, ok := item[key].(string); ok {
				item[key] = scrub.clean(message)
			}
		}
		items = append(items, item)
	}
	return items
}

// shown is empty for a body that cannot be read.
func (c collection) shown(body []byte) object {
	doc, err := decodeObject(body)
	if err != nil {
		return object{}
	}
	mask(c.kind, doc)
	return doc
}

func (c collection) list(r *request) (any, error) { return object{c.kind: c.items(r, "")}, nil }

func (c collection) get(r *request) (any, error) {
	if items := c.items(r, r.name); len(items) > 0 {
		return items[0], nil
	}
	return nil, cmp.Or(r.State.Now().Unknown, c.missing(r))
}

func (c collection) missing(r *request) error {
	return notFound("There is no %s named %.128q.", strings.ReplaceAll(c.noun, "_", " "), r.name)
}

// sent is an item from a request, without its read-only keys.
type sent struct {
	doc object
	// version is zero for any.
	version int64
}

func (c collection) read(r *request) (s sent, err error) {
	if err = r.read(&s.doc); err != nil {
		return s, err
	} else if s.doc == nil {
		return s, errNoObject
	}
	r.sent.add(c.kind, s.doc)
	if name, ok := s.doc["name"].(string); r.name == "" {
		r.name = name
	} else if ok && name != r.name {
		return s, invalid("The body has another name than the path. To rename, create a new one and delete the old.")
	}
	if v := s.doc["version"]; v != nil {
		n, _ := v.(json.Number)
		if s.version, err = n.Int64(); err != nil || s.version < 0 {
			return s, invalid("version must be the number that was read, or left out.")
		}
	}
	for _, key := range slices.Concat(commonKeys, c.live) {
		delete(s.doc, key)
	}
	return s, nil
}

func (c collection) create(r *request) (any, error) {
	s, err := c.read(r)
	if err != nil {
		return nil, err
	}
	return c.answer(r, c.change(r, store.Change{Expect: store.Absent}, func(object) (object, error) { return s.doc, nil }))
}

func (c collection) put(r *request) (any, error) {
	s, err := c.read(r)
	if err != nil {
		return nil, err
	}
	if _, exists := r.State.Now().Get(c.kind, r.name); !exists {
		r.status = http.StatusCreated
	}
	return c.answer(r, c.replace(r, s))
}

func (c collection) replace(r *request, s sent) error {
	return c.change(r, store.Change{Expect: s.version}, func(object) (object, error) { return s.doc, nil })
}

func (c collection) patch(r *request) (any, error) {
	s, err := c.read(r)
	if err != nil {
		return nil, err
	}
	return c.answer(r, c.amend(r, store.Change{Expect: s.version}, s.doc))
}

// amend patches the item as it is shown, so that its credentials are kept by the same rule.
func (c collection) amend(r *request, how store.Change, patch object) error {
	return c.change(r, how, func(shown object) (object, error) {
		if record, ok := r.State.Now().Get(c.kind, r.name); !ok {
			return nil, c.missing(r)
		} else if record.Err != nil {
			return nil, conflict("%q cannot be amended: %v.", r.name, record.Err)
		}
		return merge(shown, patch), nil
	})
}

func (c collection) remove(r *request) (any, error) {
	err := r.State.Change(r.ctx, r.Config(), r.caller.ID, store.Change{Kind: c.kind, Name: r.name})
	if errors.Is(err, store.ErrNotFound) {
		if _, ok := r.Config().Written(c.kind)[r.name]; ok {
			return nil, state.ErrDeclared
		}
		return nil, c.missing(r)
	}
	return nil, err
}

// answer returns the item after a change.
func (c collection) answer(r *request, err error) (any, error) {
	if err != nil {
		return nil, err
	}
	if items := c.items(r, r.name); c.settle != nil && len(items) > 0 {
		c.settle(r, items[0])
	}
	if items := c.items(r, r.name); len(items) > 0 {
		return items[0], nil
	}
	return object{"name": r.name}, nil // it was stored, whatever has happened since
}

// maxTries bounds how often a change starts over because another came between.
const maxTries = 16

// change stores what edit makes of the item as it is shown.
func (c collection) change(r *request, how store.Change, edit func(shown object) (object, error)) error {
	switch {
	case c.kind == config.Grants && !moduleName().MatchString(r.name):
		return invalid("That is not a module's name.")
	case c.kind != config.Grants && !itemName().MatchString(r.name):
		return invalid("name must have 1 to 64 letters, digits, dots, dashes and underscores, and not start with a dot or a dash.")
	case c.kind != config.Grants && r.Config().Written(c.kind)[r.name] != nil:
		return state.ErrDeclared
	}
	how.Kind, how.Name, how.Versioned = c.kind, r.name, c.kind == config.Prompts
	for try := 1; ; try++ {
		next, err := c.prepare(r, how, edit)
		if err != nil {
			return err
		}
		if err = r.State.Change(r.ctx, r.Config(), r.caller.ID, next); !errors.Is(err, store.ErrConflict) || how.Expect != 0 || try == maxTries {
			return err
		}
		if err := r.State.Sync(r.ctx); err != nil {
			return err
		}
	}
}

func (c collection) prepare(r *request, next store.Change, edit func(shown object) (object, error)) (store.Change, error) {
	now := r.State.Now()
	record, exists := now.Get(c.kind, r.name)
	switch {
	case next.Expect == store.Absent && exists:
		return next, conflict("%q exists already. Change it with PUT or PATCH.", r.name)
	case next.Expect > 0 && next.Expect != record.Version:
		return next, conflict("%q has changed since version %d. Read it again.", r.name, next.Expect)
	case !exists && len(now.Of(c.kind)) >= c.most:
		return next, invalid("There are %d stored %s, which is the most. Delete some.", c.most, c.kind)
	}
	doc, err := edit(c.shown(record.Body))
	if err != nil {
		return next, err
	}
	doc = clone(doc)
	old, _ := decodeObject(record.Body) // without one, there is nothing to keep
	if err := unmask(c.kind, doc, old); err != nil {
		return next, err
	}
	// To turn on or off what a command has stored gives no new reach.
	if next.Action != "enable" && next.Action != "disable" {
		if err := cmp.Or(checkReach(r.Config().Admin, c.kind, doc), c.checkSource(r, doc)); err != nil {
			return next, err
		}
	}
	next.Expect = cmp.Or(record.Version, store.Absent)
	next.Body, err = json.Marshal(doc)
	next.Secret = HasCredentials(c.kind, next.Body)
	return next, err
}
