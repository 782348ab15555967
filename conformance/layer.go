package conformance

import "context"

// The layers of the suite, in the order in which they run.
const (
	LayerScenarios = "scenarios"
	LayerRounds    = "rounds"
	LayerPrograms  = "programs"
	LayerSearch    = "search"
)

// A Layer says how one way of checking went.
type Layer struct {
	Name   string `json:"name"`
	Status Status `json:"status"`
	// Detail says how much ran, or why nothing did.
	Detail string `json:"detail"`
}

// A layer is a way of checking. Its run gives what it finds to run.found. It
// returns how much ran, or else false and why nothing did. An error ends the suite.
type layer struct {
	name string
	run  func(r *run, ctx context.Context) (detail string, ran bool, err error)
}

var layers = []layer{
	{LayerScenarios, (*run).scenarios},
	{LayerRounds, (*run).rounds},
	{LayerPrograms, (*run).programs},
	{LayerSearch, (*run).search},
}

const (
	afterHang = "not run after a hang"
	notChosen = "not chosen"
)

// layer runs l, and adds how that went to the report.
func (r *run) layer(ctx context.Context, l layer) (err error) {
	result := Layer{l.name, Skipped, notChosen}
	body := func() (Status, string) {
		var ran bool
		// The search has processes of its own, which a hang in this one does not disturb.
		if r.failed, r.waived, result.Detail = false, false, afterHang; !r.hung || l.name == LayerSearch {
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
	if l.name == LayerScenarios { // each of them is a part of its own
		body()
	} else {
		r.part(l.name, body)
	}
	r.Layers = append(r.Layers, result)
	return err
}
