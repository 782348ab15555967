package explore

import (
	"slices"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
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
func (t *task) enterOutcomes(result *passResult) {
	if t.program.FromFile() {
		t.listed = result
	}
}

// listOutcomes puts in report those that result has for p.
func listOutcomes(report *Report, p *program.Program, result *passResult) {
	// Deadlocks come first, so that a long list that is cut still shows them.
	var deadlocks, others []Outcome
	for n, r := range slices.Concat(result.Reached, result.deep) {
		if len(deadlocks) == sched.MaxOutcomes || n >= sched.MaxOutcomes && !r.Deadlock() {
			result.More = true
			continue
		}
		o := Outcome{
			Words: map[string]uint64{}, Deadlock: r.Deadlock(), Replay: schedule{p, result.sides, r.Moves}.id(),
		}
		if n < len(result.Reached) {
			o.Schedules = r.Schedules
		}
		o.Threads, o.State = p.DescribeOutcome(r.Outcome)
		for t, results := range r.Results {
			calls := []CallResult{}
			for i, result := range results {
				c := &p.Threads[t][i]
				if result != program.NotMade {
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
		if o.Deadlock {
			deadlocks = append(deadlocks, o)
		} else {
			others = append(others, o)
		}
	}
	report.Outcomes, report.MoreOutcomes, report.Preemptions = append(deadlocks, others...), result.More, result.bound
}
