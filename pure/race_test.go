//go:build race

package pure_test

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/core/byteop"
	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/pure"
)

// A scene has two goroutines write one variable, in an order that the race
// detector can learn of only from the locks.
type scene struct {
	*locks
	t      *testing.T
	writes int
}

func (s *scene) touch() { s.writes++ }

// play runs first once ready holds, and second once first is over or, if there
// is a ready, at once. It coordinates through byteop, which the detector cannot see.
func (s *scene) play(ready func() bool, first, second func()) {
	var firstIsOver uint8
	var curtain sync.WaitGroup
	curtain.Add(2)
	watch.All(s.t, 2, func(g int) {
		if g == 0 {
			spinUntil(func() bool { return ready == nil || ready() })
			first()
			byteop.Swap(&firstIsOver, 1)
		} else {
			spinUntil(func() bool { return ready != nil || byteop.Load(&firstIsOver) != 0 })
			second()
		}
		// The detector drops a race whose earlier write has left that goroutine's
		// history, so the goroutine must neither end nor spin.
		curtain.Done()
		curtain.Wait()
	})
	assert.Equal(s.t, 2, s.writes)
}

// inTurn writes, releases and then, on another goroutine, acquires and writes.
func (s *scene) inTurn(release, acquire func()) {
	s.play(nil, func() { s.touch(); release() }, func() { acquire(); s.touch() })
}

// waking is inTurn with acquire already asleep in the parking lot.
func (s *scene) waking(release, acquire func()) {
	asleep := func() bool { return waitq.Asleep(s.locks) == 1 }
	s.play(asleep, func() { s.touch(); release() }, func() { acquire(); s.touch() })
}

func ignoring[T any](f func() T) func() { return func() { f() } }

func TestEveryWakeUpIsAnEdge(t *testing.T) {
	for _, b := range blockers {
		if b.plain == nil || b.name == "RawMutex" || b.name == "SeqLock reader" || b.name == "SeqLock writer" {
			continue // those three do not sleep in the lot; edges has them
		}
		t.Run(b.name, func(t *testing.T) {
			play := func(wait func(*locks)) {
				s := &scene{locks: newLocks(), t: t}
				s.waking(b.hold(s.locks), func() { wait(s.locks) })
			}
			play(b.plain)
			if b.timed != nil {
				play(func(l *locks) { b.timed(l, time.Hour) })
			}
			ctx := t.Context()
			if b.cancellable != nil {
				play(func(l *locks) { _ = b.cancellable(ctx, l) })
			}
		})
	}
}

var edges = map[string]func(s *scene){
	"Mutex Unlock, Lock": func(s *scene) { s.inTurn(holdMutex(s.locks), s.mutex.Lock) },
	"Mutex TryUnlock, TryLock": func(s *scene) {
		s.mutex.Lock()
		s.inTurn(ignoring(s.mutex.TryUnlock), ignoring(s.mutex.TryLock))
	},
	"Mutex hand-off": func(s *scene) {
		s.mutex.Lock()
		s.waking(func() { time.Sleep(2 * time.Millisecond); s.mutex.Unlock() }, s.mutex.Lock)
	},
	"Event Notify, IsSet": func(s *scene) { s.inTurn(s.event.Notify, ignoring(s.event.IsSet)) },
	"Event Notify, Wait":  func(s *scene) { s.inTurn(s.event.Notify, s.event.Wait) },
	"Event Notify, WaitContext": func(s *scene) {
		s.inTurn(s.event.Notify, func() { _ = s.event.WaitContext(context.Background()) })
	},
	"OnceFlag success, Do": func(s *scene) {
		s.inTurn(func() { _ = s.once.Do(succeed) }, func() { _ = s.once.Do(fail) })
	},
	"OnceFlag success, Done": func(s *scene) { s.inTurn(func() { _ = s.once.Do(succeed) }, ignoring(s.once.Done)) },
	"OnceFlag failure, next attempt": func(s *scene) {
		attempt := func() { _ = s.once.Do(func() error { s.touch(); return errAttempt }) }
		s.play(nil, attempt, attempt)
	},
	"RWMutex Unlock, Lock":     func(s *scene) { s.inTurn(holdWrite(s.locks), s.rw.Lock) },
	"RWMutex Unlock, RLock":    func(s *scene) { s.inTurn(holdWrite(s.locks), s.rw.RLock) },
	"RWMutex Unlock, TryLock":  func(s *scene) { s.inTurn(holdWrite(s.locks), ignoring(s.rw.TryLock)) },
	"RWMutex Unlock, TryRLock": func(s *scene) { s.inTurn(holdWrite(s.locks), ignoring(s.rw.TryRLock)) },
	"RWMutex RUnlock, Lock":    func(s *scene) { s.inTurn(holdRead(s.locks), s.rw.Lock) },
	"RWMutex RUnlock, TryLock": func(s *scene) { s.inTurn(holdRead(s.locks), ignoring(s.rw.TryLock)) },
	"RecursiveMutex Unlock, Lock": func(s *scene) {
		s.recursive.Lock(1)
		s.inTurn(func() { s.recursive.Unlock(1) }, func() { s.recursive.Lock(2) })
	},
	"RawMutex Unlock, Lock": func(s *scene) { s.raw.Lock(); s.inTurn(s.raw.Unlock, s.raw.Lock) },
	"RawMutex Unlock, waiter": func(s *scene) {
		s.raw.Lock()
		s.play(func() bool { return s.raw.Bits() > 1 }, func() { s.touch(); s.raw.Unlock() },
			func() { s.raw.Lock(); s.touch() })
	},
	"SeqLock UnlockWrite, BeginRead": func(s *scene) { s.inTurn(holdSeq(s.locks), ignoring(s.seq.BeginRead)) },
	"SeqLock AbandonWrite, LockWrite": func(s *scene) {
		s.seq.LockWrite()
		s.inTurn(s.seq.AbandonWrite, s.seq.LockWrite)
	},
	"Thread Suspend, Begin": func(s *scene) {
		var a, b pure.Thread
		new(pure.CriticalSection).Begin(&a, &s.mutex)
		s.inTurn(a.Suspend, func() { new(pure.CriticalSection).Begin(&b, &s.mutex) })
	},
	"Cond Broadcast, Wait": func(s *scene) { s.waking(s.cond.Broadcast, s.cond.Wait) },
	"WaitGroup Done, Wait": func(s *scene) { s.group.Add(1); s.inTurn(s.group.Done, s.group.Wait) },
	"WaitGroup earlier Done, Wait": func(s *scene) {
		s.group.Add(2)
		s.inTurn(s.group.Done, func() { s.group.Done(); s.group.Wait() })
	},
	"WaitGroup Go, Wait": func(s *scene) { s.group.Go(s.touch); s.group.Wait(); s.touch() },
	"Unpark, Park":       func(s *scene) { s.waking(func() { pure.Unpark(addressOf(&s.word), nil) }, s.park) },
	"Park, UnparkFn": func(s *scene) {
		s.play(func() bool { return waitq.Asleep(s.locks) == 1 },
			func() { pure.Unpark(addressOf(&s.word), func(any, bool) { s.touch() }) },
			func() { s.touch(); s.park() })
	},
}

func (s *scene) park() { pure.ParkIfEqual(&s.word, 0, forever, nil, false) }

func TestDocumentedEdges(t *testing.T) {
	for name, play := range edges {
		t.Run(name, func(t *testing.T) { play(&scene{locks: newLocks(), t: t}) })
	}
}

// visitLot takes m's bucket, a pooled waiter and a timer, and leaves m free.
func visitLot(m *pure.Mutex) func() {
	return func() {
		m.Lock()
		m.LockTimed(time.Millisecond, 0)
		m.Unlock()
	}
}

// In each of these nothing that is promised orders the two writes.
var races = map[string]func(s *scene){
	"two mutexes in one word": func(s *scene) {
		var p packed
		a, b := lockIn[pure.Mutex](&p, 0), lockIn[pure.Mutex](&p, 1)
		a.Lock()
		s.inTurn(a.Unlock, b.Lock)
	},
	"two mutexes in one bucket": func(s *scene) {
		var ms [waitq.Buckets + 1]pure.Mutex
		s.inTurn(visitLot(&ms[0]), visitLot(&ms[waitq.Buckets]))
	},
	"a failed TryLock": func(s *scene) {
		s.inTurn(func() { holdMutex(s.locks)(); s.mutex.Lock() }, ignoring(s.mutex.TryLock))
	},
	"IsLocked":    func(s *scene) { s.inTurn(holdMutex(s.locks), ignoring(s.mutex.IsLocked)) },
	"two readers": func(s *scene) { s.inTurn(holdRead(s.locks), s.rw.RLock) },
	"two waiters of an event": func(s *scene) {
		giveUp := func() { s.event.WaitTimed(time.Millisecond, false) }
		s.inTurn(giveUp, giveUp)
	},
	"a wait that timed out": func(s *scene) {
		s.group.Add(2)
		s.inTurn(s.group.Done, func() { s.group.WaitTimed(time.Millisecond) })
	},
	"from the woken to the waker": func(s *scene) {
		s.play(func() bool { return waitq.Asleep(s.locks) == 1 },
			func() { s.cond.Signal(); s.touch() }, func() { s.touch(); s.cond.Wait() })
	},
	// A long spin would push the first write out of the detector's history.
	"before a contended Lock in a bubble": func(s *scene) {
		synctest.Test(s.t, func(*testing.T) {
			s.mutex.Lock()
			go func() { s.touch(); s.mutex.Lock() }()
			spinUntil(func() bool { return waitq.Asleep(s.locks) == 1 })
			s.touch()
			s.mutex.Unlock()
		})
	},
	"NewIdent": func(s *scene) { s.inTurn(ignoring(pure.NewIdent), ignoring(pure.NewIdent)) },
	"a plain seqlock payload": func(s *scene) {
		s.play(nil, func() { begun := s.seq.BeginRead(); s.touch(); s.seq.EndRead(begun) },
			func() { s.seq.LockWrite(); s.touch() })
	},
}

func TestRealRacesAreReported(t *testing.T) {
	if childRole != "" {
		races[childRole](&scene{locks: newLocks(), t: t})
		return
	}
	needSubprocess(t)
	for name := range races {
		t.Run(name, func(t *testing.T) {
			out := failingChild(t, "TestRealRacesAreReported", name)
			assert.Contains(t, out, "WARNING: DATA RACE")
			assert.Contains(t, out, "(*scene).touch")
		})
	}
}
