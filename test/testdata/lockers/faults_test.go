package lockers

import (
	"context"
	"os"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/pure"
)

// Each of these has the four plain calls and one more, so that few programs run.
type plainCalls interface {
	sync.Locker
	RLock()
	RUnlock()
}

type monitored struct {
	plainCalls
	m *Monitor
}

func newMonitored() monitored { m := new(Monitor); return monitored{m, m} }

type tryIgnoresReaders struct{ monitored }

func (l tryIgnoresReaders) TryLock() bool {
	l.m.mu.Lock()
	defer l.m.mu.Unlock()
	free := !l.m.writing
	l.m.writing = true
	return free
}

type tryReadIgnoresWriter struct{ monitored }

func (l tryReadIgnoresWriter) TryRLock() bool {
	l.m.mu.Lock()
	defer l.m.mu.Unlock()
	l.m.readers++
	return true
}

// libmatoya 98
type tryReadWaits struct{ monitored }

func (l tryReadWaits) TryRLock() bool { l.RLock(); return true }

// llvm 201937: a writer that runs out of time does not wake the readers behind it.
type leavesQuietly struct{ monitored }

func (l leavesQuietly) LockTimed(timeout time.Duration, _ pure.LockFlags) pure.LockStatus {
	var expired <-chan time.Time
	if timeout >= 0 {
		expired = time.After(timeout)
	}
	l.m.mu.Lock()
	defer l.m.mu.Unlock()
	for l.m.writing || l.m.readers > 0 {
		l.m.writers++
		woken := l.m.await(nil, expired)
		l.m.writers--
		if !woken {
			return pure.LockFailure
		}
	}
	l.m.writing = true
	return pure.LockAcquired
}

// rust 121949: a reader that comes between a release and its wake-up takes the lock alone.
type stealsAlone struct {
	sync.Locker
	q *Queue
}

func (l stealsAlone) RLock() {
	if l.q.waiting.Load() == 0 || !l.q.take(true) {
		l.q.RLock()
	}
}

func (l stealsAlone) RUnlock() {
	if !l.q.TryUnlock() {
		l.q.RUnlock()
	}
}

type wrongRLocker struct{ monitored }

func (l wrongRLocker) RLocker() sync.Locker { return l.m }

// soleRLocker has an RLocker whose readers keep each other out.
type soleRLocker struct {
	monitored
	turn *sync.Mutex
}

type inTurn soleRLocker

func (l soleRLocker) RLocker() sync.Locker { return inTurn(l) }
func (l inTurn) Lock()                     { l.turn.Lock(); l.m.RLock() }
func (l inTurn) Unlock()                   { l.m.RUnlock(); l.turn.Unlock() }

// impatientReader tries three times to join the readers, and then waits until they have left.
type impatientReader struct {
	plainCalls
	q *Queue
}

func (l impatientReader) RLock() {
	for range 3 {
		n := l.q.holders.Load()
		if n < 0 {
			l.q.RLock()
			return
		}
		if l.q.holders.CompareAndSwap(n, n+1) {
			return
		}
	}
	l.q.Lock()
	l.q.holders.Store(1)
	l.q.released()
}

// skipsOne leaves waiters that have given up in its line, and Unlock passes over only one of them.
type skipsOne struct {
	mu   sync.Mutex
	held bool
	line []*sleeper
}

type sleeper struct {
	wake        chan struct{}
	woken, gone bool
}

func (l *skipsOne) Lock() { _ = l.LockContext(context.Background()) }

func (l *skipsOne) LockContext(ctx context.Context) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.held {
		s := &sleeper{wake: make(chan struct{})}
		l.line = append(l.line, s)
		l.mu.Unlock()
		select {
		case <-s.wake:
		case <-ctx.Done():
		}
		l.mu.Lock()
		if !s.woken {
			s.gone = true
			return ctx.Err()
		}
	}
	l.held = true
	return nil
}

func (l *skipsOne) Unlock() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.held = false
	if len(l.line) > 0 && l.line[0].gone {
		l.line = l.line[1:]
	}
	if len(l.line) > 0 {
		l.line[0].woken = true
		close(l.line[0].wake)
		l.line = l.line[1:]
	}
}

type neverLocked struct{ sync.Locker }

func (neverLocked) IsLocked() bool { return false }

type (
	ownFlags    int
	boolContext struct{ sync.Locker }
	ownTimed    struct{ sync.Locker }
	withToken   struct{ sync.Locker }
)

func (boolContext) LockContext(context.Context) bool               { return true }
func (ownTimed) LockTimed(time.Duration, ownFlags) pure.LockStatus { return pure.LockAcquired }
func (withToken) RLock() (token int)                               { return 0 }
func (withToken) RUnlock(token int)                                {}

// onlyTries lets two in, so its second Unlock is a fatal error.
type onlyTries struct{ mu sync.Mutex }

func (l *onlyTries) Lock()   { l.mu.TryLock() }
func (l *onlyTries) Unlock() { l.mu.Unlock() }

// twoPermits is a semaphore of a dependency, with one permit too many.
type twoPermits struct{ s *semaphore.Weighted }

func (l twoPermits) Lock()   { _ = l.s.Acquire(context.Background(), 1) }
func (l twoPermits) Unlock() { l.s.Release(1) }

func TestFaults(t *testing.T) {
	for _, c := range []struct {
		name   string
		create func() sync.Locker
	}{
		{"fatal", func() sync.Locker { return new(onlyTries) }},
		{"try-ignores-readers", func() sync.Locker { return tryIgnoresReaders{newMonitored()} }},
		{"try-read-ignores-writer", func() sync.Locker { return tryReadIgnoresWriter{newMonitored()} }},
		{"try-read-waits", func() sync.Locker { return tryReadWaits{newMonitored()} }},
		{"leaves-quietly", func() sync.Locker { return leavesQuietly{newMonitored()} }},
		{"steals-alone", func() sync.Locker { q := new(Queue); return stealsAlone{q, q} }},
		{"wrong-rlocker", func() sync.Locker { return wrongRLocker{newMonitored()} }},
		{"never-locked", func() sync.Locker { return neverLocked{new(sync.Mutex)} }},
		{"bool-context", func() sync.Locker { return boolContext{new(sync.Mutex)} }},
		{"own-flags", func() sync.Locker { return ownTimed{new(sync.Mutex)} }},
		{"token", func() sync.Locker { return withToken{new(sync.Mutex)} }},
		{"pure", func() sync.Locker { return new(struct{ pure.Mutex }) }},
		{"dependency", func() sync.Locker { return twoPermits{semaphore.NewWeighted(2)} }},
	} {
		t.Run(c.name, func(t *testing.T) {
			opts := conformance.Options{Rounds: 4, Programs: 4, TrustReference: true}
			conformance.Test(t, conformance.Port{Name: c.name, Locker: c.create}, opts)
		})
	}
}

// TestRareFaults has locks that only one family of programs catches.
func TestRareFaults(t *testing.T) {
	for program, create := range map[string]func() sync.Locker{
		"rwmutex/rlocker-meet+rlocker-meet": func() sync.Locker {
			return soleRLocker{newMonitored(), new(sync.Mutex)}
		},
		"rwmutex/six-leave+meet":               func() sync.Locker { q := new(Queue); return impatientReader{q, q} },
		"mutex/context-left-twice+unlock+lock": func() sync.Locker { return new(skipsOne) },
	} {
		t.Run(program, func(t *testing.T) { check(t, create, "search/"+program) })
	}
}

// neverLocks meets a fatal error in its first Unlock, whatever the schedule.
type neverLocks struct{ mu sync.Mutex }

func (l *neverLocks) Lock()   {}
func (l *neverLocks) Unlock() { l.mu.Unlock() }

func TestCrash(t *testing.T) {
	if os.Getenv("LOCKERS_CRASH") == "" {
		t.Skip("it ends the process")
	}
	port := conformance.Port{Locker: func() sync.Locker { return new(neverLocks) }}
	conformance.Test(t, port, conformance.Options{Only: []string{"rounds"}})
}

// TestTimeout meets go test's timeout in the middle of the suite, which is no fault of the lock's.
func TestTimeout(t *testing.T) {
	if os.Getenv("LOCKERS_TIMEOUT") == "" {
		t.Skip("it never ends")
	}
	port := conformance.Port{Locker: func() sync.Locker { return new(sync.Mutex) }}
	conformance.Test(t, port, conformance.Options{Only: []string{"rounds"}, Starting: func(string) { select {} }})
}
