package explore

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/common/cbuild"
	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/common/tree"
	"github.com/pysync/pysync/internal/check/lockstep/patch"
)

// This file compares two trees of C: Options.Source, the new one, and Options.Base.
// They run in lock-step first. Where that stops at anything, each runs the program
// by itself, and their faults and outcomes are compared.

// A Base is the part of a Report that only a comparison of two trees has.
type Base struct {
	Release string `json:"release"`
	Source  string `json:"source"`
	Follows string `json:"follows"` // the version that it behaves as

	// Alone counts the programs that each tree then ran by itself.
	Alone Count `json:"alone"`
	// Shared has the faults of both trees, which are no difference between them.
	Shared []*Finding `json:"shared"`
	// Unreached has the changed lines of which the search shows nothing.
	Unreached []patch.Line `json:"unreached"`
}

// baseTree is what a search keeps for a comparison.
type baseTree struct {
	coverage  *patch.Coverage
	elsewhere []patch.Line // the changes to files that are not built

	// These are under search.mu.
	ran       map[int]bool // the probes
	alone     Count
	shared    map[string]*group
	changed   map[string]bool // the programs in which faults or outcomes differ
	unmatched []unmatchedOutcomes

	faults          []*sched.Finding // of either tree by itself
	unmatchedFaults []treeFault
}

// prepareBase puts a probe at each statement in which the trees differ.
func (s *search) prepareBase(ctx context.Context, variants []variant) (err error) {
	source, base := s.trees[0], s.trees[1]
	s.base = &baseTree{
		coverage: patch.New(source.Files, base.Files),
		shared:   map[string]*group{}, changed: map[string]bool{}, ran: map[int]bool{},
	}
	// A process loads a path only once, so the flag gives even the same text a build of its own.
	base.flags = append([]string{"-DPYSYNC_BASE"}, base.flags...)
	if s.Replay != "" || maps.EqualFunc(source.Files, base.Files, bytes.Equal) {
		variants = nil
	}
	for _, v := range variants {
		var units [2][]byte
		for i, t := range s.trees {
			units[i], err = cbuild.Preprocess(ctx, t.spec(ctx, v))
			if err != nil {
				return err
			}
		}
		units, err = s.base.coverage.Instrument(units)
		if err != nil {
			return err
		}
		source.texts[v], base.texts[v] = units[0], units[1]
	}
	s.base.elsewhere, err = patch.Elsewhere(s.Source, s.Base, tree.Names())
	return err
}

// basePasses hold two trees to each other.
func (t *task) basePasses() []pass {
	return []pass{
		{t.inLockStep, 0, t.bounded, t.enterTrees},
		{t.deeper, 0, t.deepInLockStep, t.enterTrees},
		// In lock-step a fault may be blamed on one tree only because that runs first.
		{t.stopped, program.C, t.withOutcomes, t.enterOutcomes},
		{t.stopped, program.Base, t.withOutcomes, t.compareTrees},
		{t.treesUnderOrders, program.Ordered, t.faultsOnly, nil},
		{t.treesUnderOrders, program.BaseOrdered, t.faultsOnly, t.compareOrders},
	}
}

func (t *task) stopped() bool              { return t.inLockStep() && len(t.results[program.Trees].findings) > 0 }
func (t *task) treesUnderOrders() bool     { return t.report.Orders != nil }
func (t *task) withOutcomes() []sched.Plan { return append(t.first(0, true), t.deep(true)...) }

func (t *task) enterTrees(r *passResult) {
	r.Complete = r.Complete && !t.stopped()
	t.enter(r)
}

// compareTrees judges what each tree has done by itself.
func (t *task) compareTrees(inBase *passResult) {
	if t.ctx.Err() != nil {
		return // a fault that the base has had no time to show is not the new tree's own
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	inNew, report := t.results[program.C], t.report
	report.Finished = inNew.Complete && inBase.Complete && !inNew.More && !inBase.More
	report.States = max(inNew.every.States, inBase.every.States)
	report.RandomSchedules = inNew.sampled + inBase.sampled
	report.EverySchedule, report.LooseClock = "", false
	if inNew.every.Complete && inBase.every.Complete {
		report.EverySchedule = program.Trees.String()
	}
	if len(inNew.findings)+len(inBase.findings) > 0 {
		report.Orders = nil // which would only find the same again
	}
	if !t.program.IsRandom() {
		t.base.alone.add(inNew.schedules+inBase.schedules, report.Finished)
	}
	// Outcomes that differ beside a fault of one tree only would say nothing new.
	sameFaults := t.compareFaults(inNew, inBase)
	if sameFaults && report.Finished {
		t.noteUnmatched(inNew, inBase)
		t.noteUnmatched(inBase, inNew)
	}
}

// noteUnmatched keeps for later the outcomes that one tree has and the other lacks.
func (t *task) noteUnmatched(has, lacks *passResult) {
	// An outcome from past the bound counts only if the other tree has been searched in full.
	reached := has.Reached
	if lacks.every.Complete {
		reached = slices.Concat(reached, has.deep)
	}
	missing := sched.Without(reached, slices.Concat(lacks.Reached, lacks.deep))
	var first *sched.Finding // the shortest difference
	for _, f := range t.findings {
		if isDifference(f) && (first == nil || f.Shorter(first)) {
			first = f
		}
	}
	if first != nil && len(missing) > 0 {
		t.base.unmatched = append(t.base.unmatched, unmatchedOutcomes{t, first.Site, has.sides, lacks, missing})
	}
}

func (t *task) compareOrders(inBase *passResult) {
	if t.ctx.Err() != nil {
		return
	}
	inNew := t.results[program.Ordered]
	t.update(func() { t.compareFaults(inNew, inBase) })
	inBase.Complete = inBase.Complete && inNew.Complete
	inBase.schedules += inNew.schedules
	t.enterOrders(inBase)
}

// has reports whether r has that fault. Faults go by their kind, since lines move.
func (r *passResult) has(f *sched.Finding) bool {
	return slices.ContainsFunc(r.findings, func(g *sched.Finding) bool { return g.Same(f.Fault) })
}

// compareFaults makes a finding of each fault that only one tree has, and reports
// whether there was none. The caller holds search.mu.
func (t *task) compareFaults(inNew, inBase *passResult) (same bool) {
	same = true
	compare := func(own, other *passResult) {
		for _, f := range own.findings {
			t.base.faults = append(t.base.faults, f)
			if other.has(f) {
				if own == inNew {
					addTo(t.base.shared, t.program, f)
				}
				continue
			}
			same = false
			searchedAsFar := other.every.Complete || !t.program.IsRandom() && f.Preemptions <= other.bound
			if searchedAsFar || t.shrunk {
				t.base.changed[t.program.Name] = true
				addTo(t.groups, t.program, f)
			} else {
				t.base.unmatchedFaults = append(t.base.unmatchedFaults, treeFault{t.program, f})
			}
		}
	}
	compare(inNew, inBase)
	compare(inBase, inNew)
	return same
}

// A treeFault is one that a tree has shown past the bound, and the other perhaps only by chance not.
type treeFault struct {
	program *program.Program
	*sched.Finding
}

// settleFaults makes findings of those that the other tree has shown in no program.
func (s *search) settleFaults() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range s.base.unmatchedFaults {
		inOtherTree := func(g *sched.Finding) bool { return g.Same(f.Fault) && g.Blames != f.Blames }
		if !slices.ContainsFunc(s.base.faults, inOtherTree) {
			addTo(s.groups, f.program, f.Finding)
			s.base.changed[f.program.Name] = true
		}
	}
}

// unmatchedOutcomes are those of a program that one tree reached and the other did not.
// The other may only need more preemptions to get there.
type unmatchedOutcomes struct {
	*task
	site    string // of the program's shortest difference
	has     program.Sides
	lacks   *passResult
	missing []*sched.Reached
}

// settleOutcomes makes findings of the outcomes that a longer search does not reach
// either. One finding stands for each difference and tree, from the cheapest
// program, so this runs in one lane and in a fixed order.
func (s *search) settleOutcomes() (err error) {
	slices.SortFunc(s.base.unmatched, func(a, b unmatchedOutcomes) int {
		return cmp.Or(cmp.Compare(a.lacks.schedules, b.lacks.schedules),
			comparePrograms(a.program, b.program), cmp.Compare(a.has, b.has))
	})
	settled := map[string]bool{}
	for _, u := range s.base.unmatched {
		key := fmt.Sprint(u.has, " ", u.site)
		if err == nil && !settled[key] {
			u.lane = s.lanes[0]
			settled[key] = u.settle()
			err = u.err
		}
		s.update(func() {
			u.report.Finished = u.report.Finished && err == nil
			s.base.changed[u.program.Name] = s.base.changed[u.program.Name] || settled[key]
		})
	}
	return err
}

// settle makes a finding of u, unless the other tree gets there after all.
func (u unmatchedOutcomes) settle() (found bool) {
	o, searched := u.unmatched(u.missing, u.lacks.sides,
		sched.Plan{Bound: u.lacks.bound + 1, Limit: cmp.Or(u.scheduleBudget(), 2_000_000)},
		sched.Plan{Bound: u.lacks.bound + 2, Limit: 200_000})
	if o == nil {
		return false
	}
	threads, words := u.program.DescribeOutcome(o.Outcome)
	for t := range threads {
		threads[t] = fmt.Sprintf("T%d: %s", t+1, threads[t])
	}
	tree, bound := program.Trees.Noun(u.lacks.sides), max(searched, sched.Bound(u.lacks.bound))
	f := o.Finding(fault.TreeOutcome.With(tree, bound, strings.Join(threads, " | "), words), u.has)
	f.Site = u.site
	u.add(u.program, f)
	return true
}

// concludeBase completes a report whose findings are in place.
func (s *search) concludeBase(ctx context.Context, report *Report, finished bool) {
	base := s.trees[1]
	report.Follows = ""
	report.Base = &Base{base.release, s.Base, base.Traits.String(), s.base.alone, s.findings(ctx, s.base.shared),
		[]patch.Line{}}
	for _, f := range report.Base.Shared {
		f.Blames = program.Trees.String()
	}
	if s.Replay != "" {
		return // one schedule cannot show that a difference does no harm
	}
	uncleared := func(name string) bool {
		finished := func(p ProgramReport) bool { return p.Name == name && p.Finished }
		return s.base.changed[name] || !slices.ContainsFunc(s.programs, finished)
	}
	harm := false
	for _, f := range report.Findings {
		harm = harm || f.Class != fault.Difference
		f.StepsOnly = f.Class == fault.Difference && !slices.ContainsFunc(f.Programs, uncleared)
	}
	switch {
	case harm || len(report.Findings) == 0:
	case finished:
		report.Result = Equivalent
	default:
		report.Result = CutShort
	}
	if finished { // or else what was not run might yet have been
		lines := append(s.base.coverage.Unreached(s.base.ran), s.base.elsewhere...)
		report.Base.Unreached = append(report.Base.Unreached, lines...)
	}
	if len(report.Base.Unreached) > 0 && report.Result != Different && !s.AllowUnreached {
		report.Result = Unreached
	}
}
