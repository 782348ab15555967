package conformance

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/core/version"
)

// A scenario is a claim about one behaviour, and the way to check it: a script,
// or else a function.
type scenario struct {
	name, claim string

	// A script has a line "STEP -> SEEN" for each step. See lab.do for SEEN.
	script string
	rounds int // how often to run it, if more than once

	run     func(l *lab) error
	symptom symptom // of a complaint of run's that names none; "" means a wrong result

	needs features // for a script, beyond what its steps need

	since     version.Traits                // it is no scenario of a version without these
	byVersion func(version.Traits) scenario // if not nil, it gives all but the name
}

var scenarios = slices.Concat(mutexScenarios, flagScenarios, lockScenarios, parkScenarios, sectionScenarios, versionScenarios)

// program returns the script, with every waiter owed a hand-off at every step.
func (sc *scenario) program() (p recording, needs features) {
	needs = sc.needs
	for line := range strings.Lines(strings.TrimSpace(sc.script)) {
		text, seen, _ := strings.Cut(line, "->")
		s := parseStep(text)
		s.later = true
		p.entries, needs = append(p.entries, entry{s, strings.TrimSpace(seen)}), needs|s.needs()
	}
	p.withThreads = needs.has(hasSections)
	return p, needs
}

// check runs sc on a side. err is why it failed, if it did.
func (sc *scenario) check(s *side) (result Result, err error) {
	sc = sc.forSide(s)
	result = Result{Scenario: sc.name, Side: s.Name, Status: Passed}
	p, needs := sc.program()
	if !s.features.has(needs) {
		result.Status, result.Detail = Skipped, "lacks "+strings.Join((needs&^s.features).names(), ", ")
		return result, nil
	}
	for round := 0; err == nil && round < max(sc.rounds, 1); round++ {
		err = sc.runOnce(s, p)
	}
	if errors.As(err, new(lacking)) || errors.Is(err, errNoBuckets) {
		result.Status, result.Detail = Skipped, err.Error()
	} else if err != nil {
		result.Status, result.Detail = Failed, "it must hold that "+sc.claim+"\n"+err.Error()
	}
	return result, err
}

func (sc *scenario) runOnce(s *side, p recording) error {
	if sc.run != nil {
		l, err := newLab(s, p.withThreads)
		if err != nil {
			return err
		}
		defer l.close()
		return sc.run(l)
	}
	found, err := replay(s, p)
	if len(found) == 0 {
		return err
	}
	return &scriptError{found, s.Name}
}

// named returns the lab's lock of that name.
func named[T any](l *lab, name string) T { return l.locks[cells[cellNamed(name)].object].(T) }

// expectBits returns an error unless each named cell's word is as given.
func (l *lab) expectBits(want uint64, names ...string) error {
	for _, name := range names {
		id := cellNamed(name)
		if got := l.locks.bitsOf(cells[id].object); got != want {
			return symptomError{wrongWord, fmt.Errorf("at the end %s, not %d", cells[id].show(got), want)}
		}
	}
	return nil
}
