package conformance

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/program"
	"github.com/pysync/pysync/internal/check/rounds"
)

// DefaultRounds is how often each race usually runs.
const DefaultRounds = 1000

// A share divides the rounds of races that cost much more than the others.
const (
	tripleShare  = 4 // with three threads, one nearly always has to sleep
	widenedShare = 4 // a pause is slow, and meets a race far more often
	pinnedShare  = 4 // the search has been over these very files
)

// rounds runs every race on the subject, and on a reference that is not known to
// be sound.
func (r *run) rounds(ctx context.Context) (string, bool, error) {
	sides := []*side{r.subject}
	if r.opts.Reference != nil && !r.opts.TrustReference {
		sides = append(sides, r.references[0])
	}
	if r.referenceIsChanged() {
		slices.Reverse(sides)
	}
	broken := map[string]bool{} // a kind of lock that has failed would mostly fail again
	var details []string
	for i, s := range sides {
		var races []program.Race
		for _, race := range program.Races() {
			if needs, ok := needsOf(race.Program); ok && s.features.has(needs) && r.chosen(LayerRounds, race.Name) {
				races = append(races, race)
			}
		}
		slices.SortStableFunc(races, func(a, b program.Race) int { return foundationsFirst(a.Name, b.Name) })
		if len(races) == 0 || r.hung {
			continue
		}
		detail, err := r.roundsOn(ctx, s, races, broken, func(done int) { r.opts.Progress(LayerRounds, i*len(races)+done, len(sides)*len(races)) })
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

func (r *run) roundsOn(ctx context.Context, s *side, races []program.Race, broken map[string]bool, progress func(done int)) (string, error) {
	defer rounds.Prepare(s.Sleepers == nil)()
	if s.widen != nil {
		s.widen(true)
		defer s.widen(false)
	}

	var ran, total, together int
	for i, race := range races {
		kind, _, _ := strings.Cut(race.Name, "/")
		if r.hung || broken[kind] {
			continue
		}
		progress(i)
		r.opts.Starting("the race " + race.Name + " on " + s.Name)
		result, err := r.race(ctx, s, race, func() { progress(i) })
		if errors.Is(err, errNoBuckets) && !r.Agree() {
			break // the failures that used them up are the finding
		} else if err != nil {
			return "", fmt.Errorf("conformance: %w", err)
		}
		ran, total, together = ran+1, total+result.Rounds, together+result.Together
		if f := result.Failure; f != nil {
			r.hung = f.Running
			waived := r.found(Finding{
				Name: kind + "/" + string(f.Symptom), Rank: RankPromise, Side: r.nameOf(s), Summary: f.Summary, Layer: LayerRounds, Check: race.Name,
				Detail: fmt.Sprintf("round %d of this program\n%s\nwent like this:\n%s", result.Rounds, indent(race.File()), indent(f.Trace)),
			})
			broken[kind] = !waived
		}
	}

	detail := fmt.Sprintf("%d races in %d rounds on %s", ran, total, r.nameOf(s))
	if s.widen != nil {
		detail += ", widened"
	} else if runtime.NumCPU() > 1 {
		detail += fmt.Sprintf(", %d of them side by side", together)
	}
	if ran < len(races) {
		detail += fmt.Sprintf(" (%d more races not run after a finding)", len(races)-ran)
	} else if s.widen == nil && (runtime.NumCPU() < 2 || 2*together < total) {
		r.found(Finding{
			Name: "rounds/apart", Rank: RankInformation, Side: r.nameOf(s),
			Summary: "threads seldom ran at the same instant, so the rounds had little chance to meet a race; give them two free processors",
		})
	}
	return detail, nil
}

func indent(text string) string {
	return "  " + strings.ReplaceAll(strings.TrimSpace(text), "\n", "\n  ")
}

func (r *run) race(ctx context.Context, s *side, race program.Race, alive func()) (rounds.Result, error) {
	opts := rounds.Options{Rounds: r.opts.Rounds * race.Effort, Widened: s.widen != nil, InGo: s.Sleepers == nil, Watchdog: s.watchdog, Alive: alive}
	if s != r.subject && r.pinned {
		opts.Rounds = max(opts.Rounds/pinnedShare, 1)
	}
	if opts.Widened {
		opts.Rounds = max(opts.Rounds/widenedShare, 1)
	} else if len(race.Threads) > 2 {
		opts.Rounds = max(opts.Rounds/tripleShare, 1)
	}
	for line := range strings.Lines(race.File()) {
		s.calling(strings.TrimSpace(line))
	}
	t, err := newTrack(s, race)
	if err != nil {
		return rounds.Result{}, err
	}
	result, err := rounds.Run(ctx, race, t, opts)
	if result.Failure != nil { // its waiters may be queued, even if they have returned
		for _, o := range t.objects {
			s.spoil(t.bucketOf(o))
		}
	}
	return result, err
}
