package conformance

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/gosearch/portsearch"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/check/report/render"
	"github.com/pysync/pysync/internal/check/report/verdict"
)

// byDetail has the broken promises, from the one that says least of its cause.
var byDetail = []verdict.Symptom{
	verdict.WrongResult, verdict.Hang, verdict.Panic, verdict.LostWakeUp, verdict.Exclusion,
}

// searchFindings gives the run each finding: causes first, and the simplest of a name
// with its trace.
func (r *suite) searchFindings(ctx context.Context) error {
	names, report := blame(r.session.results), r.session.page
	results := slices.DeleteFunc(slices.Clone(r.session.results), func(result *portsearch.Result) bool {
		return result.Finding == nil
	})
	slices.SortStableFunc(results, func(a, b *portsearch.Result) int {
		f, g, x, y := a.Finding, b.Finding, names[a], names[b]
		return cmp.Or(verdict.FoundationsFirst(x.Lock, y.Lock),
			slices.Index(byDetail, y.Symptom)-slices.Index(byDetail, x.Symptom),
			len(kindsIn(a.Program))-len(kindsIn(b.Program)), f.Preemptions-g.Preemptions,
			timeoutsIn(a.Program)-timeoutsIn(b.Program), f.Steps-g.Steps)
	})
	examples := map[verdict.Name]*explore.Finding{}
	for _, result := range results {
		s, name := names[result], result.Program.Name
		f := verdict.Finding{Name: s, Layer: LayerSearch, Check: name, Clarity: verdict.Lines}
		first := examples[s]
		if first != nil {
			first.Programs = append(first.Programs, name)
			r.found(f)
			continue
		}
		example, err := r.session.search.Explain(ctx, result)
		if err != nil {
			return err
		}
		var text strings.Builder
		text.WriteString(result.Finding.Summary() + "\n")
		if example.Replay != "" {
			render.Trace(&text, &example)
			fmt.Fprintf(&text, "To run it again: %s", r.session.plan.Again(r.t.Name(), example.Replay))
		}
		f.Detail = text.String() + result.Output
		r.found(f)
		examples[s] = &explore.Finding{
			Class: result.Finding.Class(), Blames: r.subject.Name, Site: result.Finding.Site,
			Summary:  s.String() + ": " + result.Finding.Summary(),
			Programs: []string{name}, Example: example,
		}
		report.Findings, r.session.names[examples[s]] = append(report.Findings, examples[s]), s
	}
	return nil
}

// blame names the finding of each result that has one. In a program with several kinds of lock, that is
// put down to one that fails in the same way by itself, unless the program's own kind does.
func blame(results []*portsearch.Result) map[*portsearch.Result]verdict.Name {
	names, alone := map[*portsearch.Result]verdict.Name{}, map[verdict.Name]bool{}
	for _, result := range results {
		if result.Finding == nil {
			continue
		}
		names[result] = nameIn(result)
		if len(kindsIn(result.Program)) == 1 {
			alone[names[result]] = true
		}
	}
	for result, s := range names {
		for _, kind := range kindsIn(result.Program) {
			other := verdict.Name{Lock: kind, Symptom: s.Symptom}
			if !alone[s] && alone[other] {
				names[result] = other
				break
			}
		}
	}
	return names
}

// kindsIn returns the kinds of lock that p uses. Sections count as one with all that they meet.
func kindsIn(p *program.Program) (kinds []verdict.Lock) {
	if p.Attached {
		return []verdict.Lock{familyOf(p)}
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
func nameIn(result *portsearch.Result) verdict.Name {
	name := verdict.Name{Lock: familyOf(result.Program), Symptom: verdict.SymptomOf(result.Finding.Fault)}
	switch {
	case result.Finding.Promise() == fault.Equivalence:
		return differenceIn(result)
	case verdict.LockIn(result.Program.Name) == "misuse":
		name.Symptom = verdict.Unguarded
	}
	return name
}

func differenceIn(result *portsearch.Result) verdict.Name {
	const parkedBit = 2
	p, ours, theirs := result.Program, result.Outcome, result.Nearest
	s := verdict.Name{Lock: familyOf(p), Symptom: verdict.WrongWord}
	for t, calls := range p.Threads {
		for i, c := range calls {
			a, b := ours.Results[t][i], theirs.Results[t][i]
			switch {
			case a == b:
			case c.Op == program.Unpark && a|1 == b:
				s.Symptom = verdict.MoreWaiters
			default:
				return verdict.Name{Lock: s.Lock, Symptom: verdict.WrongResult}
			}
		}
	}
	for i, o := range p.Objects() {
		if ours.Words[i]^theirs.Words[i] == parkedBit && s.Symptom == verdict.WrongWord && o.Kind() <= program.KindRW {
			s.Symptom = verdict.ParkedMissing
			if ours.Words[i]&parkedBit != 0 {
				s.Symptom = verdict.ParkedExtra
			}
		}
	}
	return s
}
