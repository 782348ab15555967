package conformance

import (
	"fmt"
	"slices"

	"github.com/pysync/pysync/internal/check/threads/script"
)

// ReportFormat is the version of a Report's JSON. Within one version, fields are
// only ever added.
const ReportFormat = 1

// A Report is what a run of the suite found.
type Report struct {
	Format int `json:"format"`
	// Test is the name of the Go test, if the suite ran in one.
	Test      string `json:"test,omitempty"`
	Subject   string `json:"subject"`
	Reference string `json:"reference"`
	// Release is the reference's Version.
	Release string `json:"release"`
	// Follows and ReferenceFollows are the versions of CPython that the subject and
	// the reference behave as.
	Follows          string `json:"follows,omitempty"`
	ReferenceFollows string `json:"reference_follows,omitempty"`
	// PromisesOnly says that state words and the order of waiters were not judged.
	PromisesOnly bool `json:"promises_only,omitempty"`
	// Findings has one entry for each cause of trouble, gravest first.
	Findings []Finding `json:"findings"`
	// UnusedWaivers are those of Options.Waive that name no finding.
	UnusedWaivers []string `json:"unused_waivers,omitempty"`
	// Layers says of each way of checking whether it ran, and how that went.
	Layers []Layer `json:"layers"`

	// Calls has, by kind of lock, the subject's methods that a race or a searched program made.
	// CallsLeftOut has the others that the suite knows for that kind.
	Calls        map[string][]string `json:"calls,omitempty"`
	CallsLeftOut map[string][]string `json:"calls_left_out,omitempty"`

	// Skipped names the capabilities that one side or the other lacks. Their
	// scenarios were skipped on that side, and no program used them.
	Skipped []string `json:"skipped"`
	// Unexported has, for those that a port in a shared library lacks, the symbols that
	// were looked for and not found.
	Unexported map[string][]string `json:"unexported,omitempty"`
	Scenarios  []Result            `json:"scenarios"`

	// Programs is how many agreed, of those whose seeds count up from Seed, and Steps how
	// many calls those made. Difference is the first that differed in a way that is not waived.
	Seed       uint64      `json:"seed"`
	Programs   int         `json:"programs"`
	Steps      int         `json:"steps"`
	Difference *Difference `json:"difference,omitempty"`

	// Crash says how the run ended, if the process died or froze. Only the pysync
	// command can set it, since it runs the suite in a process of its own.
	Crash string `json:"crash,omitempty"`

	// Only "pysync test" sets these. Error says why the suite could not run, and NotSearched
	// why the search was not complete.
	Error       string   `json:"error,omitempty"`
	NotSearched []string `json:"not_searched,omitempty"`
}

// Agree reports whether the run came to its end, with no finding but waived ones and information.
func (r *Report) Agree() bool {
	return r.Crash == "" && r.Error == "" && len(r.NotSearched) == 0 && r.Difference == nil &&
		!slices.ContainsFunc(r.Findings, func(f Finding) bool { return f.Fails() }) &&
		!slices.ContainsFunc(r.Scenarios, func(s Result) bool { return s.Status == Failed })
}

// The layers of the suite, in the order in which they run.
const (
	LayerScenarios = "scenarios"
	LayerRounds    = "rounds"
	LayerPrograms  = "programs"
	LayerSearch    = "search"
	LayerSteps     = "steps"
)

// A Layer says how one way of checking went.
type Layer struct {
	Name   string `json:"name"`
	Status Status `json:"status"`
	// Detail says how much ran, or why nothing did.
	Detail string `json:"detail"`
}

// A Status says how a scenario or a layer went.
type Status string

// The ways that they can go.
const (
	Passed  Status = "passed"
	Failed  Status = "failed"
	Skipped Status = "skipped"
	Waived  Status = "waived" // it failed, but only in ways that Options.Waive names
)

// A Result is one scenario on one side.
type Result struct {
	Scenario string `json:"scenario"`
	Side     string `json:"side"`
	Status   Status `json:"status"`
	// Detail says why it failed or was skipped.
	Detail string `json:"detail,omitempty"`
}

// A Difference is a program on whose last call the two sides disagree.
type Difference struct {
	// Seed gives the program again, as it was before it was shrunk.
	Seed      uint64 `json:"seed"`
	Reference string `json:"reference"`
	Subject   string `json:"subject"`
	Rows      []Row  `json:"rows"`
}

// A Row is a call, such as "t1 Lock(A)", and what each side showed once it was at
// rest: the call's result or "waits", the other calls that returned, and after a
// bar the state words that changed.
type Row struct {
	Step      string `json:"step"`
	Reference string `json:"reference"`
	Subject   string `json:"subject"`
}

// String prints the two sides beside each other.
func (d *Difference) String() string {
	var rows []script.Row
	for _, row := range d.Rows {
		rows = append(rows, script.Row(row))
	}
	return fmt.Sprintf("the program with seed %d differs; shrunk, it is:\n%s", d.Seed,
		script.SideBySide(rows, d.Reference, d.Subject))
}
