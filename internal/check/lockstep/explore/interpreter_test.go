//go:build pysync_explore

package explore

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/fault"
)

// faultsOf searches a file, and checks that each finding replays.
func faultsOf(t *testing.T, opts Options, text string) (kinds []fault.Kind, report *Report) {
	t.Helper()
	opts = withFile(t, opts, text)
	report = run(t, opts)
	require.NotEqual(t, CutShort, report.Result)
	for _, f := range report.Findings {
		kinds, opts.Replay = append(kinds, f.Kind), f.Replay
		require.Equal(t, f.Example, run(t, opts).Findings[0].Example)
	}
	return slices.Compact(kinds), report
}

// Each program has a fault, and none once the first text is replaced by the second.
func TestFaultsOfTheInterpreterAndTheirFixes(t *testing.T) {
	for name, c := range map[string]struct {
		text, from, to string
		kind           fault.Kind
	}{
		"gh-137433, the order of two locks": {
			"main: wlock all; finalize; wunlock all; lock one; unlock one\ndaemon d: lock one; rlock all; runlock " +
				"all; unlock one",
			"lock one; rlock all; runlock all; unlock one", "rlock all; lock one; unlock one; runlock all",
			fault.Deadlock,
		},
		"a thread that hangs after it has let go of its locks": {
			"main: stop-world; lock a; unlock a\nd: lock a; unlock a; detach; attach",
			"\nd:", "\ndaemon d:", fault.Deadlock,
		},
		"gh-155400, one of two mutexes is pinned": {
			"t1: begin dict type; pin type; stop-world; start-world; unpin; end\nt2: begin dict type; end\nt3: " +
				"stop-world; start-world",
			"pin type", "pin", fault.Deadlock,
		},
		"gh-156910, one of two threads pins": {
			"t1: begin type; stop-world; start-world; end\nt2: begin type; pin; stop-world; start-world; unpin; " +
				"end\nt3: stop-world; start-world",
			"type; stop-world; start-world; end", "type; pin; stop-world; start-world; unpin; end", fault.Deadlock,
		},
		"a thread that waits attached cannot be stopped": {
			"t1: stop-world; notify e; start-world\nt2: wait e forever",
			"forever", "forever detach", fault.Deadlock,
		},
		"nor can it go on while another is stopped already": {
			"t1: stop-world; start-world\nt2: wait e forever\nt3: detach; attach; notify e",
			"forever", "forever detach", fault.Deadlock,
		},
		"a thread stops where it detaches": {
			"t1: stop-world; assert x == 0; start-world\nt2: store x 1; detach; attach; store x 0",
			"detach; attach;", "", fault.WrongResult,
		},
		"a daemon that forks is the child's main thread": {
			"main: lock a; unlock a\ndaemon pool: fork; lock a; unlock a",
			"fork; lock a", "lock a; fork", fault.Deadlock,
		},
		"a lost update": {
			"t1: repeat 2 { lock a; increment x; unlock a }; join; assert x == 3\nt2: lock b; increment x; unlock b",
			" b", " a", fault.WrongResult,
		},
		"a once function that takes a lock": {
			"t1: do o { lock a; increment x; unlock a }; assert x == 1\nt2: lock a; do o { increment x }; unlock a",
			"do o { increment x }; unlock a", "unlock a; do o { increment x }", fault.Deadlock,
		},
		"a once function that fails runs again": {
			"t1: do o fails { increment x }; do o { increment x }; assert x == 1",
			"fails", "", fault.WrongResult,
		},
	} {
		t.Run(name, func(t *testing.T) {
			opts := reference(t, "")
			if strings.Contains(c.text, "t3") {
				opts.Passes = WithoutOrders
			}
			kinds, _ := faultsOf(t, opts, c.text)
			assert.Equal(t, []fault.Kind{c.kind}, kinds)
			kinds, _ = faultsOf(t, opts, strings.ReplaceAll(c.text, c.from, c.to))
			assert.Empty(t, kinds)
		})
	}
}

func TestADaemonIsShownWhereItIsLeft(t *testing.T) {
	_, report := faultsOf(t, reference(t, ""), "t1: lock a; spawn\ndaemon t2: lock a")
	require.Len(t, report.Outcomes, 1)
	assert.False(t, report.Outcomes[0].Deadlock)
	assert.Equal(t, "Lock(a) is left waiting", report.Outcomes[0].Threads[1])
}

const leaks = "world/pair-half-held"

func TestSectionsInAStoppedWorld(t *testing.T) {
	// gh-144513: the mutex is handed to a thread that is stopped.
	const handedOff = "t1: begin a; spawn; end; stop-world; begin a; end; start-world\nt2: begin a; end"
	kinds, _ := faultsOf(t, reference(t, ""), handedOff)
	assert.Equal(t, []fault.Kind{fault.Deadlock}, kinds)
	later := reconstructed(t, "3.14")
	later.Preemptions, later.Filter = 2, nil
	kinds, _ = faultsOf(t, later, handedOff)
	assert.Empty(t, kinds)

	kinds, report := faultsOf(t, later, "t1: lock b; stop-world; begin a b; end; start-world; unlock b")
	assert.Equal(t, []fault.Kind{fault.WrongFinalWord}, kinds)
	assert.Equal(t, map[string]uint64{"(world)": 0, "a": 1, "b": 0}, report.Outcomes[0].Words)

	later.Only = regexp.MustCompile("^world/")
	findings := run(t, later).Findings
	require.Len(t, findings, 1)
	assert.Equal(t, []string{leaks, "both"}, append(findings[0].Programs, findings[0].Blames))
}
