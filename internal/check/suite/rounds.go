package suite

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/port"
	"github.com/pysync/pysync/internal/check/program"
	"github.com/pysync/pysync/internal/check/rounds"
	"github.com/pysync/pysync/internal/check/verdict"
)

func raceNames() (names []string) {
	for _, race := range program.Races() {
		names = append(names, race.Name)
	}
	return names
}

// A share divides the rounds of races that cost much more than the others.
const (
	tripleShare  = 4 // with three threads, one nearly always has to sleep
	widenedShare = 4 // a pause is slow, and meets a race far more often
	pinnedShare  = 4 // the search has been over these very files
)

// rounds runs every race on the subject, and on a reference that is not known to
// be sound.
func (r *Run) rounds(ctx context.Context) (string, bool, error) {
	sides := []*port.Side{r.Subject}
	if r.opts.Reference != nil && !r.opts.TrustReference {
		sides = append(sides, r.Reference.C)
	}
	if r.referenceIsChanged() {
		slices.Reverse(sides)
	}
	broken := map[verdict.Lock]bool{} // a kind of lock that has failed would mostly fail again
	var details []string
	for i, s := range sides {
		var races []program.Race
		for _, race := range program.Races() {
			if !s.CanRun(&program.Program{Threads: [][]program.Call{race.After}}) { // it cannot be asked whether it is locked
				race.After = []program.Call{{Op: program.Lock, On: program.MutexA}, {Op: program.Unlock, On: program.MutexA}}
			}
			if s.CanRun(race.Program) && r.chosen(layerRounds, race.Name) {
				races = append(races, race)
			}
		}
		slices.SortStableFunc(races, func(a, b program.Race) int { return foundationsFirst(a.Name, b.Name) })
		if len(races) == 0 || r.hung {
			continue
		}
		detail, err := r.roundsOn(ctx, s, races, broken, func(done int) { r.opts.Progress(layerRounds, i*len(races)+done, len(sides)*len(races)) })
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

func (r *Run) roundsOn(ctx context.Context, s *port.Side, races []program.Race, broken map[verdict.Lock]bool, progress func(done int)) (string, error) {
	defer rounds.Prepare(s.Sleepers == nil)()
	if s.Widen != nil {
		s.Widen(true)
		defer s.Widen(false)
	}

	var ran, total, together int
	for i, race := range races {
		kind := verdict.LockIn(race.Name)
		if r.hung || broken[kind] {
			continue
		}
		progress(i)
		r.opts.Starting("the race " + race.Name + " on " + s.Name)
		result, err := r.race(ctx, s, race, func() { progress(i) })
		if errors.Is(err, port.ErrNoBuckets) && r.Fails() {
			break // the failures that used them up are the finding
		} else if err != nil {
			return "", err
		}
		ran, total, together = ran+1, total+result.Rounds, together+result.Together
		if f := result.Failure; f != nil {
			r.hung = f.Running
			waived := r.found(verdict.Finding{
				Name: verdict.Name{Lock: kind, Symptom: verdict.Symptom(f.Symptom)}, Side: r.nameOf(s), Summary: f.Summary, Layer: layerRounds, Check: race.Name,
				Detail: fmt.Sprintf("round %d of this program\n%s\nwent like this:\n%s", result.Rounds, indent(race.File()), indent(f.Trace)),
			})
			broken[kind] = !waived
		}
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

func indent(text string) string {
	return "  " + strings.ReplaceAll(strings.TrimSpace(text), "\n", "\n  ")
}

func (r *Run) race(ctx context.Context, s *port.Side, race program.Race, alive func()) (rounds.Result, error) {
	opts := rounds.Options{Rounds: r.opts.Rounds * race.Effort, Widened: s.Widen != nil, InGo: s.Sleepers == nil, Watchdog: s.Watchdog, Alive: alive}
	if s != r.Subject && r.Reference.Pinned {
		opts.Rounds = max(opts.Rounds/pinnedShare, 1)
	}
	if opts.Widened {
		opts.Rounds = max(opts.Rounds/widenedShare, 1)
	} else if len(race.Threads) > 2 {
		opts.Rounds = max(opts.Rounds/tripleShare, 1)
	}
	for line := range strings.Lines(race.File()) {
		s.Calling(strings.TrimSpace(line))
	}
	t, err := newTrack(s, race)
	if err != nil {
		return rounds.Result{}, err
	}
	result, err := rounds.Run(ctx, race, t, opts)
	if result.Failure != nil { // its waiters may be queued, even if they have returned
		for _, o := range t.objects {
			s.Spoil(t.bucketOf(o))
		}
	}
	return result, err
}
