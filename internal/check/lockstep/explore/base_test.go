//go:build pysync_explore

package explore

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
)

func kindsOf(findings []*Finding) (kinds []string) {
	for _, f := range findings {
		kinds = append(kinds, fmt.Sprint(f.Class, " ", f.Blames))
	}
	return slices.Compact(kinds)
}

func TestBaseShowsBothBugsThatAReleaseMended(t *testing.T) {
	opts := reference(t, "^(mutex/try|raw/two|event/two$)")
	opts.Base = options(t, "3.13.5", "").Source
	report := run(t, opts)
	assert.Equal(t, Different, report.Result)
	require.Equal(t, []string{"difference trees", "fault base"}, kindsOf(report.Findings))
	tryLock, raw := report.Findings[0], report.Findings[1]
	assert.Contains(t, tryLock.Summary, "in TryLock(a), the new tree returns no; the base ")
	assert.True(t, tryLock.StepsOnly)
	assert.Contains(t, raw.Summary, "in RawLock(raw), the new tree sleeps")
	assert.False(t, raw.StepsOnly)
	assert.Equal(t, fault.Broken, report.Findings[2].Class)

	for _, f := range report.Findings {
		opts.Replay = f.Replay
		again := run(t, opts)
		require.Len(t, again.Findings, 1)
		assert.Equal(t, f.Example, again.Findings[0].Example)
		assert.Equal(t, Different, again.Result)
	}
	opts.Base = ""
	assert.ErrorContains(t, opts.Check(), "needs --base")
}

func TestOneTreeTwiceHasNoFindingEvenIfItIsFaulty(t *testing.T) {
	opts := options(t, "3.13.5", "^(mutex/try|raw/two|cond/signal)")
	opts.Base = opts.Source
	report := run(t, opts)
	assert.Empty(t, report.Findings)
	assert.Equal(t, Complete, report.Result)
	assert.Equal(t, []string{"fault trees"}, kindsOf(report.Base.Shared))
	assert.Zero(t, report.TwinOnly)
}

// notifyingBy compares the reference with a copy in which an event's exchange of v
// into *p is that expression, where exchange(p, v) is the real one.
func notifyingBy(t *testing.T, expression string) Options {
	base := reference(t, "").Source
	opts := patched(t, "^event/two", "#undef _Py_atomic_exchange_uint8\n#define exchange (_Py_atomic_exchange_uint8)\n"+
		"#define _Py_atomic_exchange_uint8(p, v) ("+expression+")")
	opts.Base, opts.Passes, opts.Preemptions, opts.AllowUnreached = base, WithoutOrders, 1, true
	return opts
}

func TestPatchThatChangesOnlyStepsIsEquivalent(t *testing.T) {
	opts := notifyingBy(t, "_PyParkingLot_Park(p, p, 1, 0, NULL, 0), exchange(p, v)")
	opts = withFile(t, opts, "t1: store w 1; notify e; store w 2\nt2: park w 1 0")
	// While the patched t1 sleeps, t2 can see the 1 without a preemption. The base needs one.
	opts.Preemptions = 0
	report := run(t, opts)
	assert.Equal(t, Equivalent, report.Result)
	require.Equal(t, []string{"difference trees"}, kindsOf(report.Findings))
	assert.True(t, report.Findings[0].StepsOnly)
	assert.Len(t, report.Outcomes, 2)

	// A search that is stopped after the difference has not shown that it is harmless.
	opts = withFile(t, opts,
		"t1: notify e; notify e; notify e; notify e\nt2: notify e; notify e; notify e; notify e\nt3: wait "+
			"e\nt4: wait e")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	opts.Preemptions, opts.Progress = MaxPreemptions, func(p Progress) {
		if p.Findings > 0 {
			cancel()
		}
	}
	report, err := Run(ctx, opts)
	require.NoError(t, err)
	assert.Equal(t, CutShort, report.Result)
	assert.False(t, report.Findings[0].StepsOnly)
}

func TestPatchThatBreaksAPromiseIsDifferent(t *testing.T) {
	report := run(t, notifyingBy(t, "{ uint8_t old = _Py_atomic_load_uint8(p); _Py_atomic_store_uint8(p, v); old; }"))
	assert.Equal(t, Different, report.Result)
	require.Equal(t, []string{"difference trees", "fault new"}, kindsOf(report.Findings))
	assert.False(t, report.Findings[0].StepsOnly)
	last := report.Findings[len(report.Findings)-1]
	assert.Equal(t, fault.Deadlock.With().Summary(), last.Summary)
	assert.NotEmpty(t, last.New)
	assert.Empty(t, last.Base)
}

func TestPatchThatChangesAnOutcomeIsDifferent(t *testing.T) {
	report := run(t, withFile(t, notifyingBy(t, "exchange(p, v | 4)"), "t1: notify e"))
	assert.Equal(t, Different, report.Result)
	require.Equal(t, []string{"difference trees", "outcome base", "outcome new"}, kindsOf(report.Findings))
	assert.False(t, report.Findings[0].StepsOnly)
	assert.NotEmpty(t, report.Findings[0].New)
	assert.Equal(t, "the base cannot end so within 3 preemptions: T1: finishes | at the end: e=5",
		report.Findings[2].Summary)
}

func TestBaseSeesAMemoryOrderOnEitherSide(t *testing.T) {
	base := reference(t, "").Source
	opts := patched(t, "^seq/two$", "#define _Py_atomic_fence_acquire() ((void)0)")
	opts.Base, opts.Preemptions = base, 1
	assert.Equal(t, []string{"fault new"}, kindsOf(run(t, opts).Findings))
	opts.Base, opts.Source = opts.Source, opts.Base
	report := run(t, opts)
	assert.Equal(t, []string{"fault base"}, kindsOf(report.Findings))
	opts.Replay = report.Findings[0].Replay
	assert.Equal(t, report.Findings[0].Example, run(t, opts).Findings[0].Example)
}

func TestBaseRefusesWhatOnlyTheTwinRuns(t *testing.T) {
	opts := withFile(t, Options{Base: "base"}, "t1: signal c")
	assert.ErrorContains(t, opts.Check(), "only the twin")
	opts = Options{Base: "base", Replay: schedule{program.Find("raw/two"), program.Both, nil}.id()}
	assert.ErrorContains(t, opts.Check(), "does not go with --base")
}
