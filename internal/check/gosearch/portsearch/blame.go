package portsearch

import (
	"cmp"
	"slices"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
)

// byDetail has the broken promises, from the one that says least of its cause.
var byDetail = []verdict.Symptom{
	verdict.WrongResult, verdict.Hang, verdict.Panic, verdict.LostWakeUp, verdict.Exclusion,
}

// Failures returns the results of a port that have a finding, with its Name: causes first, and then the simplest.
// In a program with several kinds of lock, a finding is put down to one that fails in the same way by
// itself, unless the program's own kind does.
func (s *Search) Failures() (failures []*Result) {
	alone := map[verdict.Name]bool{}
	for _, r := range s.Results {
		if r.Finding != nil {
			r.Name, failures = nameIn(r), append(failures, r)
			alone[r.Name] = alone[r.Name] || len(kindsIn(r.Program)) == 1
		}
	}
	for _, r := range failures {
		for _, kind := range kindsIn(r.Program) {
			other := verdict.Name{Lock: kind, Symptom: r.Name.Symptom}
			if !alone[r.Name] && alone[other] {
				r.Name = other
			}
		}
	}
	slices.SortStableFunc(failures, func(a, b *Result) int {
		return cmp.Or(verdict.FoundationsFirst(a.Name.Lock, b.Name.Lock),
			slices.Index(byDetail, b.Name.Symptom)-slices.Index(byDetail, a.Name.Symptom),
			len(kindsIn(a.Program))-len(kindsIn(b.Program)), a.Finding.Preemptions-b.Finding.Preemptions,
			timeoutsIn(a.Program)-timeoutsIn(b.Program), a.Finding.Steps-b.Finding.Steps)
	})
	return failures
}

// FamilyOf returns the kind of lock that p is about. Any mutex beside it only disturbs that.
func FamilyOf(p *program.Program) verdict.Lock {
	if p.Attached {
		return verdict.Section
	}
	return verdict.LockOf(slices.Max(append(p.Objects(), program.None))) // a test's has none
}

// kindsIn returns the kinds of lock that p uses. Sections count as one with all that they meet.
func kindsIn(p *program.Program) (kinds []verdict.Lock) {
	if p.Attached {
		return []verdict.Lock{FamilyOf(p)}
	}
	for _, o := range p.Objects() {
		kinds = append(kinds, verdict.LockOf(o))
	}
	slices.Sort(kinds)
	return slices.Compact(kinds)
}

func timeoutsIn(p *program.Program) (n int) {
	for _, c := range slices.Concat(p.Threads...) {
		if c.Timeout > 0 {
			n++
		}
	}
	return n
}

// nameIn names what a search has found.
func nameIn(result *Result) verdict.Name {
	symptom := verdict.SymptomOf(result.Finding.Fault)
	switch {
	case result.Finding.Promise() == fault.Equivalence:
		symptom = differenceIn(result.Program, result.outcome, result.nearest)
	case verdict.LockIn(result.Program.Name) == "misuse":
		symptom = verdict.Unguarded
	}
	return verdict.Name{Lock: FamilyOf(result.Program), Symptom: symptom}
}

func differenceIn(p *program.Program, ours, theirs program.Outcome) verdict.Symptom {
	const parkedBit = 2
	symptom := verdict.WrongWord
	for t, calls := range p.Threads {
		for i, c := range calls {
			a, b := ours.Results[t][i], theirs.Results[t][i]
			switch {
			case a == b:
			case c.Op == program.Unpark && a|1 == b:
				symptom = verdict.MoreWaiters
			default:
				return verdict.WrongResult
			}
		}
	}
	for i, o := range p.Objects() {
		if ours.Words[i]^theirs.Words[i] == parkedBit && symptom == verdict.WrongWord && o.Kind() <= program.KindRW {
			symptom = verdict.ParkedMissing
			if ours.Words[i]&parkedBit != 0 {
				symptom = verdict.ParkedExtra
			}
		}
	}
	return symptom
}
