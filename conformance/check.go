package conformance

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/check/reference"
	"github.com/pysync/pysync/internal/core/version"
)

// Options adjust a run. The zero value is the usual one.
type Options struct {
	// Reference is the C to compare with. If it is nil, that is the compiled
	// engine, or else a library built from the files that "pysync fetch" cached.
	Reference *pysync.Library
	// Seed is the seed of the first random program.
	Seed uint64
	// Programs is how many to run; 0 means DefaultPrograms.
	Programs int
	// Watchdog is how long a call may neither return nor sleep before that counts
	// as a hang, which ends the run; 0 means 30 seconds.
	Watchdog time.Duration
	// Starting, if not nil, is told of each scenario and program before it runs.
	Starting func(what string)
	// Waive names the findings that are known and accepted. They are still listed,
	// but do not fail the run.
	Waive []string
	// Only, if not empty, chooses what runs. Each entry is a layer ("rounds"), a kind
	// of lock ("mutex"), a check ("mutex/hand-off"), or a layer and then one of
	// those ("rounds/mutex").
	Only []string
}

// DefaultPrograms is the usual number of random programs.
const DefaultPrograms = 1000

const defaultWatchdog = 30 * time.Second

// Check runs the suite on port. An error means that it could not; what it found
// is in the report. Threads that a faulty port never wakes are left behind.
func Check(ctx context.Context, port Port, opts Options) (*Report, error) {
	return check(ctx, nil, port, opts)
}

func check(ctx context.Context, t *testing.T, port Port, opts Options) (*Report, error) {
	turn.Lock()
	defer turn.Unlock()
	r, err := newRun(ctx, port, opts)
	if err != nil {
		return nil, err
	}
	r.t = t
	for _, l := range layers {
		if err := r.layer(ctx, l); err != nil {
			return nil, err
		}
	}
	r.conclude()
	return &r.Report, nil
}

// A run is a report in the making.
type run struct {
	Report
	opts       Options
	t          *testing.T // nil under Check
	subject    *side
	references [2]*side // its C entry points, and the Go wrappers around them
	common     features
	hung       bool

	failed, waived bool // the running layer has met a finding of that sort
}

func newRun(ctx context.Context, port Port, opts Options) (*run, error) {
	if opts.Programs < 0 || opts.Watchdog < 0 {
		return nil, errors.New("conformance: Programs and Watchdog must not be negative")
	}
	opts.Programs, opts.Watchdog = cmp.Or(opts.Programs, DefaultPrograms), cmp.Or(opts.Watchdog, defaultWatchdog)
	if opts.Starting == nil {
		opts.Starting = func(string) {}
	}
	if _, err := version.Parse(port.Follows); err != nil {
		return nil, fmt.Errorf("conformance: Port.Follows: %w", err)
	}
	lib, err := referenceFor(ctx, opts)
	if err != nil {
		return nil, fmt.Errorf("conformance: %w", err)
	}
	newSide := func(p Port) *side { return &side{p, featuresOf(&p), opts.Watchdog} }
	port.Name = cmp.Or(port.Name, "port")
	r := &run{opts: opts, subject: newSide(port)}
	for i := range r.references {
		p, err := libraryPort(lib, i == 0)
		if err != nil {
			return nil, fmt.Errorf("conformance: %w", err)
		}
		r.references[i] = newSide(p)
	}
	r.common = shared(r.subject, r.references[1])
	if r.common&^hasGuards == 0 {
		return nil, fmt.Errorf("conformance: %s and %v have no capability in common", port.Name, lib)
	}
	r.Report = Report{
		Format: ReportFormat, Subject: port.Name, Reference: lib.String(), Release: lib.Version(),
		Follows: port.traits().String(), ReferenceFollows: r.references[0].Follows,
		Seed: opts.Seed, Skipped: append([]string{}, (^r.common).names()...),
		Findings: []Finding{}, Scenarios: []Result{},
	}
	return r, nil
}

func referenceFor(ctx context.Context, opts Options) (*pysync.Library, error) {
	switch lib := opts.Reference; {
	case lib == nil:
		return reference.Find(ctx)
	case partsOf(lib).Native == nil:
		return nil, errors.New("the reference must be real C, not the twin")
	case partsOf(lib).Native.Opaque:
		return nil, fmt.Errorf("the state words of %v are not known, so there is nothing to compare", lib)
	default:
		return lib, nil
	}
}

func (r *run) sides() []*side { return []*side{r.subject, r.references[0], r.references[1]} }

func (r *run) scenarios(ctx context.Context) (string, bool, error) {
	ran := 0
	for i, s := range r.sides() {
		for _, sc := range scenarios {
			if err := ctx.Err(); err != nil {
				return "", false, err
			}
			if !r.chosen(LayerScenarios, sc.name) || !s.traits().Has(sc.since) {
				continue
			}
			r.part([...]string{"", "reference-c/", "reference-go/"}[i]+sc.name, func() (Status, string) {
				result := r.scenario(s, sc)
				if result.Status == Failed {
					r.found(Finding{Name: sc.name, Rank: RankDifference, Side: s.Name, Summary: "a scenario fails", Layer: LayerScenarios, Check: sc.name, Detail: result.Detail})
				}
				if r.Scenarios = append(r.Scenarios, result); s == r.subject && result.Status != Skipped {
					ran++
				}
				return result.Status, result.Detail
			})
		}
	}
	return fmt.Sprintf("%d ran", ran), ran > 0, nil
}

func (r *run) scenario(s *side, sc *scenario) (result Result) {
	if r.hung {
		return Result{sc.name, s.Name, Skipped, afterHang}
	}
	r.opts.Starting("scenario " + sc.name + " on " + s.Name)
	result, r.hung = sc.check(s)
	return result
}

// programs stops at the first that differs. Even seeds run against C's entry
// points, and odd ones against the wrappers.
func (r *run) programs(ctx context.Context) (string, bool, error) {
	if !r.chosen(LayerPrograms, "") {
		return notChosen, false, nil
	}
	err := r.compare(ctx)
	if d := r.Difference; d != nil {
		r.found(Finding{Name: "programs", Rank: RankDifference, Summary: "a random program differs", Layer: LayerPrograms, Check: fmt.Sprint("seed ", d.Seed), Detail: d.String()})
	}
	return fmt.Sprintf("%d agreed (%d steps, seeds from %d)", r.Programs, r.Steps, r.Seed), true, err
}

func (r *run) compare(ctx context.Context) error {
	for seed := r.Seed; r.Programs < r.opts.Programs && !r.hung; seed++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		ref := r.references[seed%2]
		r.opts.Starting(fmt.Sprintf("the program with seed %d on %s", seed, ref.Name))
		p, err := generate(ref, r.common, seed)
		var d *divergence
		if err == nil {
			d, err = replay(r.subject, p)
		}
		switch {
		case errors.Is(err, errNoBuckets) && !r.Agree():
			return nil // the failures that used them up are the finding
		case err != nil:
			return fmt.Errorf("conformance: %w", err)
		case d != nil:
			r.Difference = &Difference{seed, ref.Name, r.subject.Name, shrink(ref, r.subject, d).rows()}
			return nil
		}
		r.Programs++
		r.Steps += len(p.entries)
	}
	return nil
}
