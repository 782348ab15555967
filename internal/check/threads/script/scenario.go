// Package script runs calls on real threads one at a time, and looks at a side whenever
// it has come to rest: when every thread has returned or gone to sleep. It has the named
// scenarios, which say what must be seen, and the random programs, which ask the reference.
package script

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/core/version"
)

// A Scenario is a claim about one behaviour, and the way to check it: a script,
// or else a function.
type Scenario struct {
	Name  string
	Since version.Traits // it is no scenario of a version without these
	claim string

	// A script has a line "STEP -> SEEN" for each step. See observation.show for SEEN.
	script string
	rounds int // how often to run it, if more than once

	run     func(l *lab) error
	symptom verdict.Symptom // of a complaint of run's that names none; "" means a wrong result

	needs port.Features // for a script, beyond what its steps need

	byVersion func(version.Traits) Scenario // if not nil, it gives all but the name
}

// Scenarios has them all.
var Scenarios = slices.Concat(mutexScenarios, flagScenarios, lockScenarios, parkScenarios, sectionScenarios, versionScenarios)

// A Result is what came of a scenario on one side. It has passed if both fields are empty.
type Result struct {
	Skipped  string            // why it could not run
	Findings []verdict.Finding // gravest first, all with one Detail
}

// recording returns the script, with every waiter owed a hand-off at every step.
func (sc *Scenario) recording() (r Recording, needs port.Features) {
	needs = sc.needs
	for line := range strings.Lines(strings.TrimSpace(sc.script)) {
		text, seen, _ := strings.Cut(line, "->")
		s := parseStep(text)
		s.later = true
		r.entries, needs = append(r.entries, entry{s, parseObservation(seen, s.thread)}), needs|s.needs()
	}
	r.withThreads = needs.Has(port.Sections)
	return r, needs
}

// Check runs sc, as it is in the version that s follows.
func (sc *Scenario) Check(s *port.Side, v *verdict.Verdict) (result Result) {
	if sc.byVersion != nil {
		variant := sc.byVersion(s.Follows)
		variant.Name, variant.claim = sc.Name, "in CPython "+s.Follows.String()+", "+variant.claim
		sc = &variant
	}
	r, needs := sc.recording()
	if !s.Features.Has(needs) {
		return Result{Skipped: "lacks " + strings.Join(s.Features.Lacks(needs), ", ")}
	}
	var found []*Divergence
	var err error
	for round := 0; err == nil && found == nil && round < max(sc.rounds, 1); round++ {
		if sc.run == nil {
			found, err = r.Replay(s, v)
		} else {
			err = sc.call(s, r.withThreads)
		}
	}
	add := func(name verdict.Name, seen string, clarity verdict.Clarity) {
		if !v.Judges(name) {
			return
		}
		detail := "it must hold that " + sc.claim + "\n" + seen
		result.Findings = append(result.Findings, verdict.Finding{Name: name, Check: sc.Name, Detail: detail, Clarity: clarity})
	}
	switch {
	case errors.Is(err, port.ErrNoBuckets):
		result.Skipped = err.Error()
	case err != nil:
		known := symptomError{symptom: cmp.Or(sc.symptom, verdict.WrongResult)}
		errors.As(err, &known)
		add(verdict.Name{Lock: verdict.LockIn(sc.Name), Symptom: known.symptom}, err.Error(), verdict.NoTrace)
	case found != nil:
		for _, d := range GravestFirst(found, v) {
			add(d.Name, SideBySide(found[len(found)-1].Rows(), "expected", s.Name), verdict.Calls)
		}
	}
	return result
}

func (sc *Scenario) call(s *port.Side, withThreads bool) error {
	l, err := newLab(s, withThreads)
	if err != nil {
		return err
	}
	defer l.close()
	return sc.run(l)
}

// A symptomError is a complaint of a scenario that is a function.
type symptomError struct {
	symptom verdict.Symptom
	error
}

// expectBits returns an error unless the word of each object is as given.
func (l *lab) expectBits(want uint64, objects ...program.Object) error {
	for _, o := range objects {
		if got := l.locks.Bits(o); got != want && l.side.Features.Has(port.Exact) {
			return symptomError{verdict.WrongWord, fmt.Errorf("at the end %s, not %d", cellOf(o).show(got), want)}
		}
	}
	return nil
}
