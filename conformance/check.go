package conformance

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/check/reference"
	"github.com/pysync/pysync/internal/core/version"
)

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
	r.sizes()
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
	pinned     bool // the reference is built from the files of a pinned release
	hung       bool
	met        []string      // the name of everything given to found
	echoes     map[sign]sign // from a wrong word to the broken promise that it led to

	failed, waived bool // the running layer has met a finding of that sort
}

func newRun(ctx context.Context, port Port, opts Options) (*run, error) {
	opts, err := opts.complete()
	if err != nil {
		return nil, fmt.Errorf("conformance: %w", err)
	}
	if _, err := version.Parse(port.Follows); err != nil {
		return nil, fmt.Errorf("conformance: Port.Follows: %w", err)
	}
	lib, err := referenceFor(ctx, opts)
	if err != nil {
		return nil, fmt.Errorf("conformance: %w", err)
	}
	port.Name = cmp.Or(port.Name, "port")
	r := &run{opts: opts, subject: newSide(port, opts), echoes: map[sign]sign{}}
	for i := range r.references {
		p, err := libraryPort(lib, i == 0)
		if err != nil {
			return nil, fmt.Errorf("conformance: %w", err)
		}
		r.references[i] = newSide(p, opts)
	}
	r.pinned = !lib.IsPython() && slices.ContainsFunc(cpython.Releases(), func(p cpython.Release) bool { return p.Version == lib.Version() })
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

// nameOf returns what a finding calls s. The two sides of the reference are one.
func (r *run) nameOf(s *side) string {
	if s == r.subject {
		return s.Name
	}
	return r.Reference
}
