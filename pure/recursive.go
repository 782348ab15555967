package pure

import (
	"sync/atomic"
	"time"

	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/core/race"
	"github.com/pysync/pysync/internal/core/seam"
)

// An Ident names the owner of a [RecursiveMutex], as a thread id does in C.
// One goroutine at a time may use an Ident. Zero is not a valid Ident.
type Ident uint64

var lastIdent atomic.Uint64

// NewIdent returns an Ident that it has not returned before. It never equals the
// id of an OS thread, which is how Python names an owner.
func NewIdent() Ident {
	race.Hide()
	defer race.Show()
	// A thread's id is a user address, or on Windows a 32-bit number. Neither has this bit.
	return Ident(1<<63 | lastIdent.Add(1))
}

// A RecursiveMutex is a [Mutex] that its owner may lock again. The Unlock that frees
// it synchronizes before every later Lock. It is CPython's _PyRecursiveMutex.
type RecursiveMutex struct {
	_     [0]atomic.Uint64 // aligns owner on 32-bit machines
	mutex Mutex
	_     [7]byte
	owner uint64  // 0 while nobody holds it
	extra uintptr // how many times the owner has locked it again
}

// Lock locks m for id, and waits if another Ident holds it. It mirrors
// _PyRecursiveMutex_Lock.
func (m *RecursiveMutex) Lock(id Ident) { m.LockAs(nil, id) }

// LockAs is Lock as thread t.
func (m *RecursiveMutex) LockAs(t *Thread, id Ident) {
	t = t.detaching("RecursiveMutex.Lock", true)
	if m.ownedBy("RecursiveMutex.Lock", id) {
		m.extra++
		return
	}
	m.mutex.lockDetaching(t)
	seam.Store(&m.owner, uint64(id))
}

// LockTimed is Lock that waits at most timeout. It mirrors
// _PyRecursiveMutex_LockTimed, which CPython has from 3.14.
func (m *RecursiveMutex) LockTimed(id Ident, timeout time.Duration, flags LockFlags) LockStatus {
	return m.LockTimedAs(nil, id, timeout, flags)
}

// LockTimedAs is LockTimed as thread t, which is detached during the sleep if
// flags has LockDetach.
func (m *RecursiveMutex) LockTimedAs(t *Thread, id Ident, timeout time.Duration, flags LockFlags) LockStatus {
	t = t.detaching("RecursiveMutex.LockTimed", flags&LockDetach != 0)
	if m.ownedBy("RecursiveMutex.LockTimed", id) {
		m.extra++
		return LockAcquired
	}
	status := m.mutex.LockTimedAs(t, timeout, flags)
	if status == LockAcquired {
		seam.Store(&m.owner, uint64(id))
	}
	return status
}

// Unlock undoes one Lock, and panics unless id holds m. It mirrors
// _PyRecursiveMutex_Unlock.
func (m *RecursiveMutex) Unlock(id Ident) {
	if !m.release("RecursiveMutex.Unlock", id) {
		misuse.Panic("RecursiveMutex.Unlock", misuse.NotOwner)
	}
}

// TryUnlock undoes one Lock if id holds m, and reports whether it did. It mirrors
// _PyRecursiveMutex_TryUnlock, which CPython has from 3.14.
func (m *RecursiveMutex) TryUnlock(id Ident) bool { return m.release("RecursiveMutex.TryUnlock", id) }

func (m *RecursiveMutex) release(call string, id Ident) bool {
	if !m.ownedBy(call, id) {
		return false
	}
	if m.extra > 0 {
		m.extra--
		return true
	}
	seam.Store(&m.owner, 0)
	m.mutex.Unlock()
	return true
}

// IsLockedBy reports whether id holds m. It mirrors
// _PyRecursiveMutex_IsLockedByCurrentThread.
func (m *RecursiveMutex) IsLockedBy(id Ident) bool {
	return m.ownedBy("RecursiveMutex.IsLockedBy", id)
}

func (m *RecursiveMutex) ownedBy(call string, id Ident) bool {
	if id == 0 {
		misuse.Panic(call, misuse.ZeroIdent)
	}
	return seam.Load(&m.owner) == uint64(id)
}
