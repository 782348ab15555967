package pure

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/core/seam"
)

// A RawMutex is a lock for code that cannot use the parking lot, such as the lot
// itself: its one word leads to its waiters. It promises no fairness, so most
// programs want a [Mutex].
//
// Unlock wakes the newest waiter, which then competes with newcomers. It never
// detaches a thread. An Unlock synchronizes before every later Lock.
//
// It is CPython's _PyRawMutex, and [RawMutex.Bits] shows the same word:
//
//	Bits          Meaning
//	bit 0         locked
//	all the rest  the address of the newest waiter, or 0
type RawMutex struct{ bits uintptr }

// A rawWaiter is an entry in the stack of waiters. The collector does not
// follow the tagged addresses that link the stack, and need not: the heap does
// not move, and each entry's goroutine keeps it alive until it is popped, which
// only the lock's holder can do.
type rawWaiter struct {
	seam.Sema
	below uintptr
}

var rawWaiters seam.Pool[rawWaiter]

// Lock waits for m and locks it. It mirrors _PyRawMutex_Lock.
func (m *RawMutex) Lock() {
	if _, ok := seam.CAS(&m.bits, 0, locked); !ok {
		hang.Wait(hang.RawMutex, unsafe.Pointer(m), m.lockSlow)
	}
	noteHolder(hang.RawMutex, unsafe.Pointer(m))
}

//go:norace
func (m *RawMutex) lockSlow() {
	w := rawWaiters.Get()
	for v, ok := seam.Load(&m.bits), false; ; {
		if v&locked == 0 {
			v, ok = seam.CAS(&m.bits, v, v|locked)
			if ok {
				break
			}
			continue
		}
		w.below = v &^ locked
		// On success v keeps its stale value, as in C, so the attempt after the
		// wake-up usually fails, and refreshes it.
		v, ok = seam.CAS(&m.bits, v, uintptr(unsafe.Pointer(w))|locked)
		if ok {
			for w.Wait(forever, nil) != seam.Posted {
			}
		}
	}
	rawWaiters.Put(w)
}

// Unlock unlocks m, and panics if m is not locked. It mirrors _PyRawMutex_Unlock.
func (m *RawMutex) Unlock() {
	noteRelease(hang.RawMutex, unsafe.Pointer(m))
	if _, ok := seam.CAS(&m.bits, locked, 0); !ok {
		m.unlockSlow()
	}
}

//go:norace
func (m *RawMutex) unlockSlow() {
	for v, ok := seam.Load(&m.bits), false; ; {
		if v&locked == 0 {
			misuse.Panic("RawMutex.Unlock", misuse.NotLocked)
		}
		address, rest := v&^locked, uintptr(0)
		top := *(**rawWaiter)(unsafe.Pointer(&address))
		if top != nil {
			rest = top.below
		}
		v, ok = seam.CAS(&m.bits, v, rest)
		if ok {
			if top != nil {
				top.Post()
			}
			return
		}
	}
}

// Bits returns the state word.
func (m *RawMutex) Bits() uintptr { return seam.Peek(&m.bits) }
