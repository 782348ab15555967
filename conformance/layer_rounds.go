package conformance

import (
	"context"
	"fmt"
	"runtime"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/check/threads/rounds"
)

// A share divides the rounds of races that cost much more than the others.
const (
	tripleShare  = 4 // of three that hold or want a lock, one nearly always has to sleep
	largeShare   = 4 // there are very many
	widenedShare = 4 // a pause is slow, and meets a race far more often
	pinnedShare  = 4 // the search has been over these very files
)

// rounds runs every race on the subject, and on a reference that is not known to
// be sound.
func (r *suite) rounds(ctx context.Context) (string, bool, error) {
	return r.eachSide(LayerRounds, r.raceSides(), func(s *port.Side, races []program.Race) (string, bool, error) {
		defer rounds.Prepare(s)()
		var total, together int
		run := func(race program.Race, alive func()) (*rounds.Failure, string, error) {
			result, err := rounds.Run(ctx, race, s, r.roundsFor(s, race), alive)
			total, together = total+result.Rounds, together+result.Together
			return result.Failure, fmt.Sprintf("round %d of this program", result.Rounds), err
		}
		ran, err := r.eachRace(LayerRounds, s, races, run)

		detail := fmt.Sprintf("%d races in %d rounds on %s", ran, total, r.nameOf(s))
		if s.Widen != nil {
			detail += ", widened"
		} else if runtime.NumCPU() > 1 {
			detail += fmt.Sprintf(", %d of them side by side", together)
		}
		if ran == len(races) && s.Widen == nil && (runtime.NumCPU() < 2 || 2*together < total) {
			r.found(verdict.Finding{Name: verdict.Name{Symptom: verdict.Apart}, Side: r.nameOf(s)})
		}
		return detail + counted(len(races)-ran, "more races not run after a finding"), ran == len(races), err
	})
}

func (r *suite) roundsFor(s *port.Side, race program.Race) int {
	n := r.opts.Rounds
	if s != r.subject && r.reference.Pinned {
		n /= pinnedShare
	}
	if race.Large {
		n /= largeShare
	}
	switch {
	case len(race.Threads) == 1:
		n = 1
	case s.Widen != nil:
		n /= widenedShare
	case race.Parties > 2:
		n /= tripleShare
	}
	return max(n, 1)
}
