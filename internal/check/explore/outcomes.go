package explore

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/fault"
	"github.com/pysync/pysync/internal/check/program"
	"github.com/pysync/pysync/internal/check/sched"
	"github.com/pysync/pysync/internal/check/worker"
)

// An Outcome is one way in which a file's program can end.
type Outcome struct {
	Threads   []string          `json:"threads"` // in words, what each thread's calls return
	Calls     [][]CallResult    `json:"calls"`   // by thread, each call that was made
	Words     map[string]uint64 `json:"words"`   // the final state word of each lock that shows one
	State     string            `json:"state"`   // the same, in words
	Deadlock  bool              `json:"deadlock"`
	Schedules uint64            `json:"schedules"` // how many end in it
	Replay    string            `json:"replay"`    // the shortest of those
}

// A CallResult is a call and what it returned, or "waits for ever".
type CallResult struct {
	Call   string `json:"call"`
	Result string `json:"result"`
}

// taskFor returns the task that searches p. Only a file's outcomes are listed.
func taskFor(p *program.Program) worker.Task {
	if p.FromFile() {
		return worker.Outcomes
	}
	return worker.Search
}

// keepOutcomes makes reached the outcomes to report, if p is a file's.
func (s *search) keepOutcomes(p *program.Program, sides program.Sides, reached []*sched.Reached) {
	if !p.FromFile() {
		return
	}
	s.outcomes = nil
	for _, r := range reached {
		o := Outcome{Words: map[string]uint64{}, Deadlock: r.Deadlock(), Schedules: r.Schedules, Replay: schedule{p, sides, r.Moves}.id()}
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
}

// A doubt is the outcomes of a program that one tree reached and the other did not.
// The other may only need more preemptions to get there.
type doubt struct {
	index      int
	program    *program.Program
	site       string // of the program's shortest difference
	has, lacks program.Sides
	outcomes   []*sched.Reached
	cost       uint64 // the schedules of the search that missed them
}

func doubtsOf(index int, p *program.Program, site string, has, lacks solo) []doubt {
	if missing := without(has.outcomes, lacks.outcomes); len(missing) > 0 {
		return []doubt{{index, p, site, has.side, lacks.side, missing, lacks.schedules}}
	}
	return nil
}

func without(outcomes, others []*sched.Reached) []*sched.Reached {
	seen := map[string]bool{}
	for _, o := range others {
		seen[o.Key()] = true
	}
	return slices.DeleteFunc(slices.Clone(outcomes), func(o *sched.Reached) bool { return seen[o.Key()] })
}

// doubtLimits bounds the searches for a doubted outcome, which have one and two more
// preemptions than the rest.
var doubtLimits = []uint64{2_000_000, 200_000}

// settleDoubts makes findings of the outcomes that a longer search does not reach
// either. One finding stands for each difference and tree, from the cheapest
// program, so this runs in one lane and in a fixed order.
func (s *search) settleDoubts(ctx context.Context) error {
	defer func() {
		if l := s.lanes[0]; l.cmd != nil {
			l.stop() // its worker would die with ctx, and the traces are yet to come
		}
	}()
	doubts := s.base.doubts
	slices.SortFunc(doubts, func(a, b doubt) int {
		return cmp.Or(cmp.Compare(a.cost, b.cost), cmp.Compare(a.index, b.index), cmp.Compare(a.has, b.has))
	})
	settled := map[string]bool{}
	for i, d := range doubts {
		key := fmt.Sprint(d.has, " ", d.site)
		if settled[key] {
			s.update(d.index, func(*ProgramReport) { s.base.changed[d.program.Name] = true })
			continue
		}
		f, err := s.settle(ctx, d)
		if err != nil {
			for _, open := range doubts[i:] {
				s.update(open.index, func(r *ProgramReport) { r.Finished = false })
			}
			return err
		}
		if f != nil {
			s.add(d.program, f)
			s.update(d.index, func(*ProgramReport) { settled[key], s.base.changed[d.program.Name] = true, true })
		}
	}
	return nil
}

// settle returns the finding that d is, or nil if the other tree gets there after all.
func (s *search) settle(ctx context.Context, d doubt) (*sched.Finding, error) {
	missing, searched := d.outcomes, s.Preemptions
	for more, limit := range doubtLimits {
		job := s.job(worker.Outcomes, d.program, d.lacks)
		job.Bound, job.Limit = s.Preemptions+1+more, limit
		for _, o := range missing {
			job.Wanted = append(job.Wanted, o.Outcome)
		}
		reply, _, err := s.counted(ctx, s.lanes[0], job, func(*sched.Finding) {}) // faults past the bound are not sought
		if missing = without(missing, reply.Outcomes); err != nil || len(missing) == 0 {
			return nil, err
		}
		if reply.Complete {
			searched = job.Bound
		}
	}
	o := slices.MinFunc(missing, func(a, b *sched.Reached) int { return cmp.Compare(a.Steps, b.Steps) })
	threads, words := d.program.DescribeOutcome(o.Outcome)
	for t := range threads {
		threads[t] = fmt.Sprintf("T%d: %s", t+1, threads[t])
	}
	f := o.Finding(fault.TreeOutcome.With(program.Trees.Noun(d.lacks), searched, strings.Join(threads, " | "), words), d.has)
	f.Site = d.site
	return f, nil
}
