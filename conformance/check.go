package conformance

import (
	"context"
	"fmt"
	"testing"
)

// Test runs the suite on port as part of a Go test, with a subtest for each
// scenario on each side and one for each other layer. The findings are printed at
// the end, each once. Test fails if there is no reference.
func Test(t *testing.T, port Port, opts Options) {
	t.Helper()
	report, err := check(t.Context(), t, port, opts)
	if err != nil {
		t.Fatal(err)
	}
	if report.Layers == nil {
		return // the search has started this process for another call
	}
	for _, f := range report.Findings {
		t.Log(&f)
		if f.Fails() {
			t.Fail()
		}
	}
	for _, name := range report.UnusedWaivers {
		t.Logf("the waiver %q matches no finding", name)
	}
	t.Logf("the reference is %s; skipped capabilities: %v", report.Reference, report.Skipped)
}

// Check runs the suite on port. An error means that it could not; what it found
// is in the report. Threads that a faulty port never wakes are left behind.
func Check(ctx context.Context, port Port, opts Options) (*Report, error) {
	return check(ctx, nil, port, opts)
}

func check(ctx context.Context, t *testing.T, port Port, opts Options) (*Report, error) {
	subject, err := port.side()
	if err != nil {
		return nil, fmt.Errorf("conformance: %w", err)
	}
	r := &suite{subject: subject, opts: opts, t: t}
	if opts.PromisesOnly || port.Locker != nil {
		r.keepToPromises()
	}
	if t == nil {
		err = r.run(ctx)
	} else {
		err = r.inTest(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("conformance: %w", err)
	}
	return &r.report, nil
}
