package binding

import (
	"sync/atomic"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/misuse"
)

// RecursiveLock is _PyRecursiveMutex_Lock.
func (e *Engine) RecursiveLock(t *Thread, m *Recursive, id uint64) {
	t = e.detaching("RecursiveMutex.Lock", t, true)
	owned := m.ownedBy("RecursiveMutex.Lock", id)
	switch {
	case e.keepsOwners():
		e.recursiveLockInGo(t, m, id, owned)
	case owned: // it must not queue behind those who wait for it
		e.calls.RecursiveLock(t, m, id)
	default:
		w := waitOn(t, hang.Mutex, m)
		e.wait(w, func() { e.calls.RecursiveLock(t, m, id) })
		if w.word != 0 {
			atomic.StoreUint64(&m.Owner, id)
		}
		took(true, hang.Mutex, m)
	}
}

// RecursiveTryUnlock undoes one lock of m if id holds it.
func (e *Engine) RecursiveTryUnlock(m *Recursive, id uint64) bool {
	owned := m.ownedBy("RecursiveMutex.TryUnlock", id)
	if owned {
		e.RecursiveUnlock(m, id)
	}
	return owned
}

// RecursiveUnlock is _PyRecursiveMutex_Unlock.
func (e *Engine) RecursiveUnlock(m *Recursive, id uint64) {
	held := m.ownedBy("RecursiveMutex.Unlock", id) && isLocked(&m.Mutex)
	if !held && !e.Bare {
		misuse.Panic("RecursiveMutex.Unlock", misuse.NotOwner)
	}
	if e.keepsOwners() {
		e.recursiveUnlockInGo(m)
		return
	}
	if hang.Holders && m.Extra == 0 {
		releasing(hang.Mutex, m)
	}
	defer e.release(unsafe.Pointer(m)).done()
	e.calls.RecursiveUnlock(m, id)
}

// RecursiveIsLockedBy is _PyRecursiveMutex_IsLockedByCurrentThread.
func (e *Engine) RecursiveIsLockedBy(m *Recursive, id uint64) bool {
	owned := m.ownedBy("RecursiveMutex.IsLockedBy", id)
	if e.keepsOwners() {
		return owned
	}
	return e.calls.RecursiveIsLockedBy(m, id)
}

func (m *Recursive) ownedBy(call string, id uint64) bool {
	if id == 0 {
		misuse.Panic(call, misuse.ZeroIdent)
	}
	return atomic.LoadUint64(&m.Owner) == id
}
