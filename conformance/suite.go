package conformance

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"
	"unsafe"

	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/core/version"
)

// A suite is one run of the layers on a port. They give what they meet to its verdict.
type suite struct {
	verdict.Verdict
	report Report

	opts      Options
	t         *testing.T // nil outside a Go test
	session   *session   // nil outside "pysync test"
	subject   *port.Side
	reference *realC
	common    port.Features
	hung      bool
	made      map[port.Method]bool // by a race or a searched program

	// broken has the kinds of lock that have failed in the running layer, and would mostly fail again.
	broken         map[verdict.Lock]bool
	failed, waived bool // the running layer has met a finding of that sort
}

// turn is held by the one run that is under way, since waiters count towards their bucket.
var turn sync.Mutex

// keepToPromises leaves out what is none: state words, the order of waiters, and what misuse does.
func (r *suite) keepToPromises() {
	r.opts.PromisesOnly = true
	r.subject.Features &^= port.Exact | port.Guards
}

// run runs every layer, and completes the report.
func (r *suite) run(ctx context.Context) error {
	turn.Lock()
	defer turn.Unlock()
	err := r.opts.complete()
	if err != nil {
		return err
	}
	r.reference, err = referenceOf(ctx, r.opts.Reference)
	if err != nil {
		return err
	}
	for _, s := range []*port.Side{r.subject, r.reference.C, r.reference.Go} {
		s.Watchdog, s.Calling = r.opts.Watchdog, r.opts.Calling
	}
	r.common = r.subject.Features & r.reference.Go.Features
	if r.common&^(port.Guards|port.Exact) == 0 {
		return fmt.Errorf("%s and %s have no capability in common", r.subject.Name, r.reference.Name)
	}
	// Where their versions differ in which sections they skip, each is held only to its own scenarios.
	if (r.subject.Follows^r.reference.Go.Follows)&version.Skips != 0 {
		r.common &^= port.Reentry
	}
	r.Verdict = verdict.Verdict{Waivers: r.opts.Waive, PromisesOnly: r.opts.PromisesOnly}
	r.report = Report{
		Format: ReportFormat, Subject: r.subject.Name, Reference: r.reference.Name, Release: r.reference.Release,
		Follows: r.subject.Follows.String(), ReferenceFollows: r.reference.C.Follows.String(),
		PromisesOnly: r.PromisesOnly, Skipped: r.common.Lacks(^port.RecursiveCalls), Seed: r.opts.Seed,
		Findings: []Finding{}, Scenarios: []Result{}, Unexported: r.subject.Unexported,
	}
	r.made = map[port.Method]bool{}
	if r.session != nil {
		if err := r.searchFirst(ctx); err != nil {
			return fmt.Errorf("the search: %w", err)
		}
	}
	for _, l := range layers {
		err := r.layer(ctx, l)
		if err != nil {
			return err
		}
	}
	r.sizes()
	r.reportCalls()
	if r.hung && !r.Fails() {
		r.found(verdict.Finding{Name: verdict.Name{Symptom: verdict.Unfinished}})
	}
	r.report.UnusedWaivers = r.Conclude()
	for _, f := range r.Findings {
		r.report.Findings = append(r.report.Findings,
			Finding{f.String(), ranks[f.Rank()], f.Side, f.Summary, f.Layer, f.Check, f.Detail, f.Also, f.Waived})
	}
	return nil
}

// found adds f to the verdict, and says whether it is waived.
func (r *suite) found(f verdict.Finding) (waived bool) {
	f.Side = cmp.Or(f.Side, r.subject.Name)
	waived = r.Add(f)
	r.failed, r.waived = r.failed || f.Fails() && !waived, r.waived || waived
	return waived
}

// nameOf returns what a finding calls s. The two sides of the reference are one.
func (r *suite) nameOf(s *port.Side) string {
	if s == r.subject {
		return s.Name
	}
	return r.reference.Name
}

// twin is the name of package pure as a port.
const twin = "twin"

// referenceIsChanged reports whether the run sets somebody's own C beside our twin.
func (r *suite) referenceIsChanged() bool { return r.subject.Name == twin && r.reference.Changed }

// sizes notes each lock of the subject's that is not as large as C's.
func (r *suite) sizes() {
	for _, kind := range slices.Sorted(maps.Keys(r.subject.New)) {
		o := kind.Object(0)
		size, known := r.subject.SizeOf(o)
		narrowWords := unsafe.Sizeof(size) < 8 && o.Size() >= 8 // program has the sizes of a 64-bit C
		if !known || r.PromisesOnly || size == o.Size() || narrowWords {
			continue
		}
		summary := fmt.Sprintf("its size in bytes is %d, and C's is %d, so it cannot share memory with C", size,
			o.Size())
		if size > 8*port.LockWords {
			summary += fmt.Sprintf("; it also overruns the %d bytes that the suite gives a lock", 8*port.LockWords)
		}
		r.found(verdict.Finding{Name: verdict.Name{Lock: verdict.LockOf(o), Symptom: verdict.Size}, Summary: summary})
	}
}
