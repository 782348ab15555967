package conformance_test

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/dev/need"
)

// A monitorRW is a reader-writer lock on a mutex and a condition variable. It prefers readers.
type monitorRW struct {
	mu      sync.Mutex
	changed sync.Cond
	readers int
	writing bool

	ignoresReaders bool
}

func (m *monitorRW) when(ready func() bool, change func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.changed.L == nil {
		m.changed.L = &m.mu
	}
	for !ready() {
		m.changed.Wait()
	}
	change()
	m.changed.Broadcast()
}

func always() bool { return true }

func (m *monitorRW) RLock()   { m.when(func() bool { return !m.writing }, func() { m.readers++ }) }
func (m *monitorRW) RUnlock() { m.when(always, func() { m.readers-- }) }
func (m *monitorRW) Unlock()  { m.when(always, func() { m.writing = false }) }

func (m *monitorRW) Lock() {
	m.when(func() bool { return !m.writing && (m.readers == 0 || m.ignoresReaders) }, func() { m.writing = true })
}

// Bits makes it an RWMutex that has none of C's.
func (*monitorRW) Bits() uintptr { return 0 }

// A spinLock never sleeps. If it is deaf, a waiter never looks again.
type spinLock struct {
	held atomic.Bool
	deaf <-chan struct{}
}

func (s *spinLock) TryLock() bool { return s.held.CompareAndSwap(false, true) }
func (s *spinLock) Unlock()       { s.held.Store(false) }

func (s *spinLock) Lock() {
	for !s.TryLock() {
		runtime.Gosched()
		if s.deaf != nil {
			<-s.deaf
			return
		}
	}
}

// A stackLock wakes its newest waiter. If it is generous, it wakes the last two of three together.
type stackLock struct {
	mu             sync.Mutex
	held, generous bool
	waiters        []chan struct{}
}

func (s *stackLock) Lock() {
	turn := make(chan struct{})
	s.mu.Lock()
	if s.held {
		s.waiters = append(s.waiters, turn)
	} else {
		close(turn)
	}
	s.held = true
	s.mu.Unlock()
	<-turn
}

func (s *stackLock) Unlock() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.held = len(s.waiters) > 0
	wake := 1
	if s.generous && len(s.waiters) == 2 && cap(s.waiters) > 2 {
		wake = 2
	}
	for range min(wake, len(s.waiters)) {
		close(s.waiters[len(s.waiters)-1])
		s.waiters = s.waiters[:len(s.waiters)-1]
	}
}

// lyingTry fails a try of a free lock.
type lyingTry struct{ sync.Mutex }

func (*lyingTry) TryLock() bool { return false }

func TestALockerIsHeldToItsPromisesAlone(t *testing.T) {
	need.OneMode(t)
	for name, c := range map[string]struct {
		new  func() sync.Locker
		want []string
	}{
		"sync.Mutex":      {new: func() sync.Locker { return new(sync.Mutex) }},
		"sync.RWMutex":    {new: func() sync.Locker { return new(sync.RWMutex) }},
		"spin lock":       {new: func() sync.Locker { return new(spinLock) }},
		"newest first":    {new: func() sync.Locker { return new(stackLock) }},
		"prefers readers": {new: func() sync.Locker { return new(monitorRW) }},

		"deaf spin lock": {func() sync.Locker { return &spinLock{deaf: t.Context().Done()} },
			[]string{"mutex/lost-wake-up"}},
		"wakes two": {func() sync.Locker { return &stackLock{generous: true} }, []string{"mutex/exclusion"}},
		"ignores readers": {func() sync.Locker { return &monitorRW{ignoresReaders: true} },
			[]string{"rwmutex/exclusion"}},
		"try always fails": {func() sync.Locker { return new(lyingTry) }, []string{"mutex/result"}},
	} {
		t.Run(name, func(t *testing.T) {
			report := check(t, conformance.Port{Name: name, Locker: c.new},
				conformance.Options{Programs: 60, Rounds: 4})
			assert.Equal(t, c.want, names(report), "%v", report.Findings)
			assert.True(t, report.PromisesOnly)
			assert.Contains(t, report.Skipped, "bits-and-order")
			assert.Contains(t, report.Scenarios, conformance.Result{
				Scenario: "mutex/first-come-first-served", Side: name, Status: conformance.Skipped,
				Detail: "lacks bits-and-order",
			})
			if c.want == nil {
				assert.Equal(t, 60, report.Programs)
				assert.Equal(t, conformance.Passed, statuses(report)[conformance.LayerRounds])
			}
		})
	}
}

func TestReaderPreferenceIsADifferenceThatHidesNothing(t *testing.T) {
	run := func(ignoresReaders bool, waive ...string) *conformance.Report {
		port := conformance.Port{RWMutex: func(unsafe.Pointer) conformance.RWMutex {
			return &monitorRW{ignoresReaders: ignoresReaders}
		}}
		return check(t, port, conformance.Options{Programs: 20, Rounds: 4, Waive: append(waive, "rwmutex/word")})
	}
	report := run(false)
	require.Equal(t, []string{"rwmutex/reader-preference", "rwmutex/word"}, names(report), "%v", report.Findings)
	assert.Equal(t, conformance.RankDifference, report.Findings[0].Rank)
	assert.True(t, run(false, "rwmutex/reader-preference").Agree())

	report = run(false, "rwmutex/exclusion")
	assert.False(t, report.Agree(), "a waiver covers only its own name")
	assert.Equal(t, []string{"rwmutex/exclusion"}, report.UnusedWaivers)

	report = run(true, "rwmutex/reader-preference")
	assert.False(t, report.Agree())
	assert.Equal(t, "rwmutex/exclusion", report.Findings[0].Name)
}

// bitless gives a lock the other methods of a Mutex, for scripts that do not call them.
type bitless struct {
	*stackLock
	unused
}

type unused struct{ conformance.Mutex }

func (bitless) Bits() uint8 { return 0 }

func TestAScriptGoesOnAfterTheOrderHasDiffered(t *testing.T) {
	for _, want := range [][]string{nil, {"mutex/exclusion"}} {
		generous := want != nil
		port := conformance.Port{Mutex: func(unsafe.Pointer) conformance.Mutex {
			return bitless{stackLock: &stackLock{generous: generous}}
		}}
		report := check(t, port, conformance.Options{Only: []string{"mutex/first-come-first-served"},
			Waive: []string{"mutex/order", "mutex/word"}})
		assert.Equal(t, append(want, "mutex/word", "mutex/order"), names(report), "%v", report.Findings)
	}
}

func TestALockerThatCannotBeUsedIsRefused(t *testing.T) {
	both := conformance.Twin()
	both.Locker = func() sync.Locker { return new(sync.Mutex) }
	_, err := conformance.Check(t.Context(), both, conformance.Options{})
	assert.ErrorContains(t, err, "must have no Mutex")
	_, err = conformance.Check(t.Context(), conformance.Port{Locker: func() sync.Locker { return nil }},
		conformance.Options{})
	assert.ErrorContains(t, err, "returns nil")
}
