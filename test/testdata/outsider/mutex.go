package outsider

import (
	"sync/atomic"
	"time"
	"unsafe"

	"example.com/outsider/parking"
)

// A Mutex is an exclusive lock. Newcomers may overtake a sleeper, but only until
// that has waited for a millisecond.
type Mutex struct{ word atomic.Uint32 }

type claim struct {
	due     time.Time
	granted bool
}

// Lock takes m.
func (m *Mutex) Lock() { m.LockWithin(nil, Forever) }

// TryLock takes m if it is free.
func (m *Mutex) TryLock() bool { return m.LockWithin(nil, 0) }

// LockWithin takes m unless the timeout ends first. t may be nil.
func (m *Mutex) LockWithin(t *Thread, timeout time.Duration) bool {
	var mine *claim
	var deadline time.Time
	for {
		state := m.word.Load()
		if state&held == 0 {
			if m.word.CompareAndSwap(state, state|held) {
				return true
			}
			continue
		}
		if timeout == 0 {
			return false
		}
		if mine == nil {
			now := time.Now()
			mine, deadline = &claim{due: now.Add(time.Millisecond)}, now.Add(timeout)
		}
		if state&parked == 0 && !m.word.CompareAndSwap(state, state|parked) {
			continue
		}
		switch result := sleep(t, &m.word, held|parked, timeout, mine); {
		case result == parking.TimedOut:
			return false
		case result == parking.Woken && mine.granted:
			return true
		case timeout > 0:
			timeout = max(time.Until(deadline), 0)
		}
	}
}

// Unlock releases m, which must be locked.
func (m *Mutex) Unlock() {
	if !m.TryUnlock() {
		panic("outsider: unlock of a free Mutex")
	}
}

// TryUnlock releases m, and reports whether it was locked.
func (m *Mutex) TryUnlock() bool {
	for {
		switch state := m.word.Load(); {
		case state&held == 0:
			return false
		case state&parked != 0:
			parking.WakeOne(unsafe.Pointer(m), m.passOn)
			return true
		case m.word.CompareAndSwap(state, 0):
			return true
		}
	}
}

func (m *Mutex) passOn(token any, more bool) {
	var state uint32
	if next, ok := token.(*claim); ok {
		if next.granted = time.Now().After(next.due); next.granted {
			state |= held
		}
		if more {
			state |= parked
		}
	}
	m.word.Store(state)
}

// IsLocked reports whether anyone holds m.
func (m *Mutex) IsLocked() bool { return m.word.Load()&held != 0 }

// Bits returns the state word.
func (m *Mutex) Bits() uint8 { return uint8(m.word.Load()) }

// A RecursiveMutex is a Mutex that its owner may take again.
type RecursiveMutex struct {
	mutex Mutex
	extra uint32
	owner atomic.Uint64
}

// Lock takes r for id, which is not 0.
func (r *RecursiveMutex) Lock(id uint64) {
	if r.IsLockedBy(id) {
		r.extra++
		return
	}
	r.mutex.Lock()
	r.owner.Store(id)
}

// Unlock undoes one Lock of id's.
func (r *RecursiveMutex) Unlock(id uint64) {
	switch {
	case !r.IsLockedBy(id):
		panic("outsider: unlock of another's RecursiveMutex")
	case r.extra > 0:
		r.extra--
	default:
		r.owner.Store(0)
		r.mutex.Unlock()
	}
}

// IsLockedBy reports whether id owns r.
func (r *RecursiveMutex) IsLockedBy(id uint64) bool { return r.owner.Load() == id }
