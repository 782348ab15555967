//go:build pysync_explore

package explore

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/lockstep/twinside"
)

// withFile makes opts search a file of that text.
func withFile(t *testing.T, opts Options, text string) Options {
	p, err := program.Parse([]byte(text))
	require.NoError(t, err)
	opts.Only, opts.Program, opts.File = nil, p, "test.txt"
	return opts
}

const opposite = "t1: lock left; lock right; unlock right; unlock left\nt2: lock right; lock left; unlock left; " +
	"unlock right\n"

func TestFileDeadlockIsAnOutcomeAndATracedFinding(t *testing.T) {
	opts := withFile(t, reference(t, ""), opposite)
	report := run(t, opts)
	assert.Equal(t, Different, report.Result)
	require.Len(t, report.Outcomes, 2)
	stuck, done := report.Outcomes[0], report.Outcomes[1]
	assert.True(t, stuck.Deadlock)
	assert.Equal(t, []CallResult{{"Lock(left)", "ok"}, {"Lock(right)", "waits for ever"}}, stuck.Calls[0])
	assert.Equal(t, map[string]uint64{"left": 3, "right": 3}, stuck.Words)
	assert.Equal(t, report.LockStep.Schedules, stuck.Schedules+done.Schedules)

	require.Len(t, report.Findings, 1)
	f := report.Findings[0]
	assert.Equal(t, opposite, f.File)
	assert.Equal(t, "waits for ever in Lock(left)", f.C[len(f.C)-1].Text)
	assert.Len(t, f.Twin, f.Common())

	opts.Replay = stuck.Replay
	assert.Equal(t, f.Example, run(t, opts).Findings[0].Example)
	opts.Replay = done.Replay
	assert.Equal(t, Complete, run(t, opts).Result)
	assert.ErrorContains(t, withFile(t, opts, opposite+"t3: lock left").Check(), "has changed")
	opts.Program = nil
	assert.ErrorContains(t, opts.Check(), "must be given too")
}

// The scheduler's promises must not mistake one lock for another of its kind.
func TestSeveralLocksOfAKindAreIndependent(t *testing.T) {
	for _, text := range []string{
		"t1: rlock p; wlock q; wunlock q; runlock p\nt2: rlock p; rlock q; runlock q",
		"t1: recursive-lock p; recursive-lock q; recursive-unlock p; recursive-unlock q\nt2: recursive-lock p; " +
			"recursive-unlock p",
		"t1: begin-read p; begin-read q; end-read p expect ok; end-read q\nt2: lock-write q; unlock-write " +
			"q\nstart: q 8",
		"t1: raw-lock p; raw-lock q; raw-unlock q; raw-unlock p\nt2: raw-lock q; raw-unlock q",
		"t1: do p; do q fails\nt2: do q; do p fails",
		"t1: notify p; is-set q expect no\nt2: wait p",
		"t1: store p 1; unpark q expect 0; unpark p\nt2: park p 0\nsize: p 16\nbucket: p q",
		"t1: add p 1; add q 1; spawn; done q\nt2: wait q; wait p 1ms expect no",
		"t1: lock m; cond-wait p m 1ms expect no; unlock m\nt2: signal q; broadcast q",
		"t1: begin m1 m8; begin m4 m5; end; end\nt2: begin m2 m3; begin m6 m7; begin m8; end; end; end",
	} {
		report := run(t, withFile(t, reference(t, ""), text))
		assert.Empty(t, report.Findings, text)
		assert.Equal(t, Complete, report.Result, text)
		assert.NotEmpty(t, report.Outcomes, text)
	}
}

func TestWhatGoesWrongInAFile(t *testing.T) {
	for text, want := range map[string]string{
		"t1: lock-write s\nt2: begin-read s":                     fault.Deadlock.With().Summary(),
		"t1: lock a; spawn\nt2: lock a 1ms must-wake":            fault.Deadlock.With().Summary(),
		"t1: lock a; spawn\nt2: lock a 1ms expect ok":            "LockTimed(a, 1ms) returns no, and must return ok",
		"t1: lock a; unlock a\nt2: try-lock a; unlock a":         "Unlock aborts",
		"t1: begin a; wait e forever; end\nt2: lock a; notify e": fault.Deadlock.With().Summary(),
	} {
		report := run(t, withFile(t, reference(t, ""), text))
		if assert.NotEmpty(t, report.Findings, text) {
			assert.Equal(t, fault.Broken, report.Findings[0].Class, text)
			assert.Contains(t, report.Findings[0].Summary, want, text)
		}
	}
}

func TestAFindingsFileShowsItAgain(t *testing.T) {
	opts := options(t, "3.13.5", "^raw/two-signals$")
	found := run(t, opts).Findings[0]
	opts = withFile(t, opts, found.File)
	again := run(t, opts)
	assert.Equal(t, found.Summary, again.Findings[0].Summary)
	assert.NotEmpty(t, again.Outcomes)

	opts.Replay = found.Replay
	assert.Equal(t, found.Example, run(t, opts).Findings[0].Example)
	assert.ErrorContains(t, withFile(t, opts, opposite).Check(), "leave the file out")
}

func TestTheCatalogueHasTheSameSchedulesFromItsFiles(t *testing.T) {
	c, err := NewOracle(t.Context(), reference(t, "").Source)
	require.NoError(t, err)
	twin := twinside.New().As(program.Twin)
	schedules := func(p *program.Program) uint64 {
		side, progress := sched.Side(twin), new(sched.SharedProgress)
		if p.Sides() == program.C {
			side = c.side(p)
		}
		sched.Search(p, []sched.Side{side}, progress, sched.Plan{Bound: 1}, func(f *sched.Finding) {
			t.Error(p.File(), f.Summary())
		})
		return progress.Schedules
	}
	for _, p := range program.All() {
		if !p.Mixed {
			assert.Equal(t, schedules(p), schedules(withFile(t, Options{}, p.File()).Program), p.Name)
		}
	}
}
