// Package script runs calls on real threads one at a time, and looks at a side whenever
// it has come to rest: when every thread has returned or gone to sleep. It has the named
// scenarios, which say what must be seen, and the random programs, which ask the reference.
package script

import (
	"errors"
	"slices"
	"strings"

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

	// A script has a line "CALL -> SEEN" for each call. See parseCall and observation.show.
	script string
	rounds int // how often to run it, if more than once

	run func(x *execution) error

	needs port.Features // for a script, beyond what its calls need

	byVersion func(version.Traits) Scenario // if not nil, it gives all but the name
}

// Scenarios has them all.
var Scenarios = slices.Concat(mutexScenarios, flagScenarios, lockScenarios, parkScenarios, sectionScenarios,
	versionScenarios)

// A Result is what came of a scenario on one side. It has passed if both fields are empty.
type Result struct {
	Skipped  string            // why it could not run
	Findings []verdict.Finding // gravest first, all with one Detail
}

// recording returns the script, with every waiter owed a hand-off at every call.
func (sc *Scenario) recording() (r Recording, needs port.Features) {
	needs = sc.needs
	for line := range strings.Lines(strings.TrimSpace(sc.script)) {
		text, seen, _ := strings.Cut(line, "->")
		c := parseCall(text)
		c.later = true
		r.entries, needs = append(r.entries, entry{c, parseObservation(seen, c.thread)}), needs|c.needs()
	}
	r.attached = needs.Has(port.Sections)
	for i := range r.entries {
		r.entries[i].attached = r.attached
	}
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
			err = sc.execute(s, r.attached)
		}
	}
	add := func(name verdict.Name, seen string, clarity verdict.Clarity) {
		if !v.Judges(name) {
			return
		}
		detail := "it must hold that " + sc.claim + "\n" + seen
		result.Findings = append(result.Findings, verdict.Finding{
			Name: name, Check: sc.Name, Detail: detail, Clarity: clarity,
		})
	}
	switch {
	case errors.Is(err, port.ErrNoBuckets):
		result.Skipped = err.Error()
	case err != nil:
		known := symptomError{symptom: verdict.WrongResult}
		errors.As(err, &known)
		add(verdict.Name{Lock: verdict.LockIn(sc.Name), Symptom: known.symptom}, err.Error(), verdict.NoTrace)
	case found != nil:
		for _, d := range GravestFirst(found, v) {
			add(d.Name, SideBySide(found[len(found)-1].Rows(), "expected", s.Name), verdict.Calls)
		}
	}
	return result
}

func (sc *Scenario) execute(s *port.Side, attached bool) error {
	x, err := newExecution(s, attached)
	if err != nil {
		return err
	}
	defer x.close()
	return sc.run(x)
}

// A symptomError is a complaint of a scenario that is a function. Any other error is a wrong result.
type symptomError struct {
	symptom verdict.Symptom
	error
}
