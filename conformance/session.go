package conformance

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/pysync/pysync/conformance/standin"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/gosearch/portsearch"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/pure"
)

// This file is the suite's part in "pysync test". Package portsearch describes the
// processes that take part.

// A session is a call of conformance.Test under the command.
type session struct {
	plan   *portsearch.Plan
	call   portsearch.TestCall
	record portsearch.Record
	names  map[*explore.Finding]verdict.Name // of the search's findings

	search  *portsearch.Search // nil if no program is chosen
	page    *explore.Report
	results []*portsearch.Result
	unsafe  bool // they show two holders, a panic or a crash
}

// calls counts the calls of Test by each running test.
var calls = struct {
	sync.Mutex
	by map[*testing.T]int
}{by: map[*testing.T]int{}}

func callIn(t *testing.T) portsearch.TestCall {
	calls.Lock()
	defer calls.Unlock()
	calls.by[t]++
	return portsearch.NewTestCall(t.Name(), calls.by[t]-1)
}

// inTest is run, which under the command also searches, and leaves a record.
// In a process of the search it does that process's job, or else nothing, and leaves the report empty.
func (r *suite) inTest(ctx context.Context) error {
	plan, err := portsearch.ReadPlan()
	if plan != nil && plan.PromisesOnly {
		r.keepToPromises()
	}
	if portsearch.Serving() {
		portsearch.Serve(callIn(r.t), &searched{port.Locks{Side: r.subject}})
		return nil
	}
	switch {
	case err != nil:
		return err
	case plan == nil:
		return r.run(ctx)
	case plan.Version != standin.Version:
		return fmt.Errorf("the pysync command has version %d of the search, and this module's pysync has version %d: "+
			`use "go run github.com/pysync/pysync/cmd/pysync test"`, plan.Version, standin.Version)
	case plan.Replay != "":
		r.opts.Only = []string{LayerSearch}
	case len(plan.Only) > 0:
		r.opts.Only = plan.Only
	}
	plan.PromisesOnly = r.opts.PromisesOnly
	r.opts.Waive = slices.Concat(r.opts.Waive, plan.Waive)
	const died = "the test's process ended before the suite did"
	s := &session{plan: plan, call: callIn(r.t), names: map[*explore.Finding]verdict.Name{}}
	s.record.Report = &Report{Format: ReportFormat, Test: r.t.Name(), Subject: r.subject.Name, Error: died}
	if err := s.record.Open(plan); err != nil {
		return err
	}
	r.session = s
	err = r.run(ctx)
	if err != nil {
		r.report.Error = "conformance: " + err.Error()
	}
	r.report.Format, r.report.Test, r.report.Subject = ReportFormat, r.t.Name(), r.subject.Name
	s.record.Report, s.record.Layer = &r.report, ""
	s.keepCauses(r.Findings)
	return cmp.Or(err, s.record.Write())
}

// enter notes what is about to run in this process, in case the port ends that. s may be nil.
func (s *session) enter(layer, check string) {
	if s != nil {
		s.record.Layer, s.record.Check = layer, check
		_ = s.record.Write() // the last write has its error reported
	}
}

// keepCauses leaves in the search's page only the findings that have stood as causes.
func (s *session) keepCauses(causes []verdict.Finding) {
	if s.record.Search == nil {
		return
	}
	s.record.Search.Findings = slices.DeleteFunc(s.record.Search.Findings, func(f *explore.Finding) bool {
		for _, cause := range causes {
			// A waived finding keeps its trace, or the page would say that there is none.
			if cause.Waived && cause.Name == s.names[f] {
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

// searched is a port as a portsearch.Subject.
type searched struct{ port.Locks }

func (s *searched) Exact() bool { return s.Side.Features.Has(port.Exact) }

func (s *searched) Thread(t int, attached bool, step func(*program.Call), serve func(portsearch.Perform)) {
	c := &port.Caller{Locks: &s.Locks, Number: t + 1, Ident: pure.Ident(t + 1), Step: step}
	c.Serve(attached, func() {
		serve(func(ctx context.Context, call *program.Call) int64 {
			c.Context = ctx
			return c.Perform(call)
		})
	})
}
