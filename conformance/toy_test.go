package conformance_test

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/pure"
)

// A toy is a port that shares no code with the twin: one big lock around all the
// state words and one list of waiters. It has at most one deliberate fault, or else twoFaults.
type toy struct {
	fault   string
	mu      sync.Mutex
	waiters []*toyWaiter
}

const twoFaults = "sections do not lock, and waiters are counted by address"

type toyWaiter struct {
	at     unsafe.Pointer
	arg    any
	since  time.Time
	handed bool
	woken  chan struct{}
}

func newToy(fault string) conformance.Port {
	t := &toy{fault: fault}
	return conformance.Port{
		Name:       "toy: " + fault,
		Mutex:      func(at unsafe.Pointer) conformance.Mutex { return toyMutex{toyWord{t, (*uint8)(at)}} },
		Event:      func(at unsafe.Pointer) conformance.Event { return toyEvent{toyWord{t, (*uint8)(at)}} },
		OnceFlag:   func(at unsafe.Pointer) conformance.OnceFlag { return toyOnce{toyWord{t, (*uint8)(at)}} },
		RWMutex:    func(at unsafe.Pointer) conformance.RWMutex { return toyRW{toyWord{t, (*uint8)(at)}} },
		ParkingLot: t,
		WithThread: func(fn func(conformance.Thread)) { fn(&toyThread{toy: t}) },
	}
}

func (t *toy) enter() func() {
	t.mu.Lock()
	return t.mu.Unlock
}

// sleep queues w and reports whether it was woken. t.mu is held, except meanwhile.
func (t *toy) sleep(w *toyWaiter, timeout time.Duration, thread *toyThread) (woken bool) {
	w.woken = make(chan struct{})
	t.waiters = append(t.waiters, w)
	var expired <-chan time.Time
	if timeout >= 0 {
		expired = time.After(timeout)
	}
	t.mu.Unlock()
	if thread != nil && !thread.detached {
		thread.Suspend()
	} else {
		thread = nil
	}
	select {
	case <-w.woken:
	case <-expired:
	}
	if thread != nil {
		thread.Resume()
	}
	t.mu.Lock()
	at := slices.Index(t.waiters, w)
	if at >= 0 && t.fault != "timed-out waiter stays queued" {
		t.waiters = slices.Delete(t.waiters, at, at+1)
	}
	return at < 0
}

func (t *toy) pop(at unsafe.Pointer) (w *toyWaiter, more bool) {
	for _, candidate := range t.waiters {
		if candidate.at == at && (w == nil || t.fault == "LIFO wake-up") {
			w = candidate
		}
	}
	if w == nil {
		return nil, false
	}
	t.waiters = slices.DeleteFunc(t.waiters, func(other *toyWaiter) bool { return other == w })
	close(w.woken)
	return w, slices.ContainsFunc(t.waiters, func(other *toyWaiter) bool {
		if t.fault == "waiters counted by address" || t.fault == twoFaults {
			return other.at == at
		}
		return sameBucket(other.at, at)
	})
}

func sameBucket(a, b unsafe.Pointer) bool { return uintptr(a)%257 == uintptr(b)%257 }

func (t *toy) wakeAll(at unsafe.Pointer) {
	for w, _ := t.pop(at); w != nil; w, _ = t.pop(at) {
	}
}

func (t *toy) Park(at unsafe.Pointer, size uintptr, expected uint64, timeout time.Duration, arg any) pure.ParkStatus {
	defer t.enter()()
	if t.fault == "park compares one byte" {
		size = 1
	}
	mask := ^uint64(0) >> (64 - 8*size)
	if atomic.LoadUint64((*uint64)(at))&mask != expected&mask {
		return pure.ParkAgain
	}
	if t.sleep(&toyWaiter{at: at, arg: arg}, timeout, nil) {
		return pure.ParkOK
	}
	return pure.ParkTimeout
}

func (t *toy) Unpark(at unsafe.Pointer, fn pure.UnparkFn) {
	defer t.enter()()
	w, more := t.pop(at)
	if w != nil {
		fn(w.arg, more)
	} else {
		fn(nil, false)
	}
}

func (t *toy) UnparkAll(at unsafe.Pointer) {
	defer t.enter()()
	t.wakeAll(at)
}

type toyWord struct {
	*toy
	bits *uint8
}

func (w toyWord) at() unsafe.Pointer { return unsafe.Pointer(w.bits) }

func (w toyWord) Bits() uint8 {
	defer w.enter()()
	return *w.bits
}

// block sets the parked bit and sleeps until woken.
func (w toyWord) block() {
	*w.bits |= 2
	w.sleep(&toyWaiter{at: w.at()}, -1, nil)
}

type toyMutex struct{ toyWord }

func (m toyMutex) Lock()          { m.lock(-1, nil) }
func (m toyMutex) Unlock()        { m.TryUnlock() }
func (m toyMutex) TryLock() bool  { return m.lock(0, nil) == pure.LockAcquired }
func (m toyMutex) IsLocked() bool { return m.Bits()&1 != 0 }

func (m toyMutex) LockTimed(timeout time.Duration, _ pure.LockFlags) pure.LockStatus {
	return m.lock(timeout, nil)
}

func (m toyMutex) lock(timeout time.Duration, thread *toyThread) pure.LockStatus {
	defer m.enter()()
	w := &toyWaiter{at: m.at(), since: time.Now()}
	for *m.bits&1 != 0 && !w.handed {
		if timeout != 0 || m.fault == "try-lock sets the parked bit" {
			*m.bits |= 2
		}
		if timeout == 0 {
			return pure.LockFailure
		}
		if !m.sleep(w, timeout, thread) {
			if m.fault == "timeout clears the parked bit" {
				*m.bits &^= 2
			}
			return pure.LockFailure
		}
	}
	*m.bits |= 1
	return pure.LockAcquired
}

func (m toyMutex) TryUnlock() bool {
	defer m.enter()()
	was := *m.bits
	if was&1 == 0 {
		return m.fault == "try-unlock of a free mutex succeeds"
	}
	*m.bits = 0
	// Only a random program gets three waiters into a bucket on different locks.
	near := slices.DeleteFunc(slices.Clone(m.waiters), func(w *toyWaiter) bool { return !sameBucket(w.at, m.at()) })
	crowded := len(near) == 3 && near[0].at != near[2].at && near[1].at == m.at()
	if was&2 == 0 || m.fault == "lost wake-up" || m.fault == "rare lost wake-up" && crowded {
		return true
	}
	w, more := m.pop(m.at())
	if more {
		*m.bits |= 2
	}
	if w != nil && time.Since(w.since) > time.Millisecond && m.fault != "no hand-off" {
		w.handed = true
		*m.bits |= 1
	}
	return true
}

type toyEvent struct{ toyWord }

func (e toyEvent) IsSet() bool                                  { return e.Bits() == 1 }
func (e toyEvent) Wait()                                        { e.wait(-1, nil) }
func (e toyEvent) WaitTimed(timeout time.Duration, _ bool) bool { return e.wait(timeout, nil) }

func (e toyEvent) wait(timeout time.Duration, thread *toyThread) bool {
	defer e.enter()()
	if *e.bits != 1 {
		*e.bits = 2
		e.sleep(&toyWaiter{at: e.at()}, timeout, thread)
	}
	return *e.bits == 1
}

func (e toyEvent) Notify() {
	defer e.enter()()
	*e.bits = 1
	if e.fault == "notify wakes one waiter" {
		e.pop(e.at())
	} else {
		e.wakeAll(e.at())
	}
}

type toyOnce struct{ toyWord }

func (o toyOnce) done() uint8 {
	if o.fault == "once-done equal to 1" {
		return 1
	}
	return 4
}

func (o toyOnce) Done() bool { return o.Bits() == o.done() }

func (o toyOnce) Do(fn func() error) error {
	defer o.enter()()
	for ; *o.bits != 0; o.block() {
		if *o.bits == o.done() {
			return nil
		}
	}
	*o.bits = 1
	o.mu.Unlock()
	err := fn()
	o.mu.Lock()
	*o.bits = 0
	if err == nil || o.fault == "once does not retry" {
		*o.bits = o.done()
	}
	o.wakeAll(o.at())
	return err
}

// A toyRW counts up to 63 readers.
type toyRW struct{ toyWord }

func (rw toyRW) Bits() uintptr { return uintptr(rw.toyWord.Bits()) }

func (rw toyRW) RLock() {
	defer rw.enter()()
	for *rw.bits&1 != 0 || *rw.bits&2 != 0 && rw.fault != "readers ignore a waiting writer" {
		rw.block()
	}
	*rw.bits += 4
}

func (rw toyRW) RUnlock() {
	defer rw.enter()()
	*rw.bits -= 4
	if *rw.bits == 2 {
		rw.wakeAll(rw.at())
	}
}

func (rw toyRW) Lock() {
	defer rw.enter()()
	for *rw.bits&^2 != 0 {
		rw.block()
	}
	*rw.bits |= 1
}

func (rw toyRW) Unlock() {
	defer rw.enter()()
	*rw.bits = 0
	rw.wakeAll(rw.at())
}

type toyThread struct {
	*toy
	sections []*toySection
	detached bool
}

type toySection struct {
	mutexes         []toyMutex
	held, acquiring bool
}

func (t *toyThread) Begin(a, b conformance.Mutex) func() {
	s := &toySection{mutexes: []toyMutex{a.(toyMutex)}}
	if b != nil && b != a {
		s.mutexes = append(s.mutexes, b.(toyMutex))
		if uintptr(s.mutexes[1].at()) < uintptr(s.mutexes[0].at()) && t.fault != "pairs locked in argument order" {
			slices.Reverse(s.mutexes)
		}
	}
	if t.fault == "sections do not lock" || t.fault == twoFaults {
		s.mutexes = nil
	}
	t.sections = append(t.sections, s)
	t.resumeTop()
	return func() {
		s.release()
		t.sections = t.sections[:len(t.sections)-1]
		t.resumeTop()
	}
}

func (s *toySection) release() {
	for _, m := range s.mutexes {
		if s.held {
			m.Unlock()
		}
	}
	s.held = false
}

func (t *toyThread) resumeTop() {
	if len(t.sections) == 0 {
		return
	}
	s := t.sections[len(t.sections)-1]
	if !s.held && !s.acquiring {
		s.acquiring = true
		for _, m := range s.mutexes {
			m.lock(-1, t)
		}
		s.held, s.acquiring = true, false
	}
}

func (t *toyThread) Suspend() {
	t.detached = true
	for _, s := range slices.Backward(t.sections) {
		s.release()
	}
}

func (t *toyThread) Resume() {
	t.detached = false
	t.resumeTop()
}

func (t *toyThread) detaching(detach bool) *toyThread {
	if !detach || t.fault == "waiting does not suspend sections" {
		return nil
	}
	return t
}

func (t *toyThread) LockTimed(m conformance.Mutex, timeout time.Duration, flags pure.LockFlags) pure.LockStatus {
	return m.(toyMutex).lock(timeout, t.detaching(flags&pure.LockDetach != 0))
}

func (t *toyThread) WaitTimed(e conformance.Event, timeout time.Duration, detach bool) bool {
	return e.(toyEvent).wait(timeout, t.detaching(detach))
}
