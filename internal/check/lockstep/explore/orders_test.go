//go:build pysync_explore

package explore

import (
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/common/tree"
)

// redefining makes a function mean something else in lock.c, which keeps its lines.
func redefining(t *testing.T, only, macro, meaning string) Options {
	name, _, _ := strings.Cut(macro, "(")
	return patched(t, only, "#undef "+name+"\n#define "+macro+" "+meaning+"\n#line 1")
}

func texts(lines []sched.Line) (all []string) {
	for _, l := range lines {
		all = append(all, l.Text)
	}
	return all
}

// gh-121368.
func TestSeqLockWithoutItsAcquireFenceTearsARead(t *testing.T) {
	fixed := reference(t, "^seq/two$")
	opts := redefining(t, "^seq/two$", "_Py_atomic_fence_acquire()", "")
	report := run(t, opts)
	require.Equal(t, Different, report.Result)
	assert.Equal(t, 1, report.LockStep.Finished, "the steps are still the twin's")
	require.Len(t, report.Findings, 1)
	f := report.Findings[0]
	assert.Equal(t, []string{fault.Broken, "c", fault.TornRead.With().Summary()},
		[]string{f.Class, f.Blames, f.Summary})
	assert.Nil(t, f.Twin)

	var halves []string
	for _, text := range texts(f.C) {
		if strings.HasPrefix(text, "loads half") {
			_, found, _ := strings.Cut(text, "finds ")
			halves = append(halves, found[:1])
		}
	}
	assert.ElementsMatch(t, []string{"0", "1"}, halves)
	assert.Equal(t, []string{"loads seq: finds 0, which is stale [relaxed]", "returns ok",
		fault.TornRead.With().Summary()}, texts(f.C[len(f.C)-3:]))
	assert.Contains(t, texts(f.C), "passes a fence [release]")

	assert.Contains(t, f.Replay, ":orders:")
	opts.Replay, fixed.Replay = f.Replay, f.Replay
	again := run(t, opts)
	require.Len(t, again.Findings, 1)
	assert.Equal(t, f.Example, again.Findings[0].Example)
	_, err := fixed.run(t.Context())
	assert.ErrorIs(t, err, errUnfollowed, "the fence forbids that stale load")
}

func TestEveryPrimitiveGuardsData(t *testing.T) {
	// Only the parking lot's own locks keep their orders.
	opts := patched(t, "^(mutex/try|raw/two|event/two|once/two|rw/two|seq/two|section/two)$", `
#undef _Py_atomic_compare_exchange_uint8
#undef _Py_atomic_compare_exchange_uint32
#undef _Py_atomic_compare_exchange_uintptr
#undef _Py_atomic_exchange_uint8
#undef _Py_atomic_load_uint8
#undef _Py_atomic_load_uintptr
#define LOOSE_CAS(p, old, v) __atomic_compare_exchange_n(p, old, v, 0, __ATOMIC_RELAXED, __ATOMIC_RELAXED)
#define _Py_atomic_compare_exchange_uint8 LOOSE_CAS
#define _Py_atomic_compare_exchange_uint32 LOOSE_CAS
#define _Py_atomic_compare_exchange_uintptr LOOSE_CAS
#define _Py_atomic_exchange_uint8(p, v) __atomic_exchange_n(p, v, __ATOMIC_RELAXED)
#define _Py_atomic_load_uint8 _Py_atomic_load_uint8_relaxed
#define _Py_atomic_load_uintptr _Py_atomic_load_uintptr_relaxed`)
	opts.Passes = OnlyOrders
	found := map[string][]string{}
	findings := run(t, opts).Findings
	// In the smaller program, the race on the mutex's own level always comes first.
	opts.Only, opts.Preemptions = regexp.MustCompile("^recursive/three$"), 1
	for _, f := range append(findings, run(t, opts).Findings...) {
		for _, name := range f.Programs {
			found[name] = append(found[name], f.Summary)
		}
	}
	for name, what := range map[string]string{
		"mutex/try":       "on what a mutex guards",
		"section/two":     "on what a mutex guards",
		"raw/two":         "on what a raw mutex guards",
		"recursive/three": "on what a recursive mutex guards",
		"rw/two":          "on what a reader-writer mutex guards",
		"event/two":       "on what an event announces",
		"once/two":        "on what a once function writes",
		"seq/two":         "between the writers of a seqlock",
	} {
		assert.Contains(t, found[name], "a data race "+what, name)
	}
}

func TestWaiterThatIsPublishedWithoutAReleaseIsARace(t *testing.T) {
	source, err := tree.Read(reference(t, "").Source)
	require.NoError(t, err)
	opts := redefining(t, "^raw/two$", "_Py_atomic_compare_exchange_uintptr(p, old, v)",
		"__atomic_compare_exchange_n(p, old, v, 0, __ATOMIC_ACQUIRE, __ATOMIC_ACQUIRE)")
	opts.Passes = OnlyOrders
	findings := run(t, opts).Findings
	require.Len(t, findings, 1)
	f := findings[0]
	assert.Equal(t, fault.SharedRace.With().Summary(), f.Summary)
	read, write := f.C[len(f.C)-3], f.C[len(f.C)-2]
	assert.Equal(t, "reads shared memory", read.Text)
	assert.Regexp(t, `^is not ordered after T\d's write of it$`, write.Text)
	if runtime.GOOS == "linux" {
		assert.Contains(t, sourceLine(source, read.Site), "waiter->next")
		assert.Contains(t, sourceLine(source, write.Site), "waiter.next")
		assert.Equal(t, read.Site, f.Site)
	}
}

func TestPlainAccessToALocksWordIsARace(t *testing.T) {
	opts := redefining(t, "^event/two$", "_Py_atomic_load_uint8(p)", "(*(p))")
	opts.Passes = OnlyOrders
	assert.True(t, slices.ContainsFunc(run(t, opts).Findings, func(f *Finding) bool {
		return f.Summary == fault.SharedRace.With().Summary()
	}))
}

func TestOrdersPassHasItsOwnCount(t *testing.T) {
	opts := reference(t, "^(seq/two|mutex/flags|misuse/raw-race)$")
	with := run(t, opts)
	opts.Passes = WithoutOrders
	without := run(t, opts)
	assert.Equal(t, Complete, with.Result)
	assert.Equal(t, without.LockStep, with.LockStep)
	assert.Zero(t, without.MemoryOrders)
	assert.Equal(t, 2, with.MemoryOrders.Finished)
	for _, p := range with.Programs {
		if p.Name == "seq/two" {
			assert.Greater(t, p.Orders.Schedules, p.Schedules, "stale loads add schedules")
		}
	}
}

func TestCompilerThatDropsTheInstrumentationIsRefused(t *testing.T) {
	opts := reference(t, "^mutex/flags$")
	opts.Passes = OnlyOrders
	cc := filepath.Join(t.TempDir(), "cc")
	script := "#!/bin/sh\nfor a; do shift; case $a in -Wp,* | -Xclang | -fsanitize*) ;; *) set -- \"$@\" \"$a\";; " +
		"esac; done\nexec cc \"$@\"\n"
	require.NoError(t, os.WriteFile(cc, []byte(script), 0o755))
	t.Setenv("CC", cc)
	t.Setenv("PYSYNC_CACHE", t.TempDir())
	_, err := Run(t.Context(), opts)
	assert.ErrorContains(t, err, "data races would go unseen")
}
