package plugins

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// Cost totals what requests to models use, and denies them once a budget is spent.
type Cost struct {
	// Budget is for all callers together, and PerCaller for each.
	Budget, PerCaller Budget
	// Period is how often the budgets start again. The default is a day.
	Period time.Duration
}

// Budget has US dollars, and input and output tokens. A zero field bounds nothing.
type Budget struct {
	Cost   float64 `json:"cost"`
	Tokens int     `json:"tokens"`
}

// CostReport is what has been spent up to one moment.
type CostReport struct {
	Since   time.Time           `json:"since"`
	Total   Spending            `json:"total"`
	Models  map[string]Spending `json:"models"`
	Callers map[string]Spending `json:"callers"`
	// Period is what counts against the budget for all, until Resets.
	Period Budget    `json:"period"`
	Resets time.Time `json:"resets"`
}

// Spending is a part of a [CostReport].
type Spending struct {
	Requests int64       `json:"requests"`
	Usage    model.Usage `json:"usage"`
	// Cost leaves out the Unpriced requests, whose model has no known price.
	Cost     float64 `json:"cost"`
	Unpriced int64   `json:"unpriced"`
}

// ledger outlasts a change of settings, or to edit a budget would forgive what was spent.
type ledger struct {
	mu     sync.Mutex
	period time.Duration
	began  time.Time
	report CostReport
	// callers is for budgets. Its keys are hashes, so that their size is bounded.
	callers map[[sha256.Size]byte]Budget
}

func (c Cost) plugin(s *Set, _ []string) runtime.Plugin {
	s.ledger.CompareAndSwap(nil, &ledger{report: CostReport{Since: time.Now(), Models: map[string]Spending{}, Callers: map[string]Spending{}}})
	l := s.ledger.Load()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.period = cmp.Or(c.Period, 24*time.Hour)
	return runtime.Plugin{
		Events: []string{abi.EventModelBefore, abi.EventModelAfter}, Priority: recordPriority,
		Hook: func(_ context.Context, e *runtime.Event) (v runtime.Verdict, _ error) {
			l.mu.Lock()
			defer l.mu.Unlock()
			if l.advance(); e.Name == abi.EventModelBefore {
				v.Deny = l.refusal(c, e)
			} else {
				l.record(e)
			}
			return v, nil
		},
	}
}

// advance starts a new period if it is time. A clock that is set back starts none.
func (l *ledger) advance() {
	began := time.Now().UTC().Truncate(l.period)
	if began.After(l.began) {
		l.began, l.report.Period, l.callers = began, Budget{}, map[[sha256.Size]byte]Budget{}
	}
	l.report.Resets = l.began.Truncate(l.period).Add(l.period)
}

func (l *ledger) refusal(c Cost, e *runtime.Event) string {
	if e.Agent.Unpriced && c.Budget.Cost+c.PerCaller.Cost > 0 {
		return fmt.Sprintf("There is a budget in dollars, and the price of %.200s is not known. Give the model a price under providers in forge.yaml.", e.Agent.Model)
	}
	key := sha256.Sum256([]byte(e.Caller))
	own, known := l.callers[key]
	if why := cmp.Or(l.over(c.Budget, l.report.Period, "The", "budget"), l.over(c.PerCaller, own, "Your", "per_caller")); why != "" || c.PerCaller == (Budget{}) {
		return why
	}
	if !known && len(l.callers) >= maxBuckets { // to forget a caller would lift its budget
		return fmt.Sprintf("The budgets of %d callers are in use, which is the limit. Try again after %s.", maxBuckets, l.report.Resets.Format(time.RFC3339))
	}
	l.callers[key] = own
	return ""
}

func (l *ledger) over(limit, spent Budget, whose, setting string) string {
	var amount, key string
	switch {
	case limit.Cost > 0 && spent.Cost >= limit.Cost:
		amount, key = fmt.Sprintf("$%g", limit.Cost), "cost"
	case limit.Tokens > 0 && spent.Tokens >= limit.Tokens:
		amount, key = fmt.Sprintf("%d tokens", limit.Tokens), "tokens"
	default:
		return ""
	}
	return fmt.Sprintf("%s budget of %s is spent until %s. To allow more, raise plugins.cost.%s.%s in forge.yaml.",
		whose, amount, l.report.Resets.Format(time.RFC3339), setting, key)
}

func (l *ledger) record(e *runtime.Event) {
	l.report.Total = l.report.Total.plus(e.Agent)
	addTo(l.report.Models, e.Agent.Model, e.Agent)
	addTo(l.report.Callers, e.Caller, e.Agent)
	l.report.Period = l.report.Period.plus(e.Agent)
	key := sha256.Sum256([]byte(e.Caller))
	if own, known := l.callers[key]; known || len(l.callers) < maxBuckets {
		l.callers[key] = own.plus(e.Agent)
	}
}

func (b Budget) plus(e *abi.AgentEvent) Budget {
	return Budget{b.Cost + e.Cost, b.Tokens + e.Usage.Input + e.Usage.Output}
}

func (s Spending) plus(e *abi.AgentEvent) Spending {
	if e.Unpriced {
		s.Unpriced++
	}
	return Spending{s.Requests + 1, s.Usage.Plus(e.Usage), s.Cost + e.Cost, s.Unpriced}
}

func addTo(all map[string]Spending, name string, e *abi.AgentEvent) {
	name = fmt.Sprintf("%.200s", name)
	if _, known := all[name]; !known && len(all) >= maxMeasured {
		name = others
	}
	all[name] = all[name].plus(e)
}

// costReport returns a copy of the figures. It is empty while the plugin is off.
func (s *Set) costReport() CostReport {
	l := s.ledger.Load()
	if l == nil {
		return CostReport{}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.advance()
	r := l.report
	r.Models, r.Callers = maps.Clone(r.Models), maps.Clone(r.Callers)
	return r
}
