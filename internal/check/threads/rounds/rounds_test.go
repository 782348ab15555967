package rounds

import (
	"slices"
	"sync"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
)

// A toy is a mutex whose Unlock is the test's.
type toy struct {
	sync.Mutex
	unlock   func(*sync.Mutex)
	isLocked bool
	fault    string
}

func (s *toy) Unlock()        { s.unlock(&s.Mutex) }
func (s *toy) IsLocked() bool { return s.isLocked }
func (s *toy) Bits() uint8    { return 7 }

func run(t *testing.T, s *toy) Result {
	races := program.Races()
	race := races[slices.IndexFunc(races, func(r program.Race) bool { return r.Name == "mutex/unlock+lock" })]
	race.After = []program.Call{{Op: program.IsLocked, On: program.MutexA, HasWant: true, Want: program.No}}
	side := &port.Side{Watchdog: time.Minute, New: map[program.Kind]func(unsafe.Pointer) any{
		program.KindMutex: func(unsafe.Pointer) any { return s },
	}}
	side.Widen = func(uintptr) {} // so that every round counts
	if s.fault != "" {
		n := 0
		side.Complaints = func() (int, string) { n++; return n, s.fault }
	}
	result, err := Run(t.Context(), race, side, 20, func() {})
	require.NoError(t, err)
	return result
}

func TestRun(t *testing.T) {
	assert.Equal(t, Result{Rounds: 20, Together: 20}, run(t, &toy{unlock: (*sync.Mutex).Unlock}))

	f := run(t, &toy{unlock: (*sync.Mutex).Unlock, isLocked: true}).Failure
	assert.Equal(t, verdict.WrongResult, f.Symptom, "the calls after the race are judged")

	f = run(t, &toy{unlock: (*sync.Mutex).Unlock, fault: "an assert"}).Failure
	assert.Equal(t, verdict.Panic, f.Symptom)
	assert.Contains(t, f.Trace, "\nat the end: a=7")

	f = run(t, &toy{unlock: func(mu *sync.Mutex) { mu.Unlock(); panic("oh") }}).Failure
	assert.Equal(t, "Unlock(a) panics: oh", f.Summary)

	forgetful := &toy{unlock: func(*sync.Mutex) {}}
	f = run(t, forgetful).Failure
	assert.Equal(t, "nobody is left to wake t2 in Lock(a)", f.Summary)
	assert.False(t, f.Running)
	forgetful.Mutex.Unlock() // so that a later run does not count this sleeper
}

func TestABrokenPromiseComesBeforeAHang(t *testing.T) {
	lock := &program.Call{Op: program.Lock, On: program.MutexA}
	log := Log{
		{Thread: 0, Call: lock, Phase: Begins}, {Thread: 1, Call: lock, Phase: Begins},
		{Thread: 0, Call: lock, Phase: Returns, Result: program.OK},
		{Thread: 1, Call: lock, Phase: Returns, Result: program.OK},
	}
	assert.Nil(t, log[:3].Broken())
	assert.Equal(t, &Failure{
		Symptom: verdict.Hang, Summary: "after 1s, t2 in Lock(a) has neither returned nor gone to sleep",
		Trace: "t1 Lock(a) begins\nt2 Lock(a) begins\nt1 Lock(a) returns", Running: true,
	}, log[:3].Stuck("1s"))
	assert.Equal(t, verdict.Exclusion, log.Stuck("1s").Symptom)
}
