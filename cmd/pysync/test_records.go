package main

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/check/gosearch/portsearch"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/check/report/verdict"
)

// A record is what one test has left for the command.
type record struct {
	*portsearch.Record
	*conformance.Report
}

// readRecords returns them in the order of their tests. A crash of the port becomes a finding.
func readRecords(plan *portsearch.Plan) (records []record, err error) {
	written, err := plan.Records(func() any { return new(conformance.Report) })
	for _, w := range written {
		r := record{w, w.Report.(*conformance.Report)}
		stack := w.Crash()
		if stack != "" {
			const summary = "a fatal error or a panic has ended the test's process, and any tests that were " +
				"still to run"
			name := verdict.Name{Lock: verdict.LockIn(r.Check), Symptom: verdict.Panic}
			r.Error, r.Report.Crash = "", summary
			r.Findings = append(r.Findings, conformance.Finding{
				Name: name.String(), Rank: conformance.RankPromise, Side: r.Subject, Summary: summary,
				Layer: r.Layer, Check: cmp.Or(r.Check, r.Layer), Detail: stack,
			})
		}
		records = append(records, r)
	}
	slices.SortStableFunc(records, func(a, b record) int {
		return cmp.Or(cmp.Compare(a.Test, b.Test), cmp.Compare(a.Subject, b.Subject))
	})
	return records, err
}

// namesOf returns the names of the findings that are chosen, as one text.
func (r record) namesOf(chosen func(conformance.Finding) bool) string {
	var names []string
	for _, f := range r.Findings {
		if chosen(f) {
			names = append(names, f.Name)
		}
	}
	return strings.Join(names, ", ")
}

// writeReports writes the JSON of --report, unless path is empty.
func writeReports(records []record, path string) error {
	if path == "" {
		return nil
	}
	reports := []*conformance.Report{}
	for _, r := range records {
		reports = append(reports, r.Report)
	}
	return replaceFile(path, func(w io.Writer) error { return json.NewEncoder(w).Encode(reports) })
}

// showSearches writes the page of all the searches to path. If the user has named
// none, there is a page only for the findings of a port that fails.
func showSearches(w io.Writer, records []record, path string) error {
	all := explore.Report{Result: explore.Complete}
	var subjects []string
	failing := false
	for _, r := range records {
		s := r.Searched
		if s == nil || r.NotSearched != nil {
			all.Result = explore.CutShort
		}
		if s == nil {
			continue
		}
		failing = failing || len(s.Findings) > 0 && r.namesOf(conformance.Finding.Fails) != ""
		subjects, all.Findings = append(subjects, s.Subject), append(all.Findings, s.Findings...)
		all.Release, all.Source, all.Preemptions = s.Release, s.Source, s.Preemptions
		all.Only, all.Replayed = s.Only, s.Replayed
		all.Seconds += s.Seconds
		all.Port.Programs += s.Port.Programs
		all.Port.Finished += s.Port.Finished
		all.Port.Schedules += s.Port.Schedules
	}
	all.Subject = strings.Join(slices.Compact(subjects), " and ")
	if len(all.Findings) > 0 {
		all.Result, all.Replayed = explore.Different, nil
	}
	if subjects == nil || path == "" && !failing {
		return nil
	}
	if path == "" {
		path = filepath.Join(os.TempDir(), "pysync-test-"+rand.Text()+".html")
	}
	if err := writePage(path, &all); err != nil {
		return err
	}
	fmt.Fprintln(w, "pysync test: the timeline is in", path)
	return nil
}
