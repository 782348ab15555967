package conformance

import (
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/fault"
	"github.com/pysync/pysync/internal/check/portsearch"
	"github.com/pysync/pysync/internal/check/program"
)

// blame names the finding of each result. In a program with several kinds of lock, that is
// put down to one that fails in the same way by itself, unless the program's own kind does.
func blame(results []*portsearch.Result) map[*portsearch.Result]sign {
	signs, alone := map[*portsearch.Result]sign{}, map[sign]bool{}
	for _, result := range results {
		if signs[result] = signIn(result); len(kindsIn(result.Program)) == 1 {
			alone[signs[result]] = true
		}
	}
	for result, s := range signs {
		for _, kind := range kindsIn(result.Program) {
			if other := (sign{kind, s.symptom}); !alone[s] && alone[other] {
				signs[result] = other
				break
			}
		}
	}
	return signs
}

// kindsIn returns the kinds of lock that p uses. Sections count as one with all that they meet.
func kindsIn(p *program.Program) (kinds []string) {
	if p.Attached {
		return []string{familyOf(p)}
	}
	for _, o := range p.Objects() {
		kinds = append(kinds, kindNames[featureOf(o)])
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

// signIn names what a search has found.
func signIn(result *portsearch.Result) sign {
	f, s := result.Finding, sign{familyOf(result.Program), wrongResult}
	switch {
	case f.Class() == fault.Difference:
		return differenceIn(result)
	case strings.HasPrefix(result.Program.Name, "misuse/"):
		s.symptom = unguarded
	case f.Class() == fault.Crash, f.Promise() == fault.NoPanic:
		s.symptom = panicked
	case f.Kind == fault.Deadlock:
		s.symptom = lostWakeUp
	case f.Kind == fault.Livelock:
		s.symptom = hang
	case f.Promise() == fault.Exclusion:
		s.symptom = exclusion
	}
	return s
}

func differenceIn(result *portsearch.Result) sign {
	const parkedBit = 2
	p, ours, theirs := result.Program, result.Outcome, result.Nearest
	s := sign{familyOf(p), wrongWord}
	for t, calls := range p.Threads {
		for i, c := range calls {
			switch a, b := ours.Results[t][i], theirs.Results[t][i]; {
			case a == b:
			case c.Op == program.Unpark && a|1 == b:
				s.symptom = moreWaiters
			default:
				return sign{s.kind, wrongResult}
			}
		}
	}
	for i, o := range p.Objects() {
		if ours.Words[i]^theirs.Words[i] == parkedBit && s.symptom == wrongWord && o.Kind() <= program.KindRW {
			s.symptom = map[bool]symptom{false: parkedMissing, true: parkedExtra}[ours.Words[i]&parkedBit != 0]
		}
	}
	return s
}
