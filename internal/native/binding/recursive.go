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
	call := func() { e.calls.Call("_PyRecursiveMutex_Lock", t, unsafe.Pointer(m), id) }
	switch {
	case e.keepsOwners():
		e.recursiveLockInGo(t, m, id, owned)
	case owned: // it must not queue behind those who wait for it
		call()
	default:
		w := waitOn(t, hang.Mutex, m)
		e.wait(w, call)
		if w.word != 0 {
			atomic.StoreUint64(&m.Owner, id)
		}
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
	call := func() { e.calls.Call("_PyRecursiveMutex_Unlock", nil, unsafe.Pointer(m), id) }
	switch {
	case e.keepsOwners():
		e.recursiveUnlockInGo(m)
	case held && m.Extra > 0: // it stays locked
		call()
	default:
		e.release(wordOf(hang.Mutex, m), call)
	}
}

// RecursiveIsLockedBy is _PyRecursiveMutex_IsLockedByCurrentThread.
func (e *Engine) RecursiveIsLockedBy(m *Recursive, id uint64) bool {
	owned := m.ownedBy("RecursiveMutex.IsLockedBy", id)
	if e.keepsOwners() {
		return owned
	}
	return e.calls.Call("_PyRecursiveMutex_IsLockedByCurrentThread", nil, unsafe.Pointer(m), id) != 0
}

func (m *Recursive) ownedBy(call string, id uint64) bool {
	if id == 0 {
		misuse.Panic(call, misuse.ZeroIdent)
	}
	return atomic.LoadUint64(&m.Owner) == id
}
