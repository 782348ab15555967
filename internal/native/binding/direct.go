package binding

import (
	"context"
	"time"
	"unsafe"

	"github.com/pysync/pysync/pure"
)

// Direct is an Engine without Go's fast paths or safeguards, for the
// conformance suite: whatever has a C entry point is that one call. Misuse may
// abort. A critical section is one call if it gets a seat.
type Direct struct{ *Engine }

// Calls returns the bare entry points.
func (e *Engine) Calls() Calls { return e.calls }

// MutexLock is PyMutex_Lock.
func (d Direct) MutexLock(t *Thread, m *uint8) { d.calls.MutexLock(t, m) }

// MutexLockTimed is _PyMutex_LockTimed, where that is exported.
func (d Direct) MutexLockTimed(t *Thread, m *uint8, timeout time.Duration, flags pure.LockFlags) pure.LockStatus {
	if !d.TimedLock {
		return d.Engine.MutexLockTimed(t, m, timeout, flags)
	}
	return d.calls.MutexLockTimed(t, m, timeout, flags)
}

// MutexTryUnlock is _PyMutex_TryUnlock, or PyMutex_Unlock after a check.
func (d Direct) MutexTryUnlock(m *uint8) bool {
	return (d.TryUnlock || d.MutexIsLocked(m)) && d.calls.MutexUnlock(m)
}

// EventIsSet is _PyEvent_IsSet.
func (d Direct) EventIsSet(e *uint8) bool { return d.calls.EventIsSet(e) }

// EventWaitTimed is PyEvent_WaitTimed.
func (d Direct) EventWaitTimed(t *Thread, e *uint8, timeout time.Duration, detach bool) bool {
	return d.calls.EventWaitTimed(t, e, timeout, detach)
}

// EventWaitContext is PyEvent_Wait, whatever the context.
func (d Direct) EventWaitContext(_ context.Context, t *Thread, e *uint8) error {
	d.calls.EventWait(t, e)
	return nil
}

// OnceDo is _PyOnceFlag_CallOnce, unless this OS thread has to be detached.
func (d Direct) OnceDo(t *Thread, o *uint8, fn func() error) error {
	if d.attached() {
		return d.Engine.OnceDo(t, o, fn)
	}
	return d.onceInC(t, o, fn)
}

// RWLock is _PyRWMutex_Lock or _PyRWMutex_RLock, whatever the context.
func (d Direct) RWLock(_ context.Context, t *Thread, rw *uintptr, write bool) error {
	d.calls.RWLock(t, rw, write)
	return nil
}

// RWUnlock is _PyRWMutex_Unlock or _PyRWMutex_RUnlock.
func (d Direct) RWUnlock(rw *uintptr, write bool) { d.calls.RWUnlock(rw, write) }

// RecursiveLock is _PyRecursiveMutex_Lock.
func (d Direct) RecursiveLock(t *Thread, m *Recursive, id uint64) { d.calls.RecursiveLock(t, m, id) }

// RecursiveUnlock is _PyRecursiveMutex_Unlock.
func (d Direct) RecursiveUnlock(m *Recursive, id uint64) { d.calls.RecursiveUnlock(m, id) }

// RecursiveIsLockedBy is _PyRecursiveMutex_IsLockedByCurrentThread.
func (d Direct) RecursiveIsLockedBy(m *Recursive, id uint64) bool {
	return d.calls.RecursiveIsLockedBy(m, id)
}

// SeqLockWrite is _PySeqLock_LockWrite.
func (d Direct) SeqLockWrite(s *uint32) { d.calls.SeqLockWrite(s) }

// SeqBeginRead is _PySeqLock_BeginRead.
func (d Direct) SeqBeginRead(s *uint32) uint32 { return d.calls.SeqBeginRead(s) }

// RawLock is _PyRawMutex_Lock.
func (d Direct) RawLock(m *uintptr) { d.calls.RawLock(m) }

// Begin is PyCriticalSection_Begin or PyCriticalSection2_Begin.
func (d Direct) Begin(call string, t *Thread, c *Section, a, b unsafe.Pointer, onObjects bool) {
	d.begin(call, t, c, a, b, onObjects, false)
}

// Park is _PyParkingLot_Park.
func (d Direct) Park(t *Thread, addr, expected unsafe.Pointer, size uintptr, timeout time.Duration, arg any, detach bool) pure.ParkStatus {
	return d.parkOnce(t, addr, expected, size, timeout, arg, detach)
}
