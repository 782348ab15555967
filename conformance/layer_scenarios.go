package conformance

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/check/threads/script"
)

func scenarioNames() (names []string) {
	for _, sc := range script.Scenarios {
		names = append(names, sc.Name)
	}
	return names
}

// scenarios runs each on the subject, and on the reference to show that its claim is true of C.
func (r *suite) scenarios(ctx context.Context) (string, bool, error) {
	sides := []*port.Side{r.subject, r.reference.C, r.reference.Go}
	if r.opts.TrustReference {
		sides = sides[:1]
	}
	ordered := slices.SortedStableFunc(slices.Values(script.Scenarios), func(a, b *script.Scenario) int {
		return foundationsFirst(a.Name, b.Name)
	})
	var details []string
	ran := false
	for i, s := range sides {
		counts := map[Status]int{}
		for j, sc := range ordered {
			if ctx.Err() != nil || !r.chosen(LayerScenarios, sc.Name) || !s.Follows.Has(sc.Since) {
				continue
			}
			r.opts.Progress(LayerScenarios, i*len(ordered)+j, len(sides)*len(ordered))
			r.subtest([...]string{"", "reference-c/", "reference-go/"}[i]+sc.Name, func() (Status, string) {
				status, detail := r.scenario(s, sc)
				r.report.Scenarios = append(r.report.Scenarios, Result{sc.Name, s.Name, status, detail})
				counts[status]++
				return status, detail
			})
		}
		// The counts are the subject's. The reference's are shown only if it failed.
		if i == 0 && len(counts) > 0 || counts[Failed] > 0 {
			detail := fmt.Sprintf("%d passed, %d failed, %d skipped", counts[Passed], counts[Failed], counts[Skipped])
			details = append(details, detail+counted(counts[Waived], "waived")+" on "+s.Name)
		}
		ran = ran || i == 0 && counts[Passed]+counts[Failed]+counts[Waived] > 0
	}
	return cmp.Or(strings.Join(details, "; "), notChosen), ran, ctx.Err()
}

func (r *suite) scenario(s *port.Side, sc *script.Scenario) (status Status, detail string) {
	if r.hung {
		return Skipped, afterHang
	}
	r.session.enter(LayerScenarios, sc.Name)
	r.opts.Starting("scenario " + sc.Name + " on " + s.Name)
	result := sc.Check(s, &r.Verdict)
	switch {
	case result.Skipped != "":
		return Skipped, result.Skipped
	case result.Findings == nil:
		return Passed, ""
	}
	status = Waived
	for _, f := range result.Findings {
		f.Side, f.Layer = r.nameOf(s), LayerScenarios
		waived := r.found(f)
		if !waived {
			status = Failed
		}
		r.hung = r.hung || f.Symptom == verdict.Hang
	}
	return status, result.Findings[0].Detail
}
