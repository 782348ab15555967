package explore

import (
	"slices"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/sched"
)

// Format names the layout of a Report in JSON. Fields may be added under it.
const Format = "pysync-explore/1"

// A Result is the verdict of a search.
type Result string

// The results.
const (
	Complete  Result = "complete"  // every schedule was run, with no finding
	Different Result = "different" // there is a finding
	CutShort  Result = "cut short" // neither: nothing is shown

	// Equivalent is for two trees whose steps differ, but not their faults or outcomes.
	Equivalent Result = "equivalent"
	// Unreached is for two trees with no such difference, but with changed lines that nothing ran.
	Unreached Result = "unreached"
	// Bounded is for an exhaustive search that found nothing, but could not cover every schedule.
	Bounded Result = "bounded"
)

// A Report is the outcome of a search or a replay.
type Report struct {
	Format      string  `json:"format"`
	Result      Result  `json:"result"`
	Release     string  `json:"release"` // a pinned version, or "unpinned"
	Source      string  `json:"source"`
	Preemptions int     `json:"preemptions"`
	Depth       Depth   `json:"depth,omitempty"`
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

	// Random counts the random programs, which are not among Programs.
	Random *Random `json:"random,omitempty"`

	// Subject and Port are set only by the search of a port: its name, and its programs.
	Subject string `json:"subject,omitempty"`
	Port    Count  `json:"port,omitzero"`

	// Base is set only by a comparison of two trees. Source is then the new one.
	Base *Base `json:"base,omitempty"`

	// These are set only by the search of a program's file.
	File     string    `json:"file,omitempty"`
	GIL      bool      `json:"gil,omitempty"`
	Outcomes []Outcome `json:"outcomes,omitempty"`
	// MoreOutcomes says that there are too many to list them all.
	MoreOutcomes bool `json:"more_outcomes,omitempty"`
	// Lowered has, by their sides, the searches for which the usual bound is over the budget,
	// each with the bound that is not. That is -1 if there is none.
	Lowered map[string]int `json:"lowered_bounds,omitempty"`

	// Unfollowed is a replay id that could not be followed. The report is then that of a search of its program.
	Unfollowed string `json:"unfollowed,omitempty"`

	Findings []*Finding      `json:"findings"`
	Replayed *Example        `json:"replayed,omitempty"` // a replay that had no finding
	Programs []ProgramReport `json:"programs"`
}

// A Count sums up the programs that run on the same sides.
type Count struct {
	Programs  int    `json:"programs"`
	Finished  int    `json:"finished"`
	Schedules uint64 `json:"schedules"` // within the bound

	// Past the bound: the programs of which every schedule was covered on all these sides, and
	// those of which it was only for C. The rest have had random schedules.
	EverySchedule    int    `json:"every_schedule,omitempty"`
	EveryScheduleInC int    `json:"every_schedule_in_c,omitempty"`
	LooseClock       int    `json:"loose_clock,omitempty"` // how many of those two had one
	States           uint64 `json:"states,omitempty"`
	RandomSchedules  uint64 `json:"random_schedules,omitempty"`
}

// A Random is the Count of the random programs, and what chose them.
type Random struct {
	Seed uint64 `json:"seed"`
	Count
}

func (c *Count) add(schedules uint64, finished bool) {
	c.Programs++
	c.Schedules += schedules
	if finished {
		c.Finished++
	}
}

// addDepth adds what was covered of p past the bound.
func (c *Count) addDepth(p ProgramReport) {
	c.States += p.States
	c.RandomSchedules += p.RandomSchedules
	if p.LooseClock {
		c.LooseClock++
	}
	if p.EverySchedule == p.Sides {
		c.EverySchedule++
	} else if p.EverySchedule != "" {
		c.EveryScheduleInC++
	}
}

// A ProgramReport says how far the search of one program got.
type ProgramReport struct {
	Name  string `json:"name"`
	Sides string `json:"sides"`
	PassReport

	EverySchedule   string `json:"every_schedule,omitempty"` // the sides for which that was covered
	LooseClock      bool   `json:"loose_clock,omitempty"`    // that took one
	States          uint64 `json:"states,omitempty"`         // of its largest search
	RandomSchedules uint64 `json:"random_schedules,omitempty"`

	Orders  *PassReport `json:"memory_orders,omitempty"`
	Shipped *PassReport `json:"as_shipped,omitempty"`
}

// A PassReport says how far a pass got with one program. A further one is left unfinished
// if an earlier finding has made it pointless.
type PassReport struct {
	Schedules uint64 `json:"schedules"`
	Finished  bool   `json:"finished"`
}

// A Finding stands for all those of one class at one place.
type Finding struct {
	Class      string     `json:"class"`  // difference, fault, crash or outcome
	Blames     string     `json:"blames"` // c, twin or both; new, base or trees; or the name of a port
	Site       string     `json:"site,omitempty"`
	SourceLine string     `json:"source_line,omitempty"` // the text at Site
	Summary    string     `json:"summary"`
	Waits      string     `json:"waits,omitempty"` // of a deadlock in a file's program: who waits for what
	Kind       fault.Kind `json:"-"`
	Programs   []string   `json:"programs"` // all in which it was found
	// StepsOnly marks a difference between two trees that changes no fault or outcome.
	StepsOnly bool `json:"steps_only,omitempty"`

	Example // the shortest
}

// An Example is one schedule of one program.
type Example struct {
	Program     string   `json:"program"`
	Threads     []string `json:"threads"`
	File        string   `json:"file,omitempty"` // the program, as "pysync explore FILE" reads it
	Replay      string   `json:"replay"`
	Steps       int      `json:"steps"`
	Preemptions int      `json:"preemptions"`

	C    []sched.Line `json:"c,omitempty"`
	Twin []sched.Line `json:"twin,omitempty"`
	Port []sched.Line `json:"port,omitempty"` // only from the search of a port, and then alone

	// A comparison of two trees has these instead.
	New  []sched.Line `json:"new,omitempty"`
	Base []sched.Line `json:"base,omitempty"`
}

// A Trace is what one side did.
type Trace struct {
	Side  string // as in JSON, but for "C"
	Lines []sched.Line
}

// Traces returns those that e has, which are at most two.
func (e *Example) Traces() []Trace {
	all := []Trace{{"C", e.C}, {"twin", e.Twin}, {"port", e.Port}, {"new", e.New}, {"base", e.Base}}
	return slices.DeleteFunc(all, func(t Trace) bool { return t.Lines == nil })
}

// Common returns how many lines the traces agree on.
func (e *Example) Common() int {
	traces := e.Traces()
	if len(traces) == 0 {
		return 0
	}
	left, right := traces[0].Lines, traces[len(traces)-1].Lines
	for i, l := range left {
		if i == len(right) || l.Thread != right[i].Thread || l.Text != right[i].Text || l.State != right[i].State {
			return i
		}
	}
	return len(left)
}
