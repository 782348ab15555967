//go:build linux && amd64

package steps

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/stepping/x86"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/native/dl"
)

// These are the values of the two variables of testdata/lot.c.
var (
	styles = []string{"futex", "condition", "semaphore", "eventfd", "polling", "relative", "seconds", "masked"}
	faults = []string{
		"sound", "park checks nothing", "mark is not atomic", "hand-off unlocks", "timeout drops a hand-off",
		"timeout forgets others",
		"crashes", "follows null", "aborts", "starts a thread", "calls the system", "calls null", "divides by zero",
		"writes its code", "calls futex_waitv", "wrong clock", "a signal is a wake-up", "a return is a wake-up",
		"wakes shared", "dawdles", "unwinds",
	}
)

// compile returns a function that loads a new copy of the library, since a failure spoils one.
func compile(t *testing.T, optimization string) func(style, fault string) *port.Side {
	need.Shared(t)
	built := filepath.Join(t.TempDir(), "lot.so")
	out, err := exec.Command(need.CC(), "-shared", "-fPIC", "-pthread", "-Wall", "-Wextra", "-Werror", optimization,
		"-o", built, "testdata/lot.c").CombinedOutput()
	require.NoError(t, err, "%s", out)
	code, err := os.ReadFile(built)
	require.NoError(t, err)
	return func(style, fault string) *port.Side {
		path := filepath.Join(t.TempDir(), "lot.so")
		require.NoError(t, os.WriteFile(path, code, 0o700))
		handle, err := dl.Open(path, false)
		require.NoError(t, err)
		x86.Store(uint64(handle.Symbol("style")), 4, uint64(slices.Index(styles, style)))
		x86.Store(uint64(handle.Symbol("fault")), 4, uint64(slices.Index(faults, fault)))
		return &port.Side{Library: port.Library{ID: path, Symbol: handle.Symbol}}
	}
}

func race(name string) program.Race {
	return program.Races()[slices.IndexFunc(program.Races(), func(r program.Race) bool { return r.Name == name })]
}

func run(ctx context.Context, name string, lib *port.Side) (Result, error) {
	return Run(ctx, race(name), lib, func() {})
}

func TestOnALibraryInC(t *testing.T) {
	builds, races, styles := []string{"-O2", "-O0"},
		[]string{"mutex/unlock+lock", "mutex/relock+brief", "mutex/unlock+lock+brief"}, styles[:6]
	if testing.Short() {
		builds, races, styles = builds[:1], races[:1], styles[:2]
	}
	for _, build := range builds {
		load := compile(t, build)
		for _, style := range styles {
			t.Run(build+"/"+style, func(t *testing.T) {
				sound(t, load(style, "sound"), races)
				if style != "polling" { // which would take a hang's time to find each
					racy(t, func(fault string) *port.Side { return load(style, fault) })
				}
			})
		}
		races = races[:1]
		t.Run(build+"/futex misused", func(t *testing.T) {
			misusesFutex(t, func(fault string) *port.Side { return load("futex", fault) })
		})
		t.Run(build+"/ends early", func(t *testing.T) {
			endsEarly(t, func(fault string) *port.Side { return load("futex", fault) })
		})
	}
}

func sound(t *testing.T, lib *port.Side, races []string) {
	assert.False(t, Exports(lib, race("event/notify+wait")))
	for i, name := range races {
		require.True(t, Exports(lib, race(name)))
		result, err := run(t.Context(), name, lib)
		require.NoError(t, err)
		require.Nil(t, result.Failure, name)
		assert.Positive(t, result.Stops, name)
		assert.Greater(t, result.Schedules, 50, name)
		if i == 0 {
			again, _ := run(t.Context(), name, lib)
			assert.Equal(t, result, again, "the same schedules run each time")
		}
	}
}

func racy(t *testing.T, load func(fault string) *port.Side) {
	const site = `(at|called from) \w+(\.\w+)*\+0x[0-9a-f]+ \(lot.so\+0x[0-9a-f]+\)\n`
	for _, c := range []struct {
		fault, race string
		symptom     verdict.Symptom
		trace       string
	}{
		{
			"park checks nothing", "mutex/unlock+lock", verdict.LostWakeUp,
			"t2 Lock.a. is stopped before .*" + site + "t1 Unlock.a.\nt2 Lock.a. goes on\nt2 Lock.a. sleeps$",
		},
		{
			"mark is not atomic", "mutex/unlock+lock", verdict.LostWakeUp,
			"is stopped between the read and the write of `orb .*` " + site,
		},
		{"hand-off unlocks", "mutex/relock+lock", verdict.Exclusion, "2ms pass at each change of thread"},
		{"timeout drops a hand-off", "mutex/look-unlock+brief", verdict.WrongResult, "t1 IsLocked.a. = ok$"},
		{
			"timeout forgets others", "mutex/unlock+lock+brief", verdict.LostWakeUp,
			"t2 Lock.a. sleeps\n(?s:.*)t3 LockTimed.* (times out|= no)",
		},
	} {
		result, err := run(t.Context(), c.race, load(c.fault))
		if assert.NoError(t, err, c.fault) && assert.NotNil(t, result.Failure, c.fault) {
			assert.Equal(t, c.symptom, result.Failure.Symptom, c.fault)
			assert.Regexp(t, c.trace, result.Failure.Trace, c.fault)
			assert.False(t, result.Failure.Running, c.fault)
		}
	}
}

func misusesFutex(t *testing.T, load func(fault string) *port.Side) {
	for fault, c := range map[string]struct{ race, trace string }{
		"wrong clock":           {"mutex/held+brief", "LockTimed.* sleeps$"},
		"a signal is a wake-up": {"mutex/unlock+lock", "is interrupted by a signal"},
		"a return is a wake-up": {"mutex/unlock+lock", "wakes for no reason"},
		"wakes shared":          {"mutex/unlock+lock", "t2 Lock.a. sleeps\nt1 Unlock.a.$"},
	} {
		result, err := run(t.Context(), c.race, load(fault))
		if assert.NoError(t, err, fault) && assert.NotNil(t, result.Failure, fault) {
			assert.Regexp(t, c.trace, result.Failure.Trace, fault)
		}
	}
}

func endsEarly(t *testing.T, load func(fault string) *port.Side) {
	for fault, want := range map[string]string{
		"crashes":         `^Lock.a. panics: a segmentation fault at address 0x300000, at \S+ .lot.so`,
		"follows null":    `^Lock.a. panics: a segmentation fault near address 0, at`,
		"calls null":      `^Lock.a. panics: a segmentation fault near address 0, at \w+\S* .lot.so`,
		"divides by zero": "^Lock.a. panics: SIGFPE, as of a division by zero, from `idiv.*`, at \\w+\\S* .lot.so",
		"writes its code": "^Lock.a. panics: SIGSEGV from `rol.*`, at \\w+\\S* .lot.so",
		"unwinds":         `^Lock.a. panics: no handler, at abort`,
		"aborts":          `^Lock.a. panics: not written yet, at abort\+0x0 .*, called from \S+ .lot.so`,
	} {
		result, err := run(t.Context(), "mutex/unlock+lock", load(fault))
		require.NoError(t, err)
		assert.Regexp(t, want, result.Failure.Summary)
		assert.True(t, result.Failure.Running, "the library is of no more use")
	}
	for fault, want := range map[string]string{
		"calls futex_waitv": "calls futex_waitv, at syscall", "starts a thread": errOwnThreads.Error(),
		"calls the system": `system call 34, at pause.*, called from`,
	} {
		result, err := run(t.Context(), "mutex/unlock+lock", load(fault))
		require.ErrorAs(t, err, new(Unsupported))
		assert.Regexp(t, want, err.Error())
		assert.Nil(t, result.Failure)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := run(ctx, "mutex/unlock+lock", load("sound"))
	assert.ErrorIs(t, err, context.Canceled)
}

func TestAWaiterThatPollsForEverIsAHang(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes a second")
	}
	result, err := run(t.Context(), "mutex/unlock+lock", compile(t, "-O2")("polling", "park checks nothing"))
	require.NoError(t, err)
	assert.Equal(t, verdict.Hang, result.Failure.Symptom)
}

func TestASoundWaitMayRelyOnWhatLinuxDoes(t *testing.T) {
	load := compile(t, "-O2")
	for _, style := range styles[6:] {
		result, err := run(t.Context(), "mutex/unlock+patient", load(style, "sound"))
		require.NoError(t, err, style)
		assert.Nil(t, result.Failure, style)
	}
}

// The first use of a thread-local variable takes a lock of the loader's, as does the start of any thread.
func TestThreadsOfTheProcessMayStartMeanwhile(t *testing.T) {
	load := compile(t, "-O2")
	var starter sync.WaitGroup
	defer starter.Wait()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	starter.Go(func() {
		for ctx.Err() == nil {
			var one sync.WaitGroup
			one.Go(runtime.LockOSThread) // so its thread ends, and the next needs a new one
			one.Wait()
		}
	})
	for range 20 {
		result, err := run(ctx, "mutex/unlock+lock", load("futex", "a signal is a wake-up"))
		require.NoError(t, err)
		require.NotNil(t, result.Failure)
	}
}
