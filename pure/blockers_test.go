package pure_test

import (
	"context"
	"time"

	"github.com/pysync/pysync/pure"
)

// locks has one of everything that can be waited for.
type locks struct {
	mutex     pure.Mutex
	event     pure.Event
	once      pure.OnceFlag
	rw        pure.RWMutex
	recursive pure.RecursiveMutex
	raw       pure.RawMutex
	seq       pure.SeqLock
	cond      pure.Cond
	group     pure.WaitGroup
	word      uint32
}

type noLock struct{}

func (noLock) Lock()   {}
func (noLock) Unlock() {}

func newLocks() *locks { return &locks{cond: pure.Cond{L: noLock{}}} }

// A blocker is a call that can block, in each form that it has.
type blocker struct {
	name string
	// hold makes the call block until release.
	hold        func(*locks) (release func())
	plain       func(*locks)
	timed       func(*locks, time.Duration) bool
	cancellable func(context.Context, *locks) error
	as          func(context.Context, *locks, *pure.Thread)
}

func holdMutex(l *locks) func() { l.mutex.Lock(); return l.mutex.Unlock }
func holdEvent(l *locks) func() { return l.event.Notify }
func holdRead(l *locks) func()  { l.rw.RLock(); return l.rw.RUnlock }
func holdWrite(l *locks) func() { l.rw.Lock(); return l.rw.Unlock }
func holdSeq(l *locks) func()   { l.seq.LockWrite(); return l.seq.UnlockWrite }

func holdOnce(l *locks) func() {
	baton := make(chan struct{})
	go func() { _ = l.once.Do(func() error { <-baton; <-baton; return nil }) }()
	baton <- struct{}{}
	return func() { baton <- struct{}{} }
}

var blockers = []blocker{
	{
		name: "Mutex", hold: holdMutex,
		plain:       func(l *locks) { l.mutex.Lock() },
		timed:       func(l *locks, d time.Duration) bool { return l.mutex.LockTimed(d, 0) == pure.LockAcquired },
		cancellable: func(ctx context.Context, l *locks) error { return l.mutex.LockContext(ctx) },
		as:          func(_ context.Context, l *locks, t *pure.Thread) { l.mutex.LockAs(t) },
	}, {
		name: "Mutex.LockTimedAs", hold: holdMutex,
		as: func(_ context.Context, l *locks, t *pure.Thread) { l.mutex.LockTimedAs(t, time.Hour, pure.LockDetach) },
	}, {
		name: "Mutex.LockContextAs", hold: holdMutex,
		as: func(ctx context.Context, l *locks, t *pure.Thread) { _ = l.mutex.LockContextAs(ctx, t) },
	}, {
		name: "Event", hold: holdEvent,
		plain:       func(l *locks) { l.event.Wait() },
		timed:       func(l *locks, d time.Duration) bool { return l.event.WaitTimed(d, false) },
		cancellable: func(ctx context.Context, l *locks) error { return l.event.WaitContext(ctx) },
		as:          func(_ context.Context, l *locks, t *pure.Thread) { l.event.WaitAs(t) },
	}, {
		name: "Event.WaitTimedAs", hold: holdEvent,
		as: func(_ context.Context, l *locks, t *pure.Thread) { l.event.WaitTimedAs(t, time.Hour, true) },
	}, {
		name: "Event.WaitContextAs", hold: holdEvent,
		as: func(ctx context.Context, l *locks, t *pure.Thread) { _ = l.event.WaitContextAs(ctx, t) },
	}, {
		name: "OnceFlag", hold: holdOnce,
		plain: func(l *locks) { _ = l.once.Do(fail) },
		as:    func(_ context.Context, l *locks, t *pure.Thread) { _ = l.once.DoAs(t, fail) },
	}, {
		name: "RWMutex reader", hold: holdWrite,
		plain:       func(l *locks) { l.rw.RLock() },
		cancellable: func(ctx context.Context, l *locks) error { return l.rw.RLockContext(ctx) },
		as:          func(_ context.Context, l *locks, t *pure.Thread) { l.rw.RLockAs(t) },
	}, {
		name: "RWMutex.RLockContextAs", hold: holdWrite,
		as: func(ctx context.Context, l *locks, t *pure.Thread) { _ = l.rw.RLockContextAs(ctx, t) },
	}, {
		name: "RWMutex writer", hold: holdRead,
		plain:       func(l *locks) { l.rw.Lock() },
		cancellable: func(ctx context.Context, l *locks) error { return l.rw.LockContext(ctx) },
		as:          func(_ context.Context, l *locks, t *pure.Thread) { l.rw.LockAs(t) },
	}, {
		name: "RWMutex.LockContextAs", hold: holdRead,
		as: func(ctx context.Context, l *locks, t *pure.Thread) { _ = l.rw.LockContextAs(ctx, t) },
	}, {
		name:  "RecursiveMutex",
		hold:  func(l *locks) func() { l.recursive.Lock(1); return func() { l.recursive.Unlock(1) } },
		plain: func(l *locks) { l.recursive.Lock(2) },
		as:    func(_ context.Context, l *locks, t *pure.Thread) { l.recursive.LockAs(t, 2) },
	}, {
		name:  "RawMutex",
		hold:  func(l *locks) func() { l.raw.Lock(); return l.raw.Unlock },
		plain: func(l *locks) { l.raw.Lock() },
	}, {
		name: "SeqLock reader", hold: holdSeq,
		plain: func(l *locks) { l.seq.BeginRead() },
	}, {
		name: "SeqLock writer", hold: holdSeq,
		plain: func(l *locks) { l.seq.LockWrite() },
	}, {
		name: "CriticalSection", hold: holdMutex,
		plain: func(l *locks) { new(pure.CriticalSection).Begin(new(pure.Thread), &l.mutex) },
	}, {
		name:        "Cond",
		hold:        func(l *locks) func() { return l.cond.Signal },
		plain:       func(l *locks) { l.cond.Wait() },
		timed:       func(l *locks, d time.Duration) bool { return l.cond.WaitTimed(d) },
		cancellable: func(ctx context.Context, l *locks) error { return l.cond.WaitContext(ctx) },
	}, {
		name:        "WaitGroup",
		hold:        func(l *locks) func() { l.group.Add(1); return l.group.Done },
		plain:       func(l *locks) { l.group.Wait() },
		timed:       func(l *locks, d time.Duration) bool { return l.group.WaitTimed(d) },
		cancellable: func(ctx context.Context, l *locks) error { return l.group.WaitContext(ctx) },
	}, {
		name:  "parking lot",
		hold:  func(l *locks) func() { return func() { pure.UnparkAll(addressOf(&l.word)) } },
		plain: func(l *locks) { pure.ParkIfEqual(&l.word, 0, forever, nil, false) },
		timed: func(l *locks, d time.Duration) bool {
			return pure.ParkIfEqual(&l.word, 0, d, nil, false) == pure.ParkOK
		},
		as: func(_ context.Context, l *locks, t *pure.Thread) {
			pure.ParkIfEqualAs(t, &l.word, 0, forever, nil, true)
		},
	},
}
