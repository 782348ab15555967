package lockers

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pysync/pysync/pure"
)

// A Queue is taken and released with atomics while nobody waits. Its waiters are handed
// the lock in their order.
type Queue struct {
	holders atomic.Int32 // the readers, or -1 for a writer
	waiting atomic.Int32
	mu      sync.Mutex
	line    []*waiterInQueue
}

type waiterInQueue struct {
	writer  bool
	granted chan struct{}
}

func (q *Queue) take(writer bool) bool {
	if writer {
		return q.holders.CompareAndSwap(0, -1)
	}
	for {
		n := q.holders.Load()
		if n < 0 {
			return false
		}
		if q.holders.CompareAndSwap(n, n+1) {
			return true
		}
	}
}

func (q *Queue) try(writer bool) bool { return q.waiting.Load() == 0 && q.take(writer) }

// grant lets in those at the head of the line who can get in. mu is held.
func (q *Queue) grant() {
	for len(q.line) > 0 && q.take(q.line[0].writer) {
		q.waiting.Add(-1)
		close(q.line[0].granted)
		q.line = q.line[1:]
	}
}

// released follows each release. A waiter counts itself before it looks at the holders, so one of the two sees the other.
func (q *Queue) released() {
	if q.waiting.Load() > 0 {
		q.mu.Lock()
		q.grant()
		q.mu.Unlock()
	}
}

func (q *Queue) acquire(writer bool, cancelled <-chan struct{}, expired <-chan time.Time) bool {
	if q.try(writer) {
		return true
	}
	w := &waiterInQueue{writer, make(chan struct{})}
	q.mu.Lock()
	q.line = append(q.line, w)
	q.waiting.Add(1)
	q.grant()
	q.mu.Unlock()
	select {
	case <-w.granted:
		return true
	case <-cancelled:
	case <-expired:
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	at := slices.Index(q.line, w)
	if at < 0 {
		return true // it was let in meanwhile
	}
	q.line = slices.Delete(q.line, at, at+1)
	q.waiting.Add(-1)
	q.grant()
	return false
}

func (q *Queue) Lock()          { q.acquire(true, nil, nil) }
func (q *Queue) RLock()         { q.acquire(false, nil, nil) }
func (q *Queue) TryLock() bool  { return q.try(true) }
func (q *Queue) TryRLock() bool { return q.try(false) }
func (q *Queue) IsLocked() bool { return q.holders.Load() < 0 }
func (q *Queue) Unlock()        { q.TryUnlock() }

func (q *Queue) LockTimed(timeout time.Duration, _ pure.LockFlags) pure.LockStatus {
	var expired <-chan time.Time
	if timeout >= 0 {
		expired = time.After(timeout)
	}
	if q.acquire(true, nil, expired) {
		return pure.LockAcquired
	}
	return pure.LockFailure
}

func (q *Queue) LockContext(ctx context.Context) error {
	if q.acquire(true, ctx.Done(), nil) {
		return nil
	}
	return ctx.Err()
}

func (q *Queue) RLockContext(ctx context.Context) error {
	if q.acquire(false, ctx.Done(), nil) {
		return nil
	}
	return ctx.Err()
}

func (q *Queue) TryUnlock() bool {
	if !q.holders.CompareAndSwap(-1, 0) {
		return false
	}
	q.released()
	return true
}

func (q *Queue) RUnlock() {
	if q.holders.Add(-1) == 0 {
		q.released()
	}
}

func (q *Queue) RLocker() sync.Locker { return readersOfQueue{q} }

type readersOfQueue struct{ q *Queue }

func (r readersOfQueue) Lock()   { r.q.RLock() }
func (r readersOfQueue) Unlock() { r.q.RUnlock() }
