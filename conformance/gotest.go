package conformance

import "testing"

// Test runs the suite on port as part of a Go test, with a subtest for each
// scenario on each side and one for each other layer. The findings are printed at
// the end, each once. Test fails if there is no reference.
func Test(t *testing.T, port Port, opts Options) {
	t.Helper()
	report, err := checkInTest(t, port, opts)
	if err != nil {
		t.Fatal(err)
	}
	if report == nil {
		return // the search has started this process for another call
	}
	for _, f := range report.Findings {
		if t.Log(&f); f.Fails() {
			t.Fail()
		}
	}
	for _, name := range report.UnusedWaivers {
		t.Logf("the waiver %q matches no finding", name)
	}
	t.Logf("the reference is %s; skipped capabilities: %v", report.Reference, report.Skipped)
}

// part calls body, which under Test is a subtest that go test's flags can leave out.
func (r *run) part(name string, body func() (status Status, detail string)) {
	if r.t == nil {
		body()
		return
	}
	r.t.Run(name, func(t *testing.T) {
		switch status, detail := body(); status {
		case Failed:
			t.Fail()
		case Skipped, Waived:
			t.Skipf("%s: %s", status, detail)
		case Passed:
			if detail != "" {
				t.Log(detail)
			}
		}
	})
}
