package conformance

import (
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
	return portsearch.TestCall{Test: t.Name(), Earlier: calls.by[t] - 1}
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
	const died = "the test's process ended before the suite did. " +
		`If the port crashed it, "--only search" outlives a crash, and may show why`
	s := &session{plan: plan, call: callIn(r.t), names: map[*explore.Finding]verdict.Name{}}
	s.record = portsearch.Record{Test: r.t.Name(), Port: r.subject.Name, PromisesOnly: r.opts.PromisesOnly, Error: died}
	write, err := plan.NewRecord(&s.record)
	if err != nil {
		return err
	}
	r.session = s
	if err := r.run(ctx); err != nil {
		s.record.Error = "conformance: " + err.Error()
		_ = write() // the first error says more
		return err
	}
	s.conclude(r)
	return write()
}

// conclude completes the record with the findings that have stood as causes.
func (s *session) conclude(r *suite) {
	s.record.Error, s.record.UnusedWaivers = "", r.report.UnusedWaivers
	var shown []string
	for _, f := range r.Findings {
		switch {
		case f.Waived:
			s.record.Waived = append(s.record.Waived, f.String())
		case f.Fails():
			s.record.Findings = append(s.record.Findings, f.String())
			if f.Layer == LayerSearch {
				shown = append(shown, f.Check)
			}
		}
	}
	search := s.record.Search
	if search != nil {
		// A waived finding keeps its trace, or the page would say that there is none.
		search.Findings = slices.DeleteFunc(search.Findings, func(f *explore.Finding) bool {
			if slices.Contains(s.record.Waived, s.names[f].String()) {
				f.Summary = "(waived) " + f.Summary
				return false
			}
			return !slices.Contains(shown, f.Program)
		})
	}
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
