package conformance

import (
	"cmp"
	"context"
	"slices"

	// Rewritten code imports it, so go list and go mod vendor must find it among the dependencies of a test.
	_ "github.com/pysync/pysync/conformance/standin"
	"github.com/pysync/pysync/internal/check/gosearch/control"
	"github.com/pysync/pysync/internal/check/gosearch/portsearch"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/check/report/verdict"
)

// This file is the suite's part in "pysync test". Package portsearch describes the
// processes that take part.

// A session is a call of conformance.Test under the command.
type session struct {
	*portsearch.Search
	shown  map[verdict.Name]*explore.Finding // on its page
	unsafe bool                              // it has found two holders, a panic or a crash
}

// inTest is run, which under the command also searches, and leaves a record.
// In a process of the search it does that process's job, or else nothing, and leaves the report empty.
func (r *suite) inTest(ctx context.Context) error {
	plan, err := portsearch.ReadPlan()
	if plan != nil && plan.PromisesOnly {
		r.keepToPromises()
	}
	if control.On() {
		portsearch.Serve(r.t, r.subject)
		return nil
	}
	switch {
	case err != nil:
		return err
	case plan == nil:
		return r.run(ctx)
	case plan.Replay != "":
		r.opts.Only = []string{LayerSearch}
	case len(plan.Only) > 0:
		r.opts.Only = plan.Only
	}
	plan.PromisesOnly = r.opts.PromisesOnly
	r.opts.Waive = slices.Concat(r.opts.Waive, plan.Waive)
	const died = "the test's process ended before the suite did"
	s := plan.NewSearch(r.t)
	err = s.Open(&Report{Format: ReportFormat, Test: r.t.Name(), Subject: r.subject.Name, Error: died})
	if err != nil {
		return err
	}
	r.session = &session{Search: s, shown: map[verdict.Name]*explore.Finding{}}
	err = r.run(ctx)
	if err != nil {
		r.report.Error = "conformance: " + err.Error()
	}
	r.report.Format, r.report.Test, r.report.Subject = ReportFormat, r.t.Name(), r.subject.Name
	s.Report, s.Layer = &r.report, ""
	r.session.keepCauses(r.Findings)
	return cmp.Or(err, s.Write())
}

// enter notes what is about to run in this process, in case the port ends that. s may be nil.
func (s *session) enter(layer, check string) {
	if s != nil {
		s.Layer, s.Check = layer, check
		_ = s.Write() // the last write has its error reported
	}
}

// keepCauses leaves in the search's page only the findings that have stood as causes.
func (s *session) keepCauses(causes []verdict.Finding) {
	s.Page.Findings = slices.DeleteFunc(s.Page.Findings, func(f *explore.Finding) bool {
		for _, cause := range causes {
			// A waived finding keeps its trace, or the page would say that there is none.
			if cause.Waived && s.shown[cause.Name] == f {
				f.Summary = "(waived) " + f.Summary
				return false
			}
			if cause.Fails() && cause.Layer == LayerSearch && cause.Check == f.Program {
				return false
			}
		}
		return true
	})
}
