package conformance

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pysync/pysync/internal/check/gosearch/portsearch"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/check/report/render"
)

// Search checks f on every schedule of the goroutines that it starts, up to a bound on preemptions.
// That takes the command "pysync test". Under plain "go test" it runs f once, and logs that it was not searched.
//
// f runs once for each schedule, in other processes. So it must make all that it uses, check its own results,
// and use only the t that it is given.
// It fails the test if, in some schedule, that t fails (the finding test/failure), a goroutine panics
// (test/panic), f never returns (test/deadlock), a goroutine that it started never ends (test/leak),
// or there is a data race (test/race).
func Search(t *testing.T, f func(t testing.TB)) {
	t.Helper()
	call := callIn(t)
	if portsearch.Serving() {
		portsearch.ServeTest(call, t, f)
		return
	}
	plan, err := portsearch.ReadPlan()
	switch {
	case err != nil:
		t.Fatal(err)
	case plan == nil:
		t.Log(`not searched: the function runs once. Run "pysync test" in place of "go test" to search its schedules`)
		f(t)
	case isLeftOut(plan, call):
		t.Log("not searched: --only or --replay leaves it out")
	default:
		err = searchFunction(t, &portsearch.Search{Plan: plan, TestCall: call, Watchdog: defaultWatchdog})
		if err != nil {
			t.Fatal(err)
		}
	}
}

func isLeftOut(plan *portsearch.Plan, call portsearch.TestCall) bool {
	if plan.Replay != "" {
		p, _ := call.Programs()
		return !strings.Contains(plan.Replay, p.Name)
	}
	return len(plan.Only) > 0 && !slices.Contains(plan.Only, LayerSearch)
}

// searchFunction runs the search, and leaves its record for the command.
func searchFunction(t *testing.T, s *portsearch.Search) error {
	t.Helper()
	summary := &Report{
		Format: ReportFormat, Test: t.Name(), Subject: "Search", Error: "the test ended before its search did",
		Findings: []Finding{},
	}
	record := &portsearch.Record{Report: summary}
	if err := record.Open(s.Plan); err != nil {
		return err
	}
	began := time.Now()
	result, example, err := s.RunTest(t.Context())
	if err != nil {
		summary.Error = err.Error()
		_ = record.Write() // the first error says more
		return err
	}
	report := &explore.Report{
		Format: explore.Format, Subject: t.Name(), Preemptions: s.Plan.Preemptions,
		Port: result.Count, Seconds: time.Since(began).Seconds(),
	}
	summary.Error, record.Search, record.Unfollowed = "", report, s.Unfollowed
	summary.Layers = []Layer{{Name: LayerSearch, Status: Passed}}
	for _, name := range result.Waived {
		summary.Findings = append(summary.Findings, Finding{Name: name, Rank: RankPromise, Waived: true})
		summary.Layers[0].Status = Waived
	}
	f := result.Finding
	if f == nil {
		summary.NotSearched, record.Ran, report.Replayed = result.Unseen, result.Ran, example
		if len(result.Unseen) == 0 {
			report.Port.Finished = 1
		} else {
			summary.Layers[0].Status = Skipped
			t.Cleanup(func() { t.Skip("not searched in full:", result.Unseen[0]) }) // the rest of the test runs first
		}
		return record.Write()
	}
	name := portsearch.TestFinding(f.Fault)
	report.Findings = []*explore.Finding{{
		Class: f.Class(), Blames: t.Name(), Site: f.Site, Summary: name + ": " + f.Summary(),
		Programs: []string{t.Name()}, Example: *example,
	}}
	if len(result.Waived) > 0 { // which would end the replay early
		s.Plan.Flags = append(s.Plan.Flags, "--waive", strings.Join(result.Waived, ","))
	}
	var text strings.Builder
	if example.Replay != "" {
		render.Trace(&text, example)
		fmt.Fprintf(&text, "To run it again: %s", s.Plan.Again(t.Name(), example.Replay))
	}
	summary.Layers[0].Status = Failed
	summary.Findings = append(summary.Findings, Finding{
		Name: name, Rank: RankPromise, Summary: f.Summary(), Layer: LayerSearch, Detail: text.String() + result.Output,
	})
	t.Errorf("%s: %s\n%s%s", name, f.Summary(), &text, result.Output)
	return record.Write()
}
