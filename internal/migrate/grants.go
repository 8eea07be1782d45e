package migrate

import (
	"fmt"
	"math/big"
	"net/netip"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/capability/egress"
	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

// hostPatterns carries Extism's globs, which are matched against a host name alone.
func (c *converter) hostPatterns(m *module, list config.Node) {
	for _, n := range list.Items() {
		host, ok := c.text(n)
		if _, err := netip.ParseAddr(host); ok && err != nil && strings.ContainsAny(host, ":/") && !strings.Contains(host, "${") {
			c.drop(n, "it has a scheme, a port or a range, so it matched no host there. Add the host to allow.net if the module needs it")
		} else if ok {
			c.host(m, n, host)
		}
	}
}

func (c *converter) host(m *module, n config.Node, host string) {
	if _, err := egress.ParseRules([]string{host}); err != nil || strings.Contains(host, "${") {
		c.drop(n, "allow.net takes only a name, *.name, *, an address or a range. List the hosts there")
		return
	}
	switch strings.ToLower(strings.TrimSuffix(host, ".")) {
	case "localhost":
		c.note(n, "wider here: localhost also grants 127.0.0.0/8 and ::1.")
	case "*":
		c.note(n, "narrower here: * grants public addresses only. Add any private one to allow.net.")
	}
	m.Allow.Net = append(m.Allow.Net, quoted(host))
}

// absolute resolves a path against the folder of the file.
func (c *converter) absolute(host string) string {
	if filepath.IsAbs(host) || path.IsAbs(host) {
		return filepath.Clean(host)
	}
	return filepath.Join(filepath.Dir(c.path), host)
}

func (c *converter) dir(m *module, n config.Node, host, guest string, write bool) {
	switch both := host + guest; {
	case strings.TrimSpace(host) == "" || plain(both) != both:
		c.drop(n, "it is not a usable path")
		return
	case strings.Contains(both, "${"):
		c.drop(n, "it has a variable, so the folder is not known. Add it to allow.dirs")
		return
	case !filepath.IsAbs(host) && !path.IsAbs(host):
		c.note(n, "the path is relative, and is taken to start at the folder of this file. Check it in allow.dirs.")
	}
	d := dir{literal(c.absolute(host)), quoted(path.Join("/", filepath.ToSlash(strings.TrimSpace(guest)))), write}
	if slices.ContainsFunc(m.Allow.Dirs, func(other dir) bool { return other.Guest == d.Guest }) {
		c.drop(n, "an earlier folder has the same path in the module")
		return
	}
	m.Allow.Dirs = append(m.Allow.Dirs, d)
}

var quantity = lazy.Regexp(`^([0-9]{1,20}(?:\.[0-9]{1,20})?) *(?:([kmgt])(i?))?(b?)$`)

// amount reads a number with a unit such as MB or Mi. A bare number counts bare each.
func (c *converter) amount(n config.Node, bare int64) (int64, bool) {
	text, ok := c.text(n)
	parts := quantity().FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
	if !ok {
		return 0, false
	} else if parts == nil {
		c.drop(n, "it is not an amount. The default limit applies, and may be higher")
		return 0, false
	}
	unit := bare
	if parts[2]+parts[4] != "" {
		unit = 1
		for range strings.IndexAny("kmgt", parts[2]) + 1 {
			unit *= map[string]int64{"": 1000, "i": 1024}[parts[3]]
		}
	}
	number, _ := new(big.Rat).SetString(parts[1])
	total, _ := number.Mul(number, big.NewRat(unit, 1)).Float64()
	if total < 1 {
		c.drop(n, "no limit can be zero or off here. The default applies")
	}
	// The cap keeps milliseconds within a duration.
	return int64(min(total, 1<<42)), total >= 1
}

func (c *converter) memory(m *module, n config.Node, bare int64) {
	if bytes, ok := c.amount(n, bare); ok {
		fitted := min(max(bytes, 64<<10), 2<<30)
		if m.Limits["memory"] = size(fitted); fitted != bytes {
			c.note(n, "changed to %s, because the limit is from 64KiB to 2GiB here.", size(fitted))
		}
	}
}

func size(bytes int64) string {
	for i, unit := range []string{"GiB", "MiB", "KiB"} {
		if each := int64(1) << (30 - 10*i); bytes%each == 0 {
			return fmt.Sprint(bytes/each, unit)
		}
	}
	return fmt.Sprint(bytes, "B")
}
