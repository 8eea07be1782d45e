package config

import (
	"errors"
	"regexp"
	"regexp/syntax"
	"strconv"
	"strings"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/plugins"
	"github.com/forge-wasm/forge-wasm/runtime"
)

const maxAttempts = 10

func (v value) logging(common keys) (plugins.Settings, error) {
	var l plugins.Logging
	err := v.sectionWith(common, keys{"arguments": into(&l.Arguments, value.boolean)})
	return l, err
}

func (v value) metrics(common keys) (plugins.Settings, error) {
	return plugins.Metrics{}, v.section(common)
}

func (v value) costPlugin(common keys) (plugins.Settings, error) {
	var c plugins.Cost
	delete(common, "tools") // it sees requests to models, and no calls
	err := v.sectionWith(common, keys{
		"budget": into(&c.Budget, value.budget), "per_caller": into(&c.PerCaller, value.budget), "period": into(&c.Period, value.age),
	})
	return c, err
}

func (v value) budget() (b plugins.Budget, err error) {
	err = v.section(keys{"cost": into(&b.Cost, value.costLimit), "tokens": into(&b.Tokens, value.count)})
	if err == nil && b == (plugins.Budget{}) {
		err = v.keyErrorf("%s limits nothing. Write dollars, tokens or both, as in {cost: 5, tokens: 1000000}", v.name)
	}
	return b, err
}

func (v value) cache(common keys) (plugins.Settings, error) {
	var c plugins.Cache
	err := v.sectionWith(common, keys{"ttl": into(&c.TTL, value.duration), "size": into(&c.Size, value.cacheSize)})
	return c, err
}

// cacheSize refuses what could hold nothing, which is a count or a missing unit.
func (v value) cacheSize() (int64, error) {
	n, err := v.size()
	if err == nil && n <= 1000 {
		return 0, v.invalid("is too few bytes to hold results. Write a size with its unit, such as 64MiB")
	}
	return n, err
}

func (v value) truncate(common keys) (plugins.Settings, error) {
	var t plugins.Truncate
	err := v.sectionWith(common, keys{"size": into(&t.Size, value.size)})
	return t, err
}

func (v value) guard(common keys) (plugins.Settings, error) {
	var g plugins.Guard
	err := v.sectionWith(common, keys{
		"allow": func(v value) (err error) {
			if v.isNull() { // it could mean everything or nothing
				return v.mismatch(`patterns such as "fs__*", or [] to allow no tool`)
			}
			g.Allow, err = listOf(value.validPattern)(v)
			return err
		},
		"deny": into(&g.Deny, listOf(value.validPattern)),
		"redact": func(v value) error {
			kinds, err := listOf(oneOf(map[string]*bool{"cards": &g.Redact.Cards, "emails": &g.Redact.Emails}))(v)
			for _, kind := range kinds {
				*kind = true
			}
			return err
		},
		"patterns":  into(&g.Redact.Patterns, listOf(value.expression)),
		"arguments": into(&g.Arguments, value.boolean),
	})
	if err == nil && g.Arguments && g.Redact.IsZero() {
		err = v.keyErrorf("%s has arguments: true, and nothing to redact. Add redact: [cards, emails], or patterns", v.name)
	}
	return g, err
}

func (v value) expression() (*regexp.Regexp, error) {
	text, err := v.text("a regular expression in single quotes")
	if err != nil {
		return nil, err
	}
	re, err := regexp.Compile(text)
	if bad, ok := errors.AsType[*syntax.Error](err); ok { // its message would quote what a variable holds
		return nil, v.invalid("is not a regular expression: %s. Write it in RE2 syntax, in single quotes", bad.Code)
	} else if err == nil && text == "" {
		err = v.invalid("is empty. Write a regular expression")
	}
	return re, err
}

func (v value) rateLimit(common keys) (plugins.Settings, error) {
	var l plugins.RateLimit
	err := v.sectionWith(common, keys{
		"rate":        func(v value) (err error) { l.Calls, l.Per, err = v.rate(); return err },
		"burst":       into(&l.Burst, value.count),
		"concurrency": into(&l.Concurrency, value.count),
	})
	switch {
	case err != nil:
	case l.Calls == 0 && l.Burst > 0:
		err = v.keyErrorf("%s has a burst and no rate. Add one, such as rate: 60/m", v.name)
	case l.Calls == 0 && l.Concurrency == 0:
		err = v.keyErrorf("%s limits nothing. Add a rate, such as rate: 60/m, or a concurrency", v.name)
	}
	return l, err
}

var periods = map[string]string{
	"s": "1s", "sec": "1s", "second": "1s", "m": "1m", "min": "1m", "minute": "1m", "h": "1h", "hour": "1h", "d": "24h", "day": "24h",
}

func (v value) rate() (int, time.Duration, error) {
	const want = "calls and a period, such as 10/s, 60/m, 1000/h or 5/30s"
	text, err := v.text(want)
	if err != nil {
		return 0, 0, err
	}
	count, period, _ := strings.Cut(strings.ToLower(text), "/")
	if period = strings.TrimSpace(period); periods[period] != "" {
		period = periods[period]
	}
	calls, badCount := strconv.ParseInt(strings.TrimSpace(count), 10, 32)
	per, badPeriod := time.ParseDuration(spacedUnit().ReplaceAllString(period, "$1"))
	if badCount != nil || badPeriod != nil || calls <= 0 || per <= 0 {
		return 0, 0, v.invalid("is not a rate. Write %s", want)
	}
	return int(calls), per, nil
}

func (v value) retry(common keys) (plugins.Settings, error) {
	var r plugins.Retry
	transient := map[string]runtime.Code{}
	for _, code := range []runtime.Code{runtime.ErrBusy, runtime.ErrUnavailable, runtime.ErrTimeout, runtime.ErrRateLimited} {
		transient[string(code)] = code
	}
	err := v.sectionWith(common, keys{
		"attempts": func(v value) (err error) {
			if r.Attempts, err = v.count(); r.Attempts > maxAttempts {
				return v.invalid("is too many. Write %d or fewer", maxAttempts)
			}
			return err
		},
		"backoff":     into(&r.Backoff, value.duration),
		"max_backoff": into(&r.MaxBackoff, value.duration),
		"codes":       into(&r.Codes, listOf(oneOf(transient))),
	})
	return r, err
}
