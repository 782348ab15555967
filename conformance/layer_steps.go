package conformance

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unsafe"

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
	if err := steps.Supported(); err != nil {
		return err.Error(), false, nil
	}
	var details []string
	whole := true
	for _, s := range sides {
		detail, complete, err := r.stepsOn(ctx, s)
		if errors.As(err, new(steps.Unsupported)) {
			return strings.Join(append(details, err.Error()), "; "), false, nil
		} else if err != nil {
			return "", false, err
		} else if detail != "" {
			details = append(details, detail)
			whole = whole && complete
		}
	}
	if details == nil {
		return notChosen, false, nil
	}
	return strings.Join(details, "; "), whole, nil
}

// stepsOn returns how much ran, or "" if nothing was chosen, and whether that is a whole check.
func (r *suite) stepsOn(ctx context.Context, s *port.Side) (string, bool, error) {
	lib, races := steps.Library{Symbol: s.Symbol}, r.racesFor(LayerSteps, s)
	chosen, noSignals := len(races), failsAtSignals(s)
	races = slices.DeleteFunc(races, func(race program.Race) bool { return !lib.Has(race) })
	var schedules, diverged int
	var byStops [3]int
	ran, err := r.eachRace(LayerSteps, s, races, brokenLocks{}, func(i int, t *track) (*rounds.Failure, string, error) {
		for !t.fits(t.bucket.Load()) {
			t.bucket.Add(1)
		}
		lib.Fault = t.Fault
		result, err := steps.Run(ctx, t.race, lib, steps.Options{
			Bucket: t.bucket.Load(), NoSignals: noSignals,
			Alive: func() { r.opts.Progress(LayerSteps, i, len(races)) },
		})
		if err != nil {
			return nil, "", fmt.Errorf("in %s, %w", t.race.Name, err)
		}
		schedules, diverged = schedules+result.Schedules, diverged+result.Diverged
		if result.Failure == nil {
			byStops[result.Stops]++
		}
		return result.Failure, "this program", nil
	})
	if chosen == 0 || err != nil {
		return "", false, err
	}
	detail := fmt.Sprintf("%d races in %d schedules on %s", ran, schedules, r.nameOf(s))
	add := func(count int, what string) {
		if count > 0 {
			detail += fmt.Sprintf(", %d %s", count, what)
		}
	}
	add(byStops[1], "with every single stop")
	add(byStops[2], "with every pair of stops")
	add(byStops[0], "cut short by the limit on work")
	add(diverged, "schedules that the library did not repeat")
	add(len(races)-ran, "more races not run after a finding")
	add(chosen-len(races), "more whose calls it does not export")
	if noSignals {
		detail += "; without signals, which corrupt a raw mutex in this release (CPython's gh-148820)"
	}
	return detail, ran > 0 && byStops[0] == 0, nil
}

// failsAtSignals reports whether s is a libpython from before 3.13.14 or 3.14.5. In those, a
// waiter that a signal interrupts leaves a raw mutex's queue corrupt, which would end every run.
func failsAtSignals(s *port.Side) bool {
	symbol := s.Symbol("Py_Version")
	if symbol == 0 {
		return false
	}
	release := *(*uint32)(unsafe.Add(nil, symbol)) >> 8 // a constant of the library, with a byte for each number
	return release < 0x03_0d_0e || 0x03_0e_00 <= release && release < 0x03_0e_05
}
