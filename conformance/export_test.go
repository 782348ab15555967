package conformance

import (
	"context"
	"fmt"
	"slices"
)

// Scenario runs one scenario on port alone.
func Scenario(port Port, name string) Result {
	turn.Lock()
	defer turn.Unlock()
	sc := scenarios[slices.IndexFunc(scenarios, func(sc *scenario) bool { return sc.name == name })]
	opts, _ := Options{}.complete()
	result, _ := sc.check(newSide(port, opts))
	return result
}

// StepsOf counts how often the random programs use each op that they may use.
func StepsOf(ctx context.Context, opts Options) (counts map[string]int, err error) {
	turn.Lock()
	defer turn.Unlock()
	r, err := newRun(ctx, Twin(), opts)
	if err != nil {
		return nil, err
	}
	key := func(op *op) string { return op.name + " " + append(op.on.names(), "")[0] }
	counts = map[string]int{}
	for _, op := range ops {
		if op.weight > 0 {
			counts[key(op)] = 0
		}
	}
	for seed := opts.Seed; seed < opts.Seed+uint64(opts.Programs); seed++ {
		p, err := generate(r.subject, r.common, seed)
		if err != nil {
			return nil, err
		}
		if spoilt[r.subject.lot()] != nil {
			return nil, fmt.Errorf("seed %d leaves a thread waiting:\n%s", seed, sideBySide((&divergence{recording: p, saw: make([]string, len(p.entries))}).rows(), "", ""))
		}
		for _, e := range p.entries {
			counts[key(e.op)]++
		}
	}
	return counts, nil
}
