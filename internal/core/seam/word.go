package seam

import (
	"sync/atomic"
	"unsafe"

	"github.com/pysync/pysync/internal/core/race"
)

// Unsigned is the type of a state word.
type Unsigned interface {
	uint8 | uint16 | uint32 | uint64 | uintptr
}

// announce waits for the driver, if there is one, to allow a step.
func announce[T Unsigned](op Op, p *T, a, b T) {
	if driver != nil {
		driver.Step(op, unsafe.Pointer(p), unsafe.Sizeof(a), uint64(a), uint64(b))
	}
}

// Peek returns *p without being a step. p must be aligned to its size.
func Peek[T Unsigned](p *T) (v T) {
	race.Hide()
	at := unsafe.Pointer(p)
	switch unsafe.Sizeof(v) {
	case 1:
		v = T(Peek8((*uint8)(at)))
	case 2:
		v = T(peek16((*uint16)(at)))
	case 4:
		v = T(atomic.LoadUint32((*uint32)(at)))
	default:
		v = T(atomic.LoadUint64((*uint64)(at)))
	}
	race.Show()
	return v
}

// peek16 is a plain load, which is whole on every platform. It only runs
// under a bucket lock, which orders it against the waker's store.
//
//go:norace
//go:noinline
func peek16(p *uint16) uint16 { return *p }

// Load returns *p.
func Load[T Unsigned](p *T) T {
	if stepping {
		announce(OpLoad, p, 0, 0)
	}
	return Peek(p)
}

// Wide is the type of a state word that sync/atomic can update.
type Wide interface{ uint32 | uint64 | uintptr }

func cas[T Wide](p *T, old, value T) (ok bool) {
	race.Hide()
	if unsafe.Sizeof(old) == 4 {
		ok = atomic.CompareAndSwapUint32((*uint32)(unsafe.Pointer(p)), uint32(old), uint32(value))
	} else {
		ok = atomic.CompareAndSwapUint64((*uint64)(unsafe.Pointer(p)), uint64(old), uint64(value))
	}
	race.Show()
	return ok
}

// CAS stores value in *p if *p is old. It returns what it found there.
func CAS[T Wide](p *T, old, value T) (seen T, ok bool) {
	if stepping {
		announce(OpCAS, p, old, value)
	}
	for !cas(p, old, value) {
		seen = Peek(p)
		if seen != old {
			return seen, false
		}
	}
	return old, true
}

// Store stores value in *p.
func Store[T Wide](p *T, value T) {
	if stepping {
		announce(OpStore, p, value, 0)
	}
	race.Hide()
	if unsafe.Sizeof(value) == 4 {
		atomic.StoreUint32((*uint32)(unsafe.Pointer(p)), uint32(value))
	} else {
		atomic.StoreUint64((*uint64)(unsafe.Pointer(p)), uint64(value))
	}
	race.Show()
}

// Add adds delta to *p and returns the sum.
func Add[T uint64 | uintptr](p *T, delta T) T {
	if stepping {
		announce(OpAdd, p, delta, 0)
	}
	return TakeBack(p, -delta)
}

// TakeBack undoes an Add that was misuse, and returns the difference. It is not a step: C has aborted by then.
func TakeBack[T uint64 | uintptr](p *T, delta T) (v T) {
	race.Hide()
	if unsafe.Sizeof(delta) == 4 {
		v = T(atomic.AddUint32((*uint32)(unsafe.Pointer(p)), uint32(-delta)))
	} else {
		v = T(atomic.AddUint64((*uint64)(unsafe.Pointer(p)), uint64(-delta)))
	}
	race.Show()
	return v
}

// Guess is a shortcut that changes *p from old to value, and reports whether
// it did.
func Guess(p *uintptr, old, value uintptr) bool {
	if stepping && Shortcuts {
		announce(OpCAS, p, old, value)
	}
	return Shortcuts && atomic.CompareAndSwapUintptr(p, old, value)
}

// RLockOr is a shortcut that adds a reader, 4, to a word whose two low bits are clear, or else
// calls slow. Like LockOr, it is shaped for the inliner.
func RLockOr(p *uintptr, slow func(*uintptr)) {
	if Shortcuts {
		if stepping {
			announce(OpLoad, p, 0, 0)
		}
		old := atomic.LoadUintptr(p)
		if old&3 == 0 && Guess(p, old, old+4) {
			return
		}
	}
	slow(p)
}

// RUnlockOr subtracts a reader from *p. It calls slow with the difference if that is negative or has the parked bit.
func RUnlockOr(p *uintptr, slow func(*uintptr, uintptr)) {
	const minusReader, signOrParked = ^uintptr(3), ^(^uintptr(0) >> 1) | 2
	if stepping {
		announce(OpAdd, p, minusReader, 0)
	}
	race.Hide()
	v := atomic.AddUintptr(p, minusReader)
	race.Show()
	if v&signOrParked != 0 {
		slow(p, v)
	}
}

// ClearIfOdd stores 0 in *p in one step, unless *p is even. It returns the old
// value. It is C's unconditional exchange, made safe from misuse.
func ClearIfOdd(p *uintptr) uintptr {
	if stepping {
		announce(OpSwap, p, 0, 0)
	}
	old := Peek(p)
	for old&1 != 0 && !cas(p, old, 0) {
		old = Peek(p)
	}
	return old
}

// ResetIfOdd stores 0 in *p if it is odd, and reports whether it was. It is not
// a step: C does this with plain accesses, in a process with one thread.
func ResetIfOdd(p *uint32) bool {
	old := Peek(p)
	return old&1 != 0 && cas(p, old, 0)
}
