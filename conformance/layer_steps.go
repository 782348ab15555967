package conformance

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/stepping/steps"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/check/threads/rounds"
)

// steps steps through every race on each side that is a shared library. The search has
// been over a pinned reference already.
func (r *suite) steps(ctx context.Context) (string, bool, error) {
	sides := slices.DeleteFunc(r.raceSides(), func(s *port.Side) bool {
		return s.Symbol == nil || s != r.subject && (r.reference.Pinned || s.ID == r.subject.ID)
	})
	if len(sides) == 0 {
		return "it is for a port in a shared library, or for a libpython", false, nil
	}
	err := steps.Supported()
	if err != nil {
		return err.Error(), false, nil
	}
	return r.eachSide(LayerSteps, sides, func(s *port.Side, races []program.Race) (string, bool, error) {
		chosen := len(races)
		races = slices.DeleteFunc(races, func(race program.Race) bool { return !steps.Exports(s, race) })
		var schedules, diverged int
		var byStops [3]int
		run := func(race program.Race, alive func()) (*rounds.Failure, string, error) {
			result, err := steps.Run(ctx, race, s, alive)
			schedules, diverged = schedules+result.Schedules, diverged+result.Diverged
			if result.Failure == nil && err == nil {
				byStops[result.Stops]++
			}
			return result.Failure, "this program", err
		}
		ran, err := r.eachRace(LayerSteps, s, races, run)
		if errors.As(err, new(steps.Unsupported)) {
			return err.Error(), false, nil
		}
		detail := fmt.Sprintf("%d races in %d schedules on %s", ran, schedules, r.nameOf(s)) +
			counted(byStops[1], "with every single stop") +
			counted(byStops[2], "with every pair of stops") +
			counted(byStops[0], "cut short by the limit on work") +
			counted(diverged, "schedules that the library did not repeat") +
			counted(len(races)-ran, "more races not run after a finding") +
			counted(chosen-len(races), "more whose calls it does not export")
		if !steps.TakesSignals(s) {
			detail += "; without signals, which corrupt a raw mutex in this release (CPython's gh-148820)"
		}
		return detail, ran > 0 && ran == len(races) && byStops[0] == 0, err
	})
}
