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
}

// DefaultPrograms is the usual number of random programs.
const DefaultPrograms = 1000

const defaultWatchdog = 30 * time.Second

// Test runs the suite on port, with a subtest for each scenario on each side and
// one for the random programs. It fails if there is no reference.
func Test(t *testing.T, port Port, opts Options) {
	t.Helper()
	turn.Lock()
	defer turn.Unlock()
	r, err := newRun(t.Context(), port, opts)
	if err != nil {
		t.Fatal(err)
	}
	for i, s := range r.sides() {
		for _, sc := range scenarios {
			t.Run([...]string{"", "reference-c/", "reference-go/"}[i]+sc.name, func(t *testing.T) {
				switch result := r.scenario(s, sc); result.Status {
				case Failed:
					t.Errorf("%s: %s", s.Name, result.Detail)
				case Skipped:
					t.Skipf("%s: %s", s.Name, result.Detail)
				}
			})
		}
	}
	t.Run("programs", func(t *testing.T) {
		switch err := r.programs(t.Context()); {
		case err != nil:
			t.Fatal(err)
		case r.Difference != nil:
			t.Error(r.Difference)
		case r.hung:
			t.Skip(afterHang)
		}
		t.Logf("%d programs of %d steps agree with %s; skipped capabilities: %v", r.Programs, r.Steps, r.Reference, r.Skipped)
	})
}

// Check runs the suite on port. An error means that it could not; what it found
// is in the report. Threads that a faulty port never wakes are left behind.
func Check(ctx context.Context, port Port, opts Options) (*Report, error) {
	turn.Lock()
	defer turn.Unlock()
	r, err := newRun(ctx, port, opts)
	if err != nil {
		return nil, err
	}
	for _, s := range r.sides() {
		for _, sc := range scenarios {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			r.Scenarios = append(r.Scenarios, r.scenario(s, sc))
		}
	}
	if err := r.programs(ctx); err != nil {
		return nil, err
	}
	return &r.Report, nil
}

// A run is a report in the making.
type run struct {
	Report
	opts       Options
	subject    *side
	references [2]*side // its C entry points, and the Go wrappers around them
	common     features
	hung       bool
}

const afterHang = "not run after a hang"

func newRun(ctx context.Context, port Port, opts Options) (*run, error) {
	if opts.Programs < 0 || opts.Watchdog < 0 {
		return nil, errors.New("conformance: Programs and Watchdog must not be negative")
	}
	opts.Programs, opts.Watchdog = cmp.Or(opts.Programs, DefaultPrograms), cmp.Or(opts.Watchdog, defaultWatchdog)
	if opts.Starting == nil {
		opts.Starting = func(string) {}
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
	r.common = r.subject.features & r.references[1].features
	if r.common&^hasGuards == 0 {
		return nil, fmt.Errorf("conformance: %s and %v have no capability in common", port.Name, lib)
	}
	r.Report = Report{
		Format: ReportFormat, Subject: port.Name, Reference: lib.String(), Release: lib.Version(),
		Seed: opts.Seed, Skipped: append([]string{}, (^r.common).names()...),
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
func (r *run) programs(ctx context.Context) error {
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
