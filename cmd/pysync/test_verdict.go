package main

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/conformance/standin"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/gosearch/reach"
	"github.com/pysync/pysync/internal/check/report/render"
)

// judge prints the verdict of each test, and returns the exit code.
func judge(w io.Writer, records []record, passed bool, sayWhatWasLeftOut func(reach.Coverage)) int {
	var differs, searched, unfinished bool
	for _, r := range records {
		verdict, failing := "AGREE", r.namesOf(conformance.Finding.Fails)
		switch {
		case failing != "":
			verdict, differs = "DIFFERENT: "+failing, true
		case r.Error != "":
			verdict, unfinished = "COULD NOT RUN: "+r.Error, true
		case r.Searched == nil:
			verdict = "NOT SEARCHED: the search was left out"
		case len(r.NotSearched) > 0:
			verdict, unfinished = "NOT SEARCHED IN FULL", true
		}
		searched = searched || r.Searched != nil
		fmt.Fprintf(w, "pysync test: %s, in %s: %s\n", r.Subject, r.Test, verdict)
		r.sayWhatWasChecked(w)
		if len(r.Ran) > 0 && r.Searched.Port.Finished > 0 {
			sayWhatWasLeftOut(r.Ran)
		}
	}
	switch {
	case differs:
		return exitDifferent
	case unfinished:
		return exitCannotRun
	case !searched:
		fmt.Fprintln(w, "pysync test: nothing was searched: "+
			"that takes a test that runs, and calls conformance.Search, or conformance.Test on a Go port")
		return exitCannotRun
	case !passed:
		fmt.Fprintln(w, "pysync test: the suite agrees, but go test fails")
		return exitDifferent
	}
	return exitOK
}

// sayWhatWasChecked prints the lines under a verdict.
func (r record) sayWhatWasChecked(w io.Writer) {
	list := func(label string, items ...string) {
		text := strings.Join(items, ", ")
		if text != "" {
			fmt.Fprintf(w, "  %s: %s\n", label, text)
		}
	}
	if r.Report.Crash != "" {
		fmt.Fprintln(w, " ", r.Findings[0]) // the test did not live to print it
	}
	if r.PromisesOnly {
		list("promises only", "bits and the order of waking were not judged")
	}
	list("waived", r.namesOf(func(f conformance.Finding) bool { return f.Waived }))
	list("waivers that match no finding", r.UnusedWaivers...)
	list("the id cannot be followed, so its program was searched", r.Unfollowed)
	s := r.Searched
	if s != nil {
		if s.Replayed != nil {
			fmt.Fprintln(w, "  this one schedule has no finding, so its program was searched too:")
			render.Trace(w, s.Replayed)
		}
		schedules := fmt.Sprintf("%s of up to %d preemptions", render.Plural(s.Port.Schedules, "schedule"),
			s.Preemptions)
		if s.Release == "" { // a test of the user's own
			fmt.Fprintf(w, "  searched %s and %d random ones, in %.1f s\n", schedules, s.Random.Schedules, s.Seconds)
		} else {
			fmt.Fprintf(w, "  searched %d of %d programs: %s, against CPython %s, in %.1f s\n",
				s.Port.Finished, s.Port.Programs, schedules, s.Release, s.Seconds)
		}
		if s.Release != "" && s.Random.Programs > 0 {
			fmt.Fprintf(w, "  sampled %d random programs of up to %d threads: %s schedules\n",
				s.Random.Programs, program.MaxThreads, render.Number(s.Random.Schedules))
		}
	}
	for _, why := range r.NotSearched {
		list("not searched", why)
	}
	for _, l := range r.Layers {
		list(fmt.Sprintf("layer %s %s", l.Name, l.Status), l.Detail)
	}
	for _, kind := range slices.Sorted(maps.Keys(r.Calls)) {
		list("calls of "+kind, r.Calls[kind]...)
	}
	for _, kind := range slices.Sorted(maps.Keys(r.CallsLeftOut)) {
		list("calls of "+kind+" left out", r.CallsLeftOut[kind]...)
	}
	list("scenarios left out for want of", r.Skipped...)
}

// sayWhatWasLeftOut prints what a search did not reach.
func (run *testRun) sayWhatWasLeftOut(unreached []string) {
	if run.build.Draws > 0 {
		fmt.Fprintf(run.stderr, "  tried only %d values of each random number that has more than %d\n",
			run.build.Draws, standin.MaxDraws)
	}
	if unreached == nil {
		fmt.Fprintln(run.stderr, "  every rewritten line of the code under test ran")
	}
	for _, lines := range unreached {
		fmt.Fprintln(run.stderr, "  no schedule ran:", lines)
	}
}
