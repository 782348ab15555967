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

// eachSide runs a layer on each of sides that can run some of the races that are chosen. on says how
// much of those ran, and whether that is a whole check.
func (r *suite) eachSide(layer string, sides []*port.Side,
	on func(*port.Side, []program.Race) (detail string, whole bool, err error)) (string, bool, error) {
	r.broken = map[verdict.Lock]bool{}
	var details []string
	allWhole := true
	for _, s := range sides {
		races := slices.DeleteFunc(slices.Clone(program.Races()), func(race program.Race) bool {
			return !r.chosen(layer, race.Name) || !s.CanRun(race.Whole())
		})
		if len(races) == 0 || r.hung {
			continue
		}
		slices.SortStableFunc(races, func(a, b program.Race) int { return foundationsFirst(a.Name, b.Name) })
		detail, whole, err := on(s, races)
		if err != nil {
			return "", false, err
		}
		details, allWhole = append(details, detail), allWhole && whole
	}
	if details == nil {
		return notChosen, false, nil
	}
	return strings.Join(details, "; "), allWhole, nil
}

// eachRace has run run each of races on s, and reports its failure under a heading. It returns how many ran.
func (r *suite) eachRace(layer string, s *port.Side, races []program.Race,
	run func(race program.Race, alive func()) (failure *rounds.Failure, heading string, err error),
) (ran int, err error) {
	for i, race := range races {
		kind := verdict.LockIn(race.Name)
		if r.hung || r.broken[kind] {
			continue
		}
		alive := func() { r.opts.Progress(layer, i, len(races)) }
		alive()
		r.session.enter(layer, race.Name)
		r.opts.Starting("the race " + race.Name + " on " + s.Name)
		for line := range strings.Lines(race.File()) {
			s.Calling(strings.TrimSpace(line))
		}
		f, heading, err := run(race, alive)
		if errors.Is(err, port.ErrNoBuckets) && r.Fails() {
			break // the failures that used them up are the finding
		} else if err != nil {
			return ran, fmt.Errorf("in %s, %w", race.Name, err)
		}
		ran++
		if s == r.subject {
			r.noteCalls(race.Whole())
		}
		if f != nil {
			r.hung = f.Running
			r.broken[kind] = !r.found(verdict.Finding{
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
