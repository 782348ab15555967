//go:build pysync_explore

package explore

import (
	"cmp"
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/lockstep/worker"
)

// planted is the search with no flag, of an edited copy against the twin.
func planted(t *testing.T, only string, edits ...[3]string) Options {
	if testing.Short() {
		t.Skip("it compiles a tree")
	}
	opts := edited(t, only, edits...)
	opts.Base, opts.CFlags, opts.Depth = "", nil, Budgeted
	opts.Passes |= WithoutShipped
	return opts
}

func withinBound(opts Options) Options {
	opts.Depth = WithinBound
	return opts
}

func findingOf(t *testing.T, report *Report, kind fault.Kind) *Finding {
	t.Helper()
	i := slices.IndexFunc(report.Findings, func(f *Finding) bool { return f.Kind == kind })
	require.GreaterOrEqual(t, i, 0, "no finding of the kind %q", kind.With().Summary())
	return report.Findings[i]
}

// In this, the second thread can be woken three times and overtaken each time.
const barging = "t1: lock a; spawn; repeat 3 { unlock a; lock a }; unlock a\nt2: lock a; unlock a"

func TestThirdWakeUpTakenForAHandOff(t *testing.T) {
	base := reference(t, "").Source
	opts := planted(t, `^(mutex/two|random/mutex/3)$`,
		[3]string{lockC, `Py_ssize_t spin_count = 0;`, "$0 int woken = 0;"}, [3]string{
			lockC, `\(entry.handed_off\)`, "(entry.handed_off || ++woken == 3)",
		})
	assert.Equal(t, Complete, run(t, withinBound(opts)).Result)
	assert.Equal(t, "c", findingOf(t, run(t, opts), fault.TwoOwners).Blames)

	// A comparison with the base must not take the difference for a harmless one.
	opts.Base = base
	report := run(t, withFile(t, opts, barging))
	assert.Equal(t, Different, report.Result)
	assert.Equal(t, "new", findingOf(t, report, fault.TwoOwners).Blames)
}

func TestRawUnlockThatGivesUpAfterTwoTurns(t *testing.T) {
	opts := planted(t, `^raw/three-signals$|^random/raw/5$`, [3]string{
		lockC, `(?s)(\n_PyRawMutex_UnlockSlow.*?)for \(;;\)`, "${1}for (int turn = 0; turn < 2; turn++)",
	})
	assert.Equal(t, Complete, run(t, withinBound(opts)).Result)
	found := findingOf(t, run(t, opts), fault.Deadlock)
	assert.Equal(t, "c", found.Blames)
	assert.Equal(t, slices.Repeat([]string{"RawLock(raw); RawUnlock(raw)"}, 4), found.Threads,
		"the smallest program that shows it")

	opts = withFile(t, withinBound(opts), found.File)
	opts.Replay = found.Replay
	assert.Equal(t, found.C, findingOf(t, run(t, opts), fault.Deadlock).C)
}

func TestStaticVariableOfCIsState(t *testing.T) {
	const mine = "woken[PyThread_get_thread_ident_ex()]"
	opts := withFile(t, planted(t, "",
		[3]string{lockC, `Py_ssize_t spin_count = 0;`, "$0 static int woken[9]; " + mine + " = 0;"},
		[3]string{lockC, `\(entry.handed_off\)`, "(entry.handed_off || ++" + mine + " == 3)"}), barging)
	report := run(t, opts)
	findingOf(t, report, fault.TwoOwners)
	assert.Zero(t, report.LockStep.RandomSchedules)
}

func TestCThatAllocatesIsOnlyBounded(t *testing.T) {
	opts := planted(t, "^event/two$", [3]string{
		lockC, `Py_ssize_t spin_count = 0;`, "$0 static void *volatile kept; if (!kept) kept = malloc(1);",
	})
	opts.Depth = Exhaustive
	report := run(t, opts)
	assert.Equal(t, Bounded, report.Result)
	assert.Zero(t, report.LockStep.EverySchedule+report.LockStep.EveryScheduleInC)
	assert.Positive(t, report.LockStep.RandomSchedules)
}

func TestCounterHiddenInTheTwinIsState(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds a worker")
	}
	// The mutex counts on its stack, and the event on the heap.
	overlay, dir := map[string]string{}, t.TempDir()
	for name, edits := range map[string][]string{
		"mutex.go": {
			"for spins, ok := 0, false; ; {", "for spins, woken, ok := 0, 0, false; ; {",
			"\t\tswitch {\n\t\tcase handedOff:",
			"if why == seam.Posted { woken++ }\nswitch {\ncase handedOff || woken == 4:",
		},
		"event.go": {"func (e *Event) Notify() {",
			"var counter *int\nfunc (e *Event) Notify() {\nn := new(int)\ncounter = n\ndefer func() { *n++ }()"},
	} {
		original, err := filepath.Abs(filepath.Join("../../../../pure", name))
		require.NoError(t, err)
		text, err := os.ReadFile(original)
		require.NoError(t, err)
		overlay[original] = filepath.Join(dir, name)
		require.NoError(t,
			os.WriteFile(overlay[original], []byte(strings.NewReplacer(edits...).Replace(string(text))), 0o644))
	}
	text, err := json.Marshal(map[string]any{"Replace": overlay})
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "overlay.json"), text, 0o644))
	opts := reference(t, "^event/two$")
	opts.Worker = []string{filepath.Join(dir, "worker")}
	opts.Depth, opts.Passes = Budgeted, WithoutOrders|WithoutShipped
	require.NoError(t, worker.Build(t.Context(), opts.Worker[0], "-overlay", filepath.Join(dir, "overlay.json")))

	report := run(t, opts)
	assert.Equal(t, Complete, report.Result)
	assert.Equal(t, "c", report.Programs[0].EverySchedule, "nothing is claimed for a twin with state on the heap")

	opts = withFile(t, opts, strings.Replace(barging, "repeat 3", "repeat 4", 1))
	assert.Equal(t, Complete, run(t, withinBound(opts)).Result)
	report = run(t, opts)
	assert.Equal(t, "twin", findingOf(t, report, fault.TwoOwners).Blames)
	assert.Zero(t, report.LockStep.RandomSchedules)
}

// results returns the outcomes of one search, and the fewest steps that show each finding.
func results(t *testing.T, opts Options, programs []*program.Program, plan sched.Plan) (all []map[string]int) {
	opts.Passes = WithoutOrders
	s := &search{Options: opts}
	_, err := s.fitToSource(programs, new(Report))
	require.NoError(t, err)
	s.trees[0].flags = nil
	require.NoError(t, s.trees[0].build(t.Context(), plainVariants))
	l, err := newLane(opts.Worker)
	require.NoError(t, err)
	defer l.close()
	for _, p := range programs {
		seen := map[string]int{}
		task := s.task(t.Context(), l, nil, p)
		result, _ := task.run(p.Sides(), plan, func(f *sched.Finding) {
			seen[f.Key()] = f.Steps
		})
		require.NoError(t, task.err)
		for _, o := range result.Reached {
			seen[o.Key()] = 0
		}
		if !result.Complete {
			seen = nil
		}
		all = append(all, seen)
	}
	return all
}

var plainLimit = flag.Uint64("schedules", 0, "how many schedules the plain search may take for one program")

// With no bound at all, the plain search is the definition of "every schedule".
func TestRecognizingStatesLosesNothing(t *testing.T) {
	limit, fewest := uint64(2_000), 35
	if testing.Short() {
		limit, fewest = 40, 15
	}
	limit = cmp.Or(*plainLimit, limit)
	// 3.13.5 has faults, and differs from the twin.
	for _, release := range []string{"3.13.15", "3.13.5"} {
		opts := options(t, release, "")
		programs := []*program.Program{withFile(t, opts, opposite).Program}
		for _, p := range slices.Concat(program.ForSearch(), program.All()) {
			if p.Lacks([]string{"_PyRecursiveMutex_LockTimed", "_PyRecursiveMutex_TryUnlock"}) == nil &&
				(len(p.Threads) < 3 || *plainLimit > 0) {
				programs = append(programs, p)
			}
		}
		var small []*program.Program
		var want []map[string]int
		for i, seen := range results(t, opts, programs,
			sched.Plan{Bound: sched.MaxMoves, Limit: limit, Outcomes: true}) {
			if seen != nil {
				small, want = append(small, programs[i]), append(want, seen)
			}
		}
		t.Logf("%s: %d of %d programs", release, len(small), len(programs))
		require.GreaterOrEqual(t, len(small), fewest)
		for i, seen := range results(t, opts, small, sched.Plan{
			Order: sched.EveryState, Limit: fileStateBudget, Outcomes: true,
		}) {
			assert.Equal(t, want[i], seen, "%s on %s", small[i].Name, release)
		}
	}
}

func TestALooseClockGivesEveryAnswerThatTimeDoes(t *testing.T) {
	const handOff, timeLeft = `entry->handed_off = should_be_fair;`, `timeout = _PyDeadline_Get\(endtime\);`
	const text = "t1: lock a; spawn; unlock a; lock a; unlock a\nt2: repeat 2 { if locktimed a 5ms { unlock a } }"
	for _, c := range []struct {
		after, fault string
		found        bool
	}{
		{handOff, "0", false},
		{handOff, "now == entry->time_to_be_fair", true},
		// late, early, late
		{handOff, "({ static int answers = 1; (answers = 2 * answers + should_be_fair) == 0b1101; })", true},
		{timeLeft, "timeout == 0", true},
		{timeLeft, "timeout < 0", true},
	} {
		t.Run(c.fault, func(t *testing.T) {
			opts := withFile(t, planted(t, "", [3]string{lockC, c.after, "$0 assert(!(" + c.fault + "));"}), text)
			for _, loose := range []bool{false, true} {
				plan := sched.Plan{Order: sched.EveryState, Limit: fileStateBudget, LooseClock: loose}
				seen := results(t, opts, []*program.Program{opts.Program}, plan)[0]
				assert.Equal(t, c.found, len(seen) > 0 || loose && seen == nil, "loose: %v", loose)
			}
		})
	}
}

func TestExhaustiveGoesOnWithALooseClock(t *testing.T) {
	opts := planted(t, "^mix/mutex/lock-lock-timed$")
	opts.Depth, opts.Passes = Exhaustive, WithoutOrders|WithoutShipped
	report := run(t, opts)
	assert.Equal(t, Complete, report.Result)
	assert.Equal(t, []int{1, 1}, []int{report.LockStep.EverySchedule, report.LockStep.LooseClock})
	assert.EqualValues(t, catalogueRandomBudget, report.LockStep.RandomSchedules, "as many as without the flag")
}

func TestWhatOnlyALooseClockMeetsIsNoFinding(t *testing.T) {
	// The clock starts at one second, and has ticked by the time that anybody waits.
	opts := planted(t, "^mix/mutex/lock-lock-timed$", [3]string{
		lockC, `int should_be_fair = `, "assert(now > 1000000000); $0",
	})
	opts.Depth, opts.Passes = Exhaustive, WithoutOrders|WithoutShipped
	report := run(t, opts)
	assert.Equal(t, Complete, report.Result)
	assert.Equal(t, []int{1, 0}, []int{report.LockStep.EverySchedule, report.LockStep.LooseClock})
}

func TestTwoRunsAgreeWhateverTheWorkersHaveRunBefore(t *testing.T) {
	opts := reference(t, `^(mutex/(two|timed-tiny)|raw/two|section/two|cond/signal|random/once/3)$`)
	opts.Depth, opts.Passes, opts.Workers = Budgeted, WithoutOrders|WithoutShipped, 1
	one := run(t, opts)
	opts.Workers = 3
	other := run(t, opts)
	other.Seconds = one.Seconds
	assert.Equal(t, one, other)
	assert.Equal(t, 4, one.LockStep.EverySchedule)
	assert.Equal(t, &Random{Count: Count{Programs: 1, Finished: 1, Schedules: randomBudget}}, one.Random)
}

func TestFileHasOneFindingForADeepFault(t *testing.T) {
	opts := withFile(t, reference(t, ""), `t1: store w 1; store w 2; store w 3; store w 4
		t2: if equals w 1 { if equals w 2 { if equals w 3 { unlock a } } }`)
	opts.Passes = WithoutOrders | WithoutShipped
	require.Empty(t, run(t, opts).Findings)
	opts.Depth = Budgeted
	report := run(t, opts)
	require.Len(t, report.Findings, 1)
	assert.Equal(t, "both", report.Findings[0].Blames)
}

func TestFileHasOutcomesPastTheBound(t *testing.T) {
	opts := withFile(t, reference(t, ""), "t1: store w 1; store w 2; store w 3\nt2: load w; load w; load w")
	opts.Passes = WithoutOrders
	bounded := run(t, opts)
	opts.Depth = Budgeted
	report := run(t, opts)
	assert.Len(t, report.Outcomes, 20, "the rising triples of four values")
	assert.Equal(t, bounded.Outcomes, report.Outcomes[:len(bounded.Outcomes)])
	last := report.Outcomes[19]
	assert.Zero(t, last.Schedules)
	opts.Depth, opts.Replay = WithinBound, last.Replay
	assert.Greater(t, run(t, opts).Preemptions, 2)
}
