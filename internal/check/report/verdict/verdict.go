// Package verdict gathers the faults that the suite's layers meet into one finding for
// each cause, ranks them, and applies the user's waivers.
package verdict

import (
	"cmp"
	"slices"
)

// A Finding is one cause of trouble. conformance.Finding describes the fields that it shares.
type Finding struct {
	Name
	Side                 string
	Summary              string // if empty, that of its symptom
	Layer, Check, Detail string
	Clarity              Clarity // of the example in Detail
	Also                 []string
	Waived               bool
}

// Clarity says how much an example tells. The clearest of a name is kept.
type Clarity int

// An example has no trace, or the calls, or the port's own lines too.
const (
	NoTrace Clarity = iota - 1
	Calls
	Lines
)

// Fails reports whether f makes the verdict "different".
func (f Finding) Fails() bool { return f.Rank() != Information && !f.Waived }

// A Verdict is what a run has found so far.
type Verdict struct {
	Waivers      []string
	PromisesOnly bool
	Findings     []Finding

	met   []string      // the name of everything that was added
	ledTo map[Name]Name // from a wrong word to the broken promise that it led to
}

// Fails reports whether any finding does.
func (v *Verdict) Fails() bool { return slices.ContainsFunc(v.Findings, Finding.Fails) }

// Waives reports whether the user has accepted findings of that name.
func (v *Verdict) Waives(n Name) bool {
	return n.Symptom != Unfinished && slices.Contains(v.Waivers, n.String())
}

// Judges reports whether findings of that name count in this run.
func (v *Verdict) Judges(n Name) bool { return !v.PromisesOnly || n.Rank() != Difference }

// CauseOf returns the earlier finding that explains f, if one does, and whether f is
// waived, by its own name or with that cause.
func (v *Verdict) CauseOf(f Finding) (cause *Finding, waived bool) {
	f.Waived = v.Waives(f.Name)
	for i := range v.Findings {
		g := &v.Findings[i]
		if v.explains(g, &f) && (cause == nil || g.Name == f.Name) {
			cause = g
		}
	}
	return cause, f.Waived || cause != nil && cause.Waived
}

// Add makes f a finding, or part of the finding of its cause, and says whether it is waived.
func (v *Verdict) Add(f Finding) (waived bool) {
	cause, waived := v.CauseOf(f)
	f.Waived, f.Summary = v.Waives(f.Name), cmp.Or(f.Summary, symptoms[f.Symptom].summary)
	v.met = append(v.met, f.String())
	switch {
	case cause == nil:
		// An effect may have been met before its cause.
		v.Findings = slices.DeleteFunc(v.Findings, func(g Finding) bool {
			explained := g.Rank() == Promise && g.Waived == f.Waived && v.explains(&f, &g)
			if explained {
				f.absorb(&g)
			}
			return explained
		})
		v.Findings = append(v.Findings, f)
	case cause.Name == f.Name && f.Clarity > cause.Clarity:
		f.absorb(cause)
		*cause = f
	default:
		cause.absorb(&f)
	}
	return waived
}

func (f *Finding) absorb(g *Finding) {
	for _, check := range append([]string{g.Check}, g.Also...) {
		if check != "" && check != f.Check && !slices.Contains(f.Also, check) {
			f.Also = append(f.Also, check)
		}
	}
}

// LedTo notes that one run of calls showed sign, and ended in last. If that is a broken
// promise, a new wrong word of its kind of lock was the first sign of it.
func (v *Verdict) LedTo(sign, last Name) {
	known := slices.ContainsFunc(v.Findings, func(f Finding) bool { return f.Name == sign })
	_, noted := v.ledTo[sign]
	if !known && !noted && sign.Lock == last.Lock && sign.Symptom != MoreWaiters {
		if v.ledTo == nil {
			v.ledTo = map[Name]Name{}
		}
		v.ledTo[sign] = last
	}
}

// explains reports whether cause is enough to account for effect, which is then no finding
// of its own. If that is wrong, it comes to light once the cause has been mended.
func (v *Verdict) explains(cause, effect *Finding) bool {
	below := slices.Contains(BuiltOn[effect.Lock], cause.Lock)
	switch {
	case cause.Side != effect.Side:
		return false
	case cause.Name == effect.Name:
		return true
	case effect.Symptom == UncheckedCall: // which no other finding has to do with
		return false
	case cause.Rank() == Information || effect.Rank() == Information || effect.Waived && !cause.Waived:
		return false
	case v.ledTo[effect.Name] == cause.Name, below && cause.Symptom == effect.Symptom:
		return true
	case cause.Symptom == NoHandOff: // what waiters of the locks above it see depends on that
		return below && effect.Rank() == Difference
	case cause.Rank() != Promise || cause.Waived: // waiving one promise must not waive the others
		return false
	case below: // a broken lock may do anything to those above it, but seldom lets two threads in
		return effect.Rank() == Promise && effect.Symptom != Exclusion
	}
	// A lock that breaks one promise fails in many ways.
	return cause.Lock == effect.Lock && (effect.Rank() == Promise ||
		cause.Symptom == LostWakeUp && effect.Symptom == NoHandOff ||
		cause.Symptom == WrongResult && effect.Symptom == WrongWord)
}

// Conclude puts the findings that fail first, each group by rank, and returns the waivers
// that none has used.
func (v *Verdict) Conclude() (unused []string) {
	place := func(f Finding) int {
		if f.Fails() {
			return int(f.Rank())
		}
		return int(Information + f.Rank())
	}
	slices.SortStableFunc(v.Findings, func(f, g Finding) int { return place(f) - place(g) })
	for _, name := range v.Waivers {
		if !slices.Contains(v.met, name) && !slices.Contains(unused, name) {
			unused = append(unused, name)
		}
	}
	return unused
}
