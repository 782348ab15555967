package suite

import (
	"context"
	"testing"
)

// A layer is a way of checking.
type layer struct {
	name string
	// checks returns the names by which Options.Only can choose among its checks.
	checks func() []string
	// run gives what it finds to Run.found. It returns how much ran, or else false and why
	// nothing did. An error ends the suite.
	run func(r *Run, ctx context.Context) (detail string, ran bool, err error)

	subtests  bool // it makes its own
	processes bool // it has its own, which a hang in this one does not disturb
}

// The names of the layers. Package conformance has them for users.
const (
	layerScenarios = "scenarios"
	layerRounds    = "rounds"
	layerPrograms  = "programs"
	layerSearch    = "search"
	layerSteps     = "steps"
)

// layers are in the order in which they run.
var layers = []layer{
	{name: layerScenarios, checks: scenarioNames, run: (*Run).scenarios, subtests: true},
	{name: layerRounds, checks: raceNames, run: (*Run).rounds},
	{name: layerPrograms, checks: func() []string { return []string{""} }, run: (*Run).programs},
	{name: layerSearch, checks: searchNames, run: (*Run).search, processes: true},
	// It comes last, since it may have to leave a call of the library half done.
	{name: layerSteps, checks: raceNames, run: (*Run).steps},
}

const (
	afterHang = "not run after a hang"
	notChosen = "not chosen"
)

// layer runs l, and notes how that went.
func (r *Run) layer(ctx context.Context, l layer) (err error) {
	result := Part{Name: l.name, Status: skipped, Detail: notChosen}
	body := func() Part {
		var ran bool
		if r.failed, r.waived, result.Detail = false, false, afterHang; !r.hung || l.processes {
			result.Detail, ran, err = l.run(r, ctx)
		}
		switch {
		case r.failed || err != nil:
			result.Status = failed
		case ran && r.waived:
			result.Status = waived
		case ran:
			result.Status = passed
		}
		return result
	}
	if l.subtests {
		body()
	} else {
		r.subtest(l.name, body)
	}
	r.Layers = append(r.Layers, result)
	return err
}

// subtest calls body, which in a Go test is a subtest that go test's flags can leave out.
func (r *Run) subtest(name string, body func() Part) {
	if r.T == nil {
		body()
		return
	}
	r.T.Run(name, func(t *testing.T) {
		switch part := body(); {
		case part.Status == failed:
			t.Fail()
		case part.Status != passed:
			t.Skipf("%s: %s", part.Status, part.Detail)
		case part.Detail != "":
			t.Log(part.Detail)
		}
	})
}
