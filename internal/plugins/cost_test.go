package plugins

import (
	"context"
	"encoding/json"
	"errors"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// flatRate uses 1,000 tokens for each reply, which cost a dollar if the model has a price.
type flatRate struct{}

func (flatRate) Stream(_ context.Context, _ *model.Request, emit func(model.Event)) error {
	emit(model.Event{Type: model.EventText, Text: "Hello."})
	emit(model.Event{Type: model.EventUsage, Usage: model.Usage{Input: 900, Cached: 50, Output: 100}})
	emit(model.Event{Type: model.EventStop, Stop: model.StopEnd})
	return nil
}

// prompt runs the loop, and expects a denial that says phrase, or none for "".
func (r *rig) prompt(caller, name, phrase string) {
	r.Helper()
	a := agent.New(r.Context(), r.rt, agent.Options{Models: func(context.Context, string) (*agent.Model, error) {
		if name == "unpriced" {
			return &agent.Model{Provider: flatRate{}, ID: name}, nil
		}
		return &agent.Model{Provider: flatRate{}, ID: name, Price: &model.Price{Input: 1000, Output: 1000}}, nil
	}})
	result, err := a.Run(r.Context(), &agent.Request{Prompt: "Hello", Caller: caller})
	if phrase == "" {
		must(r, err)
	} else if !errors.Is(err, runtime.ErrDenied) || !strings.Contains(err.Error(), phrase) || result.Text != "" {
		r.Fatalf("got %q, %v; want a denial with %q", result.Text, err, phrase)
	}
}

// century keeps a test from running into the next period.
const century = 100 * 365 * 24 * time.Hour

func TestCostIsReported(t *testing.T) {
	r := with(t, on("cost", Cost{Period: century}), on("metrics", Metrics{}), on("cache", Cache{}))
	report := func() (c CostReport) {
		must(t, json.Unmarshal(r.call("plugins__cost", `{}`).Structured, &c))
		return c
	}
	equal(t, report().Total, Spending{})
	r.prompt("a", "big", "")
	r.prompt("b", "big", "")
	r.prompt("b", "unpriced", "")
	c, two := report(), model.Usage{Input: 1800, Cached: 100, Output: 200}
	equal(t, c.Models["big"], Spending{Requests: 2, Usage: two, Cost: 2})
	equal(t, c.Callers["b"], Spending{Requests: 2, Usage: two, Cost: 1, Unpriced: 1})
	equal(t, c.Total.Requests, 3)
	equal(t, c.Period, Budget{Cost: 2, Tokens: 3000})

	r.reload(on("metrics", Metrics{}))
	equal(t, codeOf(r.call("plugins__cost", `{}`)), "not_found")
	equal(t, codeOf(r.call("plugins__metrics", `{}`)), "")
	r.reload(on("cost", Cost{}))
	equal(t, report().Total, Spending{})
}

func TestCostBudgets(t *testing.T) {
	r := with(t, on("cost", Cost{Period: century, Budget: Budget{Cost: 3}, PerCaller: Budget{Tokens: 2000}}))
	r.prompt("a", "unpriced", "price of unpriced is not known")
	r.prompt("a", "big", "")
	r.prompt("a", "big", "")
	r.prompt("a", "big", "plugins.cost.per_caller.tokens")
	r.prompt("b", "big", "")
	r.prompt("c", "big", "plugins.cost.budget.cost")

	// What was spent still counts after an edit.
	r.reload(on("cost", Cost{Period: century, PerCaller: Budget{Cost: 2}}))
	r.prompt("a", "big", "Your budget of $2 is spent")
	r.prompt("c", "unpriced", "is not known")
	r.reload(on("cost", Cost{Period: century, Budget: Budget{Tokens: 4000}}))
	r.prompt("c", "unpriced", "")
	r.prompt("c", "unpriced", "plugins.cost.budget.tokens")
}

// spender returns a function that makes a request of a dollar, or says why it may not.
func spender(t *testing.T, s *Set, c Cost) func(name string) string {
	hook := c.plugin(s, nil).Hook
	return func(name string) string {
		e := &runtime.Event{Name: abi.EventModelBefore, Caller: name, Agent: &abi.AgentEvent{Model: name, Cost: 1}}
		v, _ := hook(t.Context(), e)
		if e.Name = abi.EventModelAfter; v.Deny == "" {
			_, _ = hook(t.Context(), e)
		}
		return v.Deny
	}
}

func TestCostBudgetsStartAgainAtMidnight(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s Set
		time.Sleep(23 * time.Hour)
		spend := spender(t, &s, Cost{Budget: Budget{Cost: 1}, PerCaller: Budget{Cost: 1}})
		equal(t, spend("a"), "")
		time.Sleep(time.Hour - time.Second)
		equal(t, strings.Contains(spend("a"), "until 2000-01-02T00:00:00Z"), true)
		time.Sleep(time.Second)
		equal(t, spend("a"), "")
		equal(t, s.costReport().Total.Cost, 2)
	})
}

func TestCostIsBounded(t *testing.T) {
	var s Set
	spend := spender(t, &s, Cost{Period: century, PerCaller: Budget{Cost: 2}})
	for i := range maxBuckets {
		equal(t, spend(strconv.Itoa(i)), "")
	}
	equal(t, strings.Contains(spend("one more"), "which is the limit"), true)
	equal(t, spend("0"), "")
	equal(t, spender(t, &s, Cost{Period: century})("one more"), "")
	c := s.costReport()
	equal(t, [...]int{len(c.Models), len(c.Callers), len(s.ledger.Load().callers)}, [...]int{maxMeasured + 1, maxMeasured + 1, maxBuckets})
	equal(t, c.Callers[others].Requests, maxBuckets-maxMeasured+1)
}
