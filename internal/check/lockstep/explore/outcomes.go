package explore

import (
	"cmp"
	"slices"

	"github.com/pysync/pysync/internal/check/common/program"
)

// An Outcome is one way in which a file's program can end.
type Outcome struct {
	Threads   []string          `json:"threads"` // in words, what each thread's calls return
	Calls     [][]CallResult    `json:"calls"`   // by thread, each call that was made
	Words     map[string]uint64 `json:"words"`   // the final state word of each lock that shows one
	State     string            `json:"state"`   // the same, in words
	Deadlock  bool              `json:"deadlock"`
	Schedules uint64            `json:"schedules"` // how many within the bound end in it
	Replay    string            `json:"replay"`    // the shortest of those
}

// A CallResult is a call and what it returned, or "waits for ever".
type CallResult struct {
	Call   string `json:"call"`
	Result string `json:"result"`
}

// enterOutcomes makes those of a pass the outcomes to report, if the program is a file's.
func (t *task) enterOutcomes(result *passResult) error {
	s, p, sides := t.search, t.program, result.sides
	if !p.FromFile() {
		return nil
	}
	s.outcomes = nil
	for _, r := range slices.Concat(result.Reached, result.deep) {
		o := Outcome{Words: map[string]uint64{}, Deadlock: r.Deadlock(), Schedules: r.Schedules, Replay: schedule{p, sides, r.Moves}.id()}
		if slices.Contains(result.deep, r) {
			o.Schedules = 0
		}
		o.Threads, o.State = p.DescribeOutcome(r.Outcome)
		for t, results := range r.Results {
			calls := []CallResult{}
			for i, result := range results {
				if c := &p.Threads[t][i]; result != program.NotMade {
					calls = append(calls, CallResult{p.Show(c), c.Describe(result)})
				}
			}
			o.Calls = append(o.Calls, calls)
		}
		for i, object := range p.Objects() {
			if object.ShowsWord() {
				o.Words[p.NameOf(object)] = r.Words[i]
			}
		}
		s.outcomes = append(s.outcomes, o)
	}
	// Deadlocks come first, so that a long list that is cut still shows them.
	rank := map[bool]int{true: 0, false: 1}
	slices.SortStableFunc(s.outcomes, func(a, b Outcome) int { return cmp.Compare(rank[a.Deadlock], rank[b.Deadlock]) })
	return nil
}
