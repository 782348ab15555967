package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pysync/pysync/conformance/standin"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/gosearch/portsearch"
	"github.com/pysync/pysync/internal/check/gosearch/rewrite"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/check/report/render"
)

// judge prints a line or a few for each port, and returns the exit code.
func judge(w io.Writer, records []*portsearch.Record, passed bool, leftOut func(*portsearch.Record) []string) int {
	slices.SortStableFunc(records, func(a, b *portsearch.Record) int {
		return cmp.Or(cmp.Compare(a.Test, b.Test), cmp.Compare(a.Port, b.Port))
	})
	var differs, searched, unfinished bool
	for _, r := range records {
		verdict := "AGREE"
		switch {
		case len(r.Findings) > 0:
			verdict, differs = "DIFFERENT: "+strings.Join(r.Findings, ", "), true
		case r.Error != "":
			verdict, unfinished = "COULD NOT RUN: "+r.Error, true
		case r.Search == nil:
			verdict = "NOT SEARCHED: the search was left out"
		case len(r.NotSearched) > 0:
			verdict, unfinished = "NOT SEARCHED IN FULL", true
		}
		fmt.Fprintf(w, "pysync test: %s, in %s: %s\n", cmp.Or(r.Port, "port"), r.Test, verdict)
		if r.PromisesOnly {
			fmt.Fprintln(w, "  promises only: bits and the order of waking were not judged")
		}
		if len(r.Waived) > 0 {
			fmt.Fprintln(w, "  waived:", strings.Join(r.Waived, ", "))
		}
		if len(r.UnusedWaivers) > 0 {
			fmt.Fprintln(w, "  waivers that match no finding:", strings.Join(r.UnusedWaivers, ", "))
		}
		if s := r.Search; s != nil {
			searched = true
			if s.Replayed != nil {
				fmt.Fprintln(w, "  this one schedule has no finding:")
				render.Trace(w, s.Replayed)
				continue
			}
			if s.Release == "" {
				fmt.Fprintf(w, "  searched %s schedules of up to %d preemptions and %d random ones, in %.1f s\n",
					render.Number(s.Port.Schedules), s.Preemptions, s.Port.RandomSchedules, s.Seconds)
			} else {
				fmt.Fprintf(w, "  searched %d of %d programs: %s schedules of up to %d preemptions, against CPython %s, in %.1f s\n",
					s.Port.Finished, s.Port.Programs, render.Number(s.Port.Schedules), s.Preemptions, s.Release, s.Seconds)
			}
			if s.Random != nil {
				fmt.Fprintf(w, "  sampled %d random programs of up to %d threads: %s schedules\n", s.Random.Programs, program.MaxThreads, render.Number(s.Random.Schedules))
			}
		}
		for _, why := range r.NotSearched {
			fmt.Fprintln(w, "  not searched:", why)
		}
		if len(r.Ran) > 0 {
			fmt.Fprintln(w, " ", strings.Join(leftOut(r), "\n  "))
		}
	}
	switch {
	case differs:
		return exitDifferent
	case unfinished:
		return exitCannotRun
	case !searched:
		fmt.Fprintln(w, "pysync test: nothing was searched: that takes a test that runs, and calls conformance.Search, or conformance.Test on a Go port")
		return exitCannotRun
	case !passed:
		fmt.Fprintln(w, "pysync test: the suite agrees, but go test fails")
		return exitDifferent
	}
	return exitOK
}

// leftOut says what a search did not reach. It names files from the module cache, or
// from the folder from.
func leftOut(b rewrite.Build, unreached []rewrite.Lines, from string) (texts []string) {
	if b.Draws > 0 {
		texts = append(texts, fmt.Sprintf("tried only %d values of each random number that has more than %d", b.Draws, standin.MaxDraws))
	}
	if len(unreached) == 0 {
		texts = append(texts, "every rewritten line of the lock code ran")
	}
	for _, lines := range unreached {
		if within, err := filepath.Rel(b.Env.GOMODCACHE, lines.File); err == nil && filepath.IsLocal(within) {
			lines.File = within
		} else if near, err := filepath.Rel(from, lines.File); err == nil && len(near) < len(lines.File) {
			lines.File = near
		}
		texts = append(texts, "no schedule ran: "+lines.String())
	}
	return texts
}

// showSearches writes the page of all the searches to page, which is to become path.
// If the user has named none, there is a page only for the findings of a port that fails.
func showSearches(w io.Writer, records []*portsearch.Record, page *os.File, path string) (err error) {
	all := explore.Report{Result: explore.Complete}
	var subjects []string
	failing := false
	for _, r := range records {
		s := r.Search
		failing = failing || s != nil && len(s.Findings) > 0 && len(r.Findings) > 0
		if s == nil || len(r.NotSearched) > 0 {
			all.Result = explore.CutShort
		}
		if s != nil {
			subjects, all.Findings = append(subjects, s.Subject), append(all.Findings, s.Findings...)
			all.Release, all.Source, all.Preemptions, all.Only, all.Replayed = s.Release, s.Source, s.Preemptions, s.Only, s.Replayed
			all.Seconds += s.Seconds
			all.Port.Programs += s.Port.Programs
			all.Port.Finished += s.Port.Finished
			all.Port.Schedules += s.Port.Schedules
		}
	}
	if all.Subject = strings.Join(slices.Compact(subjects), " and "); len(all.Findings) > 0 {
		all.Result = explore.Different
	}
	switch {
	case subjects == nil, page == nil && !failing:
		return nil
	case page == nil:
		if page, err = os.CreateTemp("", "pysync-test-*.html"); err != nil {
			return err
		}
		path = page.Name()
	}
	if err := writePage(page, path, &all); err != nil {
		return err
	}
	fmt.Fprintln(w, "pysync test: the timeline is in", path)
	return nil
}
