package conformance

import (
	"context"
	"fmt"
	"testing"
)

// A layer is a way of checking.
type layer struct {
	name string
	// checks returns the names by which Options.Only can choose among its checks.
	checks func() []string
	// run gives what it finds to suite.found. It returns how much ran, or else false and why
	// nothing did. An error ends the suite.
	run func(r *suite, ctx context.Context) (detail string, ran bool, err error)

	subtests  bool // it makes its own
	processes bool // it has its own, which a hang in this one does not disturb
}

// layers are in the order in which they run.
var layers = []layer{
	{name: LayerScenarios, checks: scenarioNames, run: (*suite).scenarios, subtests: true},
	{name: LayerRounds, checks: raceNames, run: (*suite).rounds},
	{name: LayerPrograms, checks: func() []string { return []string{""} }, run: (*suite).programs},
	{name: LayerSearch, checks: searchNames, run: (*suite).search, processes: true},
	// It comes last, since it may have to leave a call of the library half done.
	{name: LayerSteps, checks: raceNames, run: (*suite).steps},
}

// Layers returns the names of the suite's layers, in the order in which they run.
func Layers() (names []string) {
	for _, l := range layers {
		names = append(names, l.name)
	}
	return names
}

const (
	afterHang = "not run after a hang"
	notChosen = "not chosen"
)

// counted returns a further part of a layer's detail, unless n is 0.
func counted(n int, what string) string {
	if n == 0 {
		return ""
	}
	return fmt.Sprintf(", %d %s", n, what)
}

// layer runs l, and notes how that went.
func (r *suite) layer(ctx context.Context, l layer) (err error) {
	result := Layer{l.name, Skipped, notChosen}
	body := func() (Status, string) {
		var ran bool
		r.failed, r.waived, result.Detail = false, false, afterHang
		switch {
		case r.session != nil && r.session.unsafe && !l.processes:
			result.Detail = "not run on real threads, where what the search has found could end the test's process"
		case !r.hung || l.processes:
			r.session.enter(l.name, "")
			result.Detail, ran, err = l.run(r, ctx)
		}
		switch {
		case r.failed || err != nil:
			result.Status = Failed
		case ran && r.waived:
			result.Status = Waived
		case ran:
			result.Status = Passed
		}
		return result.Status, result.Detail
	}
	if l.subtests {
		body()
	} else {
		r.subtest(l.name, body)
	}
	r.report.Layers = append(r.report.Layers, result)
	return err
}

// subtest calls body, which in a Go test is a subtest that go test's flags can leave out.
func (r *suite) subtest(name string, body func() (status Status, detail string)) {
	if r.t == nil {
		body()
		return
	}
	r.t.Run(name, func(t *testing.T) {
		status, detail := body()
		switch {
		case status == Failed:
			t.Fail()
		case status != Passed:
			t.Skipf("%s: %s", status, detail)
		case detail != "":
			t.Log(detail)
		}
	})
}
