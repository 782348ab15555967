package conformance

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/check/threads/rounds"
)

func raceNames() (names []string) {
	for _, race := range program.Races() {
		names = append(names, race.Name)
	}
	return names
}

// raceSides returns the subject, and a reference that is not known to be sound.
func (r *suite) raceSides() []*port.Side {
	sides := []*port.Side{r.subject}
	if r.opts.Reference != nil && !r.opts.TrustReference {
		sides = append(sides, r.reference.C)
	}
	if r.referenceIsChanged() {
		slices.Reverse(sides)
	}
	return sides
}

// racesFor returns the races that are chosen for a layer, and that s can run.
func (r *suite) racesFor(layer string, s *port.Side) (races []program.Race) {
	for _, race := range program.Races() {
		if r.chosen(layer, race.Name) && s.CanRun(race.Whole()) {
			races = append(races, race)
		}
	}
	slices.SortStableFunc(races, func(a, b program.Race) int { return foundationsFirst(a.Name, b.Name) })
	return races
}

// brokenLocks has the kinds of lock that have failed in a layer, and would mostly fail again.
type brokenLocks map[verdict.Lock]bool

// eachRace has run run each of races on s, and reports its failure under a heading. It returns how many ran.
func (r *suite) eachRace(layer string, s *port.Side, races []program.Race, broken brokenLocks,
	run func(index int, t *track) (failure *rounds.Failure, heading string, err error),
) (ran int, err error) {
	for i, race := range races {
		kind := verdict.LockIn(race.Name)
		if r.hung || broken[kind] {
			continue
		}
		r.session.enter(layer, race.Name)
		r.opts.Starting("the race " + race.Name + " on " + s.Name)
		for line := range strings.Lines(race.File()) {
			s.Calling(strings.TrimSpace(line))
		}
		t, err := newTrack(s, race)
		if errors.Is(err, port.ErrNoBuckets) && r.Fails() {
			break // the failures that used them up are the finding
		} else if err != nil {
			return ran, err
		}
		f, heading, err := run(i, t)
		if f != nil { // its waiters may be queued, even if they have returned
			for _, o := range t.objects {
				s.Strand(t.bucketOf(o))
			}
		}
		if err != nil {
			return ran, err
		}
		ran++
		if s == r.subject {
			r.noteCalls(race.Whole())
		}
		if f != nil {
			r.hung = f.Running
			broken[kind] = !r.found(verdict.Finding{
				Name: verdict.Name{Lock: kind, Symptom: f.Symptom}, Side: r.nameOf(s), Summary: f.Summary, Layer: layer,
				Check:   race.Name,
				Detail:  fmt.Sprintf("%s\n%s\nwent like this:\n%s", heading, indent(race.File()), indent(f.Trace)),
				Clarity: map[string]verdict.Clarity{LayerRounds: verdict.Calls, LayerSteps: verdict.Lines}[layer],
			})
		}
	}
	return ran, nil
}

func indent(text string) string {
	return "  " + strings.ReplaceAll(strings.TrimSpace(text), "\n", "\n  ")
}
