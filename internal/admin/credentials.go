package admin

import (
	"cmp"
	"encoding/json"
	"maps"
	"net/url"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

// masked is what a credential reads as.
const masked = "********"

// credentials says where the bodies of a kind have them, by the dotted paths of [visit].
type credentials struct {
	// values are secret as a whole, and urls and args in part.
	values, urls, args []string
	// targets say where the credentials go. Of origins, only the hosts count.
	targets, origins []string
}

func authAt(prefix string) []string {
	return []string{prefix + "headers", prefix + "auth.bearer", prefix + "auth.basic", prefix + "auth.oauth.client_secret"}
}

var credentialsOf = map[string]credentials{
	config.Backends: {
		values: append(authAt(""), "env"), urls: []string{"url", "auth.oauth.token_url"}, args: []string{"args"},
		targets: []string{"url", "command", "args", "cwd", "auth.oauth.token_url"},
	},
	config.REST: {
		values:  slices.Concat(authAt(""), authAt("tools.*."), []string{"query", "security"}),
		urls:    []string{"base_url", "openapi", "tools.*.url", "functions.url", "functions.from", "auth.oauth.token_url", "tools.*.auth.oauth.token_url"},
		targets: []string{"base_url", "openapi", "variables", "functions.url", "functions.from", "auth.oauth.token_url", "tools.*.auth.oauth.token_url"},
		origins: []string{"tools.*.url"},
	},
	config.Plugins: {values: []string{"config"}},
	config.SearchSettings: {
		values: []string{"embedder.api_key!"}, urls: []string{"embedder.url"}, targets: []string{"embedder.url", "embedder.provider"},
	},
}

// HasCredentials reports whether a body must be encrypted at rest.
func HasCredentials(kind string, body []byte) bool {
	doc, err := decodeObject(body)
	// No rule tells every secret among a program's arguments.
	return err != nil && len(body) > 0 || len(mask(kind, doc)) > 0 || kind == config.Backends && doc["args"] != nil
}

// visit replaces each scalar at or below a dotted path, in which * is any key. A path
// that ends in ! does not go below. at names the scalar's place in doc.
func visit(doc object, paths []string, fn func(at string, v any) any) {
	var walk func(v any, at string, path []string, below bool) any
	walk = func(v any, at string, path []string, below bool) any {
		switch v := v.(type) {
		case nil:
		case object:
			for _, key := range slices.Sorted(maps.Keys(v)) {
				if len(path) == 0 && below || len(path) > 0 && (path[0] == "*" || path[0] == key) {
					v[key] = walk(v[key], at+"/"+url.PathEscape(key), path[min(1, len(path)):], below)
				}
			}
		case []any:
			for i := range v {
				v[i] = walk(v[i], at+"/"+strconv.Itoa(i), path, below)
			}
		default:
			if len(path) == 0 {
				return fn(at, v)
			}
		}
		return v
	}
	for _, path := range paths {
		path, here := strings.CutSuffix(path, "!")
		walk(doc, "", strings.Split(path, "."), !here)
	}
}

// hidden is a scalar that holds credentials.
type hidden struct {
	value any
	shown string
	// secrets are the parts of value that are not shown.
	secrets []string
}

var (
	secretFlag = lazy.Regexp(`(?i)^-*[\w-]*(key|token|secret|pass|auth|header|credential)[\w-]*([=:]|$)`)
	// keyLike is a segment of a path that is too long and too mixed to be a word.
	keyLike = lazy.Regexp(`^[\w=+~:-]{20,}$`)
)

// mask hides the credentials in doc, and returns them by place.
func mask(kind string, doc object) map[string]hidden {
	c, found := credentialsOf[kind], map[string]hidden{}
	hide := func(at string, v any, shown string, secrets []string) any {
		if len(secrets) == 0 {
			return v
		}
		found[at] = hidden{v, shown, secrets}
		return shown
	}
	visit(doc, c.values, func(at string, v any) any { return hide(at, v, masked, []string{text(v)}) })
	visit(doc, c.urls, func(at string, v any) any {
		shown, secrets := maskURL(text(v))
		return hide(at, v, shown, secrets)
	})
	afterFlag := false
	visit(doc, c.args, func(at string, v any) any {
		arg, isValue := text(v), afterFlag
		flag := secretFlag().FindString(arg)
		afterFlag = flag == arg && strings.HasPrefix(arg, "-")
		switch {
		case isValue:
			return hide(at, v, masked, []string{arg})
		case flag != "" && flag != arg:
			return hide(at, v, flag+masked, []string{arg[len(flag):]})
		}
		shown, secrets := maskURL(arg)
		return hide(at, v, shown, secrets)
	})
	return found
}

// maskURL hides a URL's user, the values of its query, its fragment, and segments that
// look like keys. It keeps a template's {names}, and so does not parse it as a URL.
func maskURL(u string) (shown string, secrets []string) {
	hide := func(part string) string {
		if part == "" || strings.HasPrefix(part, "{") && strings.IndexByte(part, '}') == len(part)-1 {
			return part
		}
		secrets = append(secrets, part)
		return masked
	}
	u, fragment, hasFragment := strings.Cut(u, "#")
	u, query, hasQuery := strings.Cut(u, "?")
	if scheme, rest, ok := strings.Cut(u, "://"); ok || strings.HasPrefix(u, "/") {
		if scheme += "://"; !ok {
			scheme, rest = "", u
		}
		segments := strings.Split(rest, "/")
		if i := strings.LastIndexByte(segments[0], '@'); i >= 0 {
			segments[0] = hide(segments[0][:i]) + segments[0][i:]
		}
		for i, segment := range segments[1:] {
			if keyLike().MatchString(segment) && strings.ContainsAny(segment, "0123456789") {
				segments[i+1] = hide(segment)
			}
		}
		u = scheme + strings.Join(segments, "/")
	}
	if hasQuery {
		pairs := strings.Split(query, "&")
		for i, pair := range pairs {
			if name, value, ok := strings.Cut(pair, "="); ok {
				pairs[i] = name + "=" + hide(value)
			} else {
				pairs[i] = hide(pair)
			}
		}
		u += "?" + strings.Join(pairs, "&")
	}
	if hasFragment {
		u += "#" + hide(fragment)
	}
	return u, secrets
}

// unmask puts the credentials of old where doc has them masked. It refuses to send them
// anywhere new, which would be a way to read them.
func unmask(kind string, doc, old object) (err error) {
	c, had, kept := credentialsOf[kind], mask(kind, clone(old)), false
	visit(doc, slices.Concat(c.values, c.urls, c.args), func(at string, v any) any {
		if !strings.Contains(text(v), masked) {
			return v
		} else if h, ok := had[at]; ok && h.shown == v {
			kept = true
			return h.value
		}
		err = invalid("%s is masked, and there is no such credential to keep. Send its value.", strings.ReplaceAll(at[1:], "/", "."))
		return v
	})
	if err == nil && kept && !c.sameTargets(doc, old) {
		err = invalid("The URL or the command changes, so the stored credentials are not kept. Send them again, or remove them.")
	}
	return err
}

func (c credentials) sameTargets(doc, old object) bool {
	read := func(doc object) (targets object, origins []string) {
		targets = object{}
		visit(doc, c.targets, func(at string, v any) any { targets[at] = v; return v })
		visit(doc, c.origins, func(_ string, v any) any {
			// A path alone stays under base_url.
			if u := text(v); !strings.HasPrefix(u, "/") || strings.HasPrefix(u, "//") {
				parts := strings.SplitN(u, "/", 4)
				origins = append(origins, strings.Join(parts[:min(3, len(parts))], "/"))
			}
			return v
		})
		return targets, origins
	}
	targets, origins := read(doc)
	oldTargets, oldOrigins := read(old)
	return reflect.DeepEqual(targets, oldTargets) && !slices.ContainsFunc(origins, func(o string) bool { return !slices.Contains(oldOrigins, o) })
}

// minSecret keeps such values as "1" and "true" from being cut out of messages.
const minSecret = 5

// scrubber takes credentials out of messages, which may quote a setting or a server.
type scrubber []string

func (s *scrubber) add(kind string, doc object) {
	for _, h := range mask(kind, clone(doc)) {
		for _, secret := range h.secrets {
			// The scheme is not the secret of "Bearer TOKEN", and messages cut what they quote.
			_, token, _ := strings.Cut(secret, " ")
			plain, _ := url.QueryUnescape(secret)
			for _, form := range []string{secret, token, plain, strings.Trim(strconv.Quote(secret), `"`), secret[:min(len(secret), 80)]} {
				if len(form) >= minSecret {
					*s = append(*s, form)
				}
			}
		}
	}
}

func (s scrubber) clean(message string) string {
	for _, secret := range slices.SortedFunc(slices.Values(s), func(a, b string) int { return cmp.Compare(len(b), len(a)) }) {
		message = strings.ReplaceAll(message, secret, masked)
	}
	return message
}

// scrubber knows the stored credentials, and what the file's servers have from variables.
func (a *API) scrubber() (s scrubber) {
	for _, r := range a.State.Now().Records {
		if doc, err := decodeObject(r.Body); r.Secret && err == nil {
			s.add(r.Kind, doc)
		}
	}
	for _, server := range a.Config().Servers {
		auth := object{"bearer": server.Auth.Bearer}
		if b := server.Auth.Basic; b != nil {
			auth["basic"] = b.Password
		}
		if o := server.Auth.OAuth; o != nil {
			auth["oauth"] = object{"client_secret": o.ClientSecret}
		}
		s.add(config.Backends, object{"url": server.URLs, "args": server.Args, "env": server.Env, "headers": server.Auth.Headers, "auth": auth})
	}
	return s
}

func text(v any) string {
	if s, ok := v.(string); ok {
		return s
	}
	data, _ := json.Marshal(v) // it came from JSON
	return string(data)
}
