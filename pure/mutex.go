package pure

import (
	"context"
	"math"
	"strconv"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/line"
	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/core/waitq"
)

// A Mutex lets one goroutine at a time use what it guards. It can replace sync.Mutex,
// takes one byte, and its waits can time out or be cancelled. The zero value is
// unlocked. Any goroutine may unlock it, and an Unlock synchronizes before every
// later acquisition.
//
// Waiters are served in order of arrival. A running goroutine may take the lock ahead
// of them, but only until the first has set the parked bit: the next Unlock hands the
// lock to that waiter, and it never shows as free.
//
// It is CPython's PyMutex, and [Mutex.Bits] shows the same byte:
//
//	Bits  Meaning
//	0     free
//	1     locked
//	2     free; waiters may be parked, and one has been woken (only in C)
//	3     locked; waiters may be parked, so Unlock must look
type Mutex struct{ bits uint8 }

// The two flags that most state words share.
const (
	locked = 1
	parked = 2
)

// LockFlags are the options of [Mutex.LockTimed].
type LockFlags int

// The flags, with the values of _PyLockFlags.
const (
	// LockDetach detaches the calling thread while it sleeps.
	LockDetach LockFlags = 1
	// LockHandleSignals runs Python's signal handlers when a signal interrupts
	// the sleep. No signal interrupts a goroutine, so it only matters in C.
	LockHandleSignals LockFlags = 2
	// LockFailIfInterrupted, from 3.15, ends the wait with LockIntr when a signal
	// interrupts it, unless LockHandleSignals is set. It too only matters in C.
	LockFailIfInterrupted LockFlags = 4
	// LockPythonLock, from 3.15, fails at once where it would sleep while the
	// interpreter is finalizing. This package has no interpreter to finalize.
	LockPythonLock LockFlags = 8
)

// A LockStatus is the result of [Mutex.LockTimed].
type LockStatus int

// The results, with the values of PyLockStatus.
const (
	LockFailure  LockStatus = iota // the time ran out
	LockAcquired                   // the caller holds the lock
	LockIntr                       // a signal ended the wait; C only
)

// String returns the name of the constant.
func (s LockStatus) String() string {
	names := [...]string{"LockFailure", "LockAcquired", "LockIntr"}
	if uint(s) < uint(len(names)) {
		return names[s]
	}
	return "LockStatus(" + strconv.Itoa(int(s)) + ")"
}

// Lock waits for m and locks it. It mirrors PyMutex_Lock.
func (m *Mutex) Lock() { seam.LockOr(&m.bits, lockSlow) }

func lockSlow(bits *uint8) { mutexAt(bits).acquire(wait{timeout: forever}, 0) }

func mutexAt(bits *uint8) *Mutex { return (*Mutex)(unsafe.Pointer(bits)) }

// LockAs is Lock as thread t.
func (m *Mutex) LockAs(t *Thread) { m.lockDetaching(t.detaching("Mutex.Lock", true)) }

func (m *Mutex) lockDetaching(t *Thread) {
	if !m.lockFast() {
		m.acquire(wait{thread: t, timeout: forever}, 0)
	}
}

// lockFast mirrors PyMutex_LockFast: it takes only a mutex whose byte is 0.
func (m *Mutex) lockFast() bool {
	_, ok := m.take(0)
	return ok
}

// take tries to lock m, whose byte was v, a free state. It returns the byte it found.
func (m *Mutex) take(v uint8) (uint8, bool) {
	v, ok := seam.CAS8(&m.bits, v, v|locked)
	if ok {
		noteHolder(hang.Mutex, unsafe.Pointer(m))
	}
	return v, ok
}

// TryLock locks m if it is free, and reports whether it did. It makes one
// attempt, and never yields, parks or sets the parked bit.
func (m *Mutex) TryLock() bool { return m.acquire(wait{}, 0) == LockAcquired }

// LockTimed waits at most timeout to lock m. A waiter that times out leaves
// the parked bit set until the next Unlock. It mirrors _PyMutex_LockTimed.
func (m *Mutex) LockTimed(timeout time.Duration, flags LockFlags) LockStatus {
	return m.LockTimedAs(nil, timeout, flags)
}

// LockTimedAs is LockTimed as thread t, which is detached during the sleep if
// flags has LockDetach.
func (m *Mutex) LockTimedAs(t *Thread, timeout time.Duration, flags LockFlags) LockStatus {
	return m.acquire(wait{thread: t.detaching("Mutex.LockTimed", flags&LockDetach != 0), timeout: timeout}, flags)
}

// LockContext locks m and returns nil, or returns ctx.Err() without the lock.
// It fails if ctx is already done, or is done before the Unlock that it waits for.
func (m *Mutex) LockContext(ctx context.Context) error {
	if !seam.GuessFree(&m.bits) {
		return m.lockContext(ctx, nil, seam.Shortcuts)
	}
	// This is unlockIfDone, written out to spare the fast path a call.
	err := ctx.Err()
	if err != nil {
		m.Unlock()
	}
	return err
}

// LockContextAs is LockContext as thread t.
func (m *Mutex) LockContextAs(ctx context.Context, t *Thread) error {
	return m.lockContext(ctx, t.detaching("Mutex.LockContext", true), false)
}

// lockContext is LockContext after a first attempt, if tried is set.
func (m *Mutex) lockContext(ctx context.Context, t *Thread, tried bool) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	got := !tried && m.lockFast()
	if !got && m.acquire(wait{thread: t, timeout: forever, cancel: ctx.Done()}, 0) != LockAcquired {
		return ctx.Err()
	}
	return unlockIfDone(ctx, m.Unlock)
}

// acquire mirrors _PyMutex_LockTimed.
func (m *Mutex) acquire(how wait, flags LockFlags) (status LockStatus) {
	v, ok := uint8(locked), false
	if !seam.Shipped || how.timeout == 0 || m.soonFree() {
		v = seam.Load8(&m.bits)
	}
	if v&locked == 0 {
		v, ok = m.take(v)
	}
	if ok {
		return LockAcquired
	}
	if how.timeout == 0 {
		return LockFailure
	}
	if seam.Shipped {
		v = locked | parked // straight to park: the line has its own spins, and sets the bit itself
	}
	hang.Wait(hang.Mutex, unsafe.Pointer(m), func() { status = m.await(v, how, flags.known()) })
	return status
}

// await is the rest of acquire, which has found the byte to be v.
func (m *Mutex) await(v uint8, how wait, flags LockFlags) LockStatus {
	start := seam.Now()
	how.deadline = start + min(how.timeout, math.MaxInt64-max(start, 0))
	for spins, ok := 0, false; ; {
		switch {
		case v&locked == 0:
			// A woken waiter gets here before it can give up, so the wake-up
			// that it used is never lost.
			v, ok = m.take(v)
			if ok {
				return LockAcquired
			}
			continue
		case v&parked == 0 && spins < seam.SpinCount():
			seam.Yield()
			spins++
			if reloadsAfter(spins) {
				v = seam.Load8(&m.bits)
			}
			continue
		case how.timeout == 0, flags&LockPythonLock != 0 && seam.Finalizing():
			return LockFailure
		case v&parked == 0:
			v, ok = seam.CAS8(&m.bits, v, v|parked)
			if !ok {
				continue
			}
		}

		why, handedOff := m.park(how, start+line.FairnessDelay)
		switch {
		case handedOff:
			noteHolder(hang.Mutex, unsafe.Pointer(m))
			return LockAcquired
		case why == seam.TimedOut, why == seam.Cancelled:
			return LockFailure
		case why == seam.Interrupted && flags&LockHandleSignals != 0 && seam.SignalHandlerFailed(),
			why == seam.Interrupted && flags&(LockHandleSignals|LockFailIfInterrupted) == LockFailIfInterrupted:
			return LockIntr
		}
		if how.timeout > 0 {
			how.timeout = max(how.deadline-seam.Now(), 0)
		}
		v = seam.Load8(&m.bits)
	}
}

//go:norace
func (m *Mutex) park(how wait, fairAfter time.Duration) (why seam.Wakeup, handedOff bool) {
	w := waitq.NewWaiter(unsafe.Pointer(m))
	w.FairAfter = fairAfter
	if seam.Shipped {
		why = m.waitInLine(w, how)
	} else {
		why = parkWaiter(w, &m.bits, locked|parked, how)
	}
	handedOff = w.HandedOff
	how.finish(w)
	return why, handedOff
}

// Unlock unlocks m, and panics if m is not locked. It mirrors PyMutex_Unlock.
func (m *Mutex) Unlock() { seam.UnlockOr(&m.bits, unlockSlow) }

func unlockSlow(bits *uint8) {
	if !mutexAt(bits).TryUnlock() {
		misuse.Panic("Mutex.Unlock", misuse.NotLocked)
	}
}

// TryUnlock unlocks m if it is locked, and reports whether it was. It mirrors
// _PyMutex_TryUnlock.
func (m *Mutex) TryUnlock() bool {
	for v, ok := seam.Load8(&m.bits), false; v&locked != 0; {
		noteRelease(hang.Mutex, unsafe.Pointer(m))
		if v&parked != 0 && seam.Shipped {
			return m.handOver() || m.TryUnlock()
		}
		if v&parked != 0 {
			m.unlockAndWake()
			return true
		}
		v, ok = seam.CAS8(&m.bits, v, 0)
		if ok {
			return true
		}
	}
	return false
}

// unlockAndWake mirrors _PyParkingLot_Unpark with mutex_unpark as its callback.
//
//go:norace
func (m *Mutex) unlockAndWake() {
	b := waitq.Lot.Lock(unsafe.Pointer(m))
	w := b.Pop(unsafe.Pointer(m))
	var next uint8
	if w != nil {
		w.HandedOff = seam.Now() > w.FairAfter
		if w.HandedOff {
			next |= locked
		}
		if b.Len() > 0 {
			next |= parked
		}
	}
	seam.Store8(&m.bits, next)
	b.Unlock()
	if w != nil {
		w.Post()
	}
}

// IsLocked reports whether m is locked at this instant. It orders nothing.
func (m *Mutex) IsLocked() bool { return seam.Load8(&m.bits)&locked != 0 }

// Bits returns the state byte.
func (m *Mutex) Bits() uint8 { return seam.Peek8(&m.bits) }
