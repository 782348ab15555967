package conformance

import (
	"cmp"
	"slices"
	"strings"
	"testing"

	"github.com/pysync/pysync/internal/check/gosearch/control"
	"github.com/pysync/pysync/internal/check/gosearch/portsearch"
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
	if control.On() {
		portsearch.ServeTest(t, f)
		return
	}
	plan, err := portsearch.ReadPlan()
	if err == nil && plan != nil {
		err = searchFunction(t, plan)
	}
	if err != nil {
		t.Fatal(err)
	}
	if plan == nil {
		t.Log(`not searched: the function runs once. Run "pysync test" in place of "go test" to search its schedules`)
		f(t)
	}
}

// searchFunction runs the search, and leaves its record for the command.
func searchFunction(t *testing.T, plan *portsearch.Plan) error {
	t.Helper()
	s := plan.NewSearch(t)
	otherReplay := plan.Replay != "" && !strings.Contains(plan.Replay, s.Call.Name())
	if otherReplay || plan.Only != nil && !slices.Contains(plan.Only, LayerSearch) {
		t.Log("not searched: --only or --replay leaves it out")
		return nil
	}
	report := &Report{
		Format: ReportFormat, Test: t.Name(), Subject: "Search", Error: "the test ended before its search did",
		Findings: []Finding{},
	}
	if err := s.Open(report); err != nil {
		return err
	}
	s.Watchdog, s.Page.Subject = defaultWatchdog, t.Name()
	err := s.RunTest(t.Context())
	if err == nil {
		err = reportFunction(t, s, report)
	}
	if err != nil {
		report.Error = err.Error()
	}
	return cmp.Or(err, s.Write())
}

// reportFunction completes report, and fails or skips t.
func reportFunction(t *testing.T, s *portsearch.Search, report *Report) error {
	t.Helper()
	report.Error, report.Layers, s.Searched = "", []Layer{{Name: LayerSearch, Status: Passed}}, &s.Page
	layer := &report.Layers[0]
	for _, name := range s.Waived {
		report.Findings = append(report.Findings, Finding{Name: name, Rank: RankPromise, Waived: true})
		layer.Status = Waived
	}
	// A finding within the bound is simpler than a random one.
	for _, result := range slices.Backward(s.Results) {
		f := result.Finding
		if f != nil {
			name := portsearch.TestFinding(f.Fault)
			shown, detail, err := s.Show(t.Context(), result, name)
			if err != nil {
				return err
			}
			shown.Programs[0], layer.Status, s.Ran = t.Name(), Failed, nil
			report.Findings = append(report.Findings,
				Finding{Name: name, Rank: RankPromise, Summary: f.Summary(), Layer: LayerSearch, Detail: detail})
			t.Errorf("%s\n%s", shown.Summary, detail)
			return nil
		}
	}
	if s.Unseen != nil {
		report.NotSearched, layer.Status = s.Unseen, Skipped
		t.Cleanup(func() { t.Skip("not searched in full:", s.Unseen[0]) }) // the rest of the test runs first
	}
	return nil
}
