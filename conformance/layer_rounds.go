package conformance

import (
	"context"
	"fmt"
	"runtime"
	"strings"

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
	sides, broken := r.raceSides(), brokenLocks{}
	var details []string
	for i, s := range sides {
		races := r.racesFor(LayerRounds, s)
		if len(races) == 0 || r.hung {
			continue
		}
		detail, err := r.roundsOn(ctx, s, races, broken, func(done int) {
			r.opts.Progress(LayerRounds, i*len(races)+done, len(sides)*len(races))
		})
		if err != nil {
			return "", false, err
		}
		details = append(details, detail)
	}
	if details == nil {
		return notChosen, false, nil
	}
	return strings.Join(details, "; "), true, nil
}

func (r *suite) roundsOn(ctx context.Context, s *port.Side, races []program.Race, broken brokenLocks,
	progress func(done int)) (string, error) {
	defer rounds.Prepare(s.Sleepers == nil)()
	if s.Widen != nil {
		s.Widen(1)
		defer s.Widen(0)
	}

	var total, together int
	ran, err := r.eachRace(LayerRounds, s, races, broken, func(i int, t *track) (*rounds.Failure, string, error) {
		progress(i)
		result, err := rounds.Run(ctx, t.race, t, r.roundsOptions(s, t.race, func() { progress(i) }))
		total, together = total+result.Rounds, together+result.Together
		return result.Failure, fmt.Sprintf("round %d of this program", result.Rounds), err
	})
	if err != nil {
		return "", err
	}

	detail := fmt.Sprintf("%d races in %d rounds on %s", ran, total, r.nameOf(s))
	if s.Widen != nil {
		detail += ", widened"
	} else if runtime.NumCPU() > 1 {
		detail += fmt.Sprintf(", %d of them side by side", together)
	}
	if ran < len(races) {
		detail += fmt.Sprintf(" (%d more races not run after a finding)", len(races)-ran)
	} else if s.Widen == nil && (runtime.NumCPU() < 2 || 2*together < total) {
		r.found(verdict.Finding{Name: verdict.Name{Symptom: verdict.Apart}, Side: r.nameOf(s)})
	}
	return detail, nil
}

func (r *suite) roundsOptions(s *port.Side, race program.Race, alive func()) rounds.Options {
	opts := rounds.Options{
		Rounds: r.opts.Rounds, Widened: s.Widen != nil, InGo: s.Sleepers == nil, Watchdog: s.Watchdog,
		Alive: alive,
	}
	if s != r.subject && r.reference.Pinned {
		opts.Rounds = max(opts.Rounds/pinnedShare, 1)
	}
	if race.Large {
		opts.Rounds = max(opts.Rounds/largeShare, 1)
	}
	switch {
	case len(race.Threads) == 1:
		opts.Rounds = 1
	case opts.Widened:
		opts.Rounds = max(opts.Rounds/widenedShare, 1)
	case race.Parties > 2:
		opts.Rounds = max(opts.Rounds/tripleShare, 1)
	}
	return opts
}
