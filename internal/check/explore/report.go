package explore

import (
	"github.com/pysync/pysync/internal/check/sched"
)

// Format names the layout of a Report in JSON. Fields may be added under it.
const Format = "pysync-explore/1"

// A Result is the verdict of a search.
type Result string

// The three results.
const (
	Complete  Result = "complete"  // every schedule was run, with no finding
	Different Result = "different" // there is a finding
	CutShort  Result = "cut short" // neither: nothing is shown
)

// A Report is the outcome of a search or a replay.
type Report struct {
	Format      string  `json:"format"`
	Result      Result  `json:"result"`
	Release     string  `json:"release"` // a pinned version, or "unpinned"
	Source      string  `json:"source"`
	Preemptions int     `json:"preemptions"`
	Seconds     float64 `json:"seconds"`
	Only        string  `json:"only,omitempty"` // the pattern that chose the programs

	// The versions of CPython that the twin and the source behave as.
	Follows       string `json:"follows,omitempty"`
	SourceFollows string `json:"source_follows,omitempty"`
	Skipped       []Skip `json:"skipped,omitempty"`

	LockStep Count `json:"lock_step"`
	TwinOnly Count `json:"twin_only"`
	COnly    Count `json:"c_only"`

	// MemoryOrders counts the second run that some of those programs have.
	MemoryOrders Count `json:"memory_orders"`
	// AsShipped counts the runs of the twin with its shortcuts and its lines.
	AsShipped Count `json:"as_shipped"`

	// Subject and Port are set only by the search of a port: its name, and its programs.
	Subject string `json:"subject,omitempty"`
	Port    Count  `json:"port,omitzero"`

	Findings []*Finding      `json:"findings"`
	Replayed *Example        `json:"replayed,omitempty"` // a replay that had no finding
	Programs []ProgramReport `json:"programs"`
}

// A Count sums up the programs that run on the same sides.
type Count struct {
	Programs  int    `json:"programs"`
	Finished  int    `json:"finished"`
	Schedules uint64 `json:"schedules"`
}

// A ProgramReport says how far the search of one program got.
type ProgramReport struct {
	Name      string `json:"name"`
	Sides     string `json:"sides"`
	Schedules uint64 `json:"schedules"`
	Finished  bool   `json:"finished"`

	Orders  *PassReport `json:"memory_orders,omitempty"`
	Shipped *PassReport `json:"as_shipped,omitempty"`
}

// A Finding stands for all those of one class at one place.
type Finding struct {
	Class      string   `json:"class"`  // difference, fault or crash
	Blames     string   `json:"blames"` // c, twin, both, or the name of a port
	Site       string   `json:"site,omitempty"`
	SourceLine string   `json:"source_line,omitempty"` // the text at Site
	Summary    string   `json:"summary"`
	Programs   []string `json:"programs"` // all in which it was found
	Example             // the shortest
}

// An Example is one schedule of one program.
type Example struct {
	Program     string   `json:"program"`
	Threads     []string `json:"threads"`
	Replay      string   `json:"replay"`
	Steps       int      `json:"steps"`
	Preemptions int      `json:"preemptions"`

	C    []sched.Line `json:"c,omitempty"`
	Twin []sched.Line `json:"twin,omitempty"`
	Port []sched.Line `json:"port,omitempty"` // only from the search of a port, and then alone
}

// Common returns how many lines the two traces agree on.
func (e *Example) Common() int {
	if e.C == nil || e.Twin == nil {
		return len(e.C) + len(e.Twin) + len(e.Port)
	}
	for i, c := range e.C {
		if i == len(e.Twin) || c.Thread != e.Twin[i].Thread || c.Text != e.Twin[i].Text || c.State != e.Twin[i].State {
			return i
		}
	}
	return len(e.C)
}
