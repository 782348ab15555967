package seam

import (
	"sync/atomic"
	"unsafe"

	"github.com/pysync/pysync/internal/core/byteop"
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/race"
)

// Go inlines 32-bit atomics and has no 8-bit ones, so a byte is updated by a
// compare-and-swap of the aligned word around it. That is sound in Go memory:
// the word is mapped whenever the byte is, it cannot hold a pointer, and its
// other bytes are only ever rewritten with the values they have at that instant.

// wordOf returns the aligned word around *p.
func wordOf(p *uint8) *uint32 { return (*uint32)(unsafe.Pointer(uintptr(unsafe.Pointer(p)) &^ 3)) }

// shiftOf returns the position of *p in that word.
func shiftOf(p *uint8) uintptr { return (uintptr(unsafe.Pointer(p))&3 ^ laneFlip) * 8 }

// Peek8 returns *p without being a step.
func Peek8(p *uint8) uint8 {
	if Sanitized {
		return byteop.Load(p)
	}
	return uint8(atomic.LoadUint32(wordOf(p)) >> shiftOf(p))
}

// Load8 returns *p.
func Load8(p *uint8) uint8 {
	if stepping {
		announce(OpLoad, p, 0, 0)
	}
	return Peek8(p)
}

// CAS8 stores value in *p if *p is old. It returns what it found there.
func CAS8(p *uint8, old, value uint8) (seen uint8, ok bool) {
	if stepping {
		announce(OpCAS, p, old, value)
	}
	return cas8(p, old, value)
}

func cas8(p *uint8, old, value uint8) (seen uint8, ok bool) {
	if Sanitized {
		for !byteop.CompareAndSwap(p, old, value) {
			seen = byteop.Load(p)
			if seen != old {
				return seen, false
			}
		}
		return old, true
	}
	word, shift := wordOf(p), shiftOf(p)
	for {
		all := atomic.LoadUint32(word)
		seen = uint8(all >> shift)
		if seen != old {
			return seen, false
		}
		if atomic.CompareAndSwapUint32(word, all, all^uint32(old^value)<<shift) {
			return old, true
		}
	}
}

// Swap8 stores value in *p and returns what was there.
func Swap8(p *uint8, value uint8) uint8 {
	if stepping {
		announce(OpSwap, p, value, 0)
	}
	return swap8(p, value)
}

// Store8 stores value in *p.
func Store8(p *uint8, value uint8) {
	if stepping {
		announce(OpStore, p, value, 0)
	}
	swap8(p, value)
}

func swap8(p *uint8, value uint8) uint8 {
	for old, ok := Peek8(p), false; ; {
		old, ok = cas8(p, old, value)
		if ok {
			return old
		}
	}
}

// LockOr changes *p from 0 to 1, or else calls slow. It may also call slow, with
// *p still 0, if a neighbouring byte changes at that moment; slow must start
// from a fresh look at *p.
//
// The shape is dictated by the inliner: a call through a parameter is charged
// less than a direct one, and few helpers fit in what is left of the budget.
func LockOr(p *uint8, slow func(*uint8)) {
	if stepping {
		announce(OpCAS, p, 0, 1)
	}
	if Sanitized {
		if !hang.Holders && byteop.CompareAndSwap(p, 0, 1) {
			race.Acquire(unsafe.Pointer(p))
		} else {
			slow(p)
		}
		return
	}
	if byteLocks {
		lockByte(p, slow)
	} else if !casLane((*uint32)(unsafe.Pointer(uintptr(unsafe.Pointer(p))&^3)), 0,
		(uintptr(unsafe.Pointer(p))&3^laneFlip)*8) {
		slow(p)
	}
}

// GuessFree is a shortcut that changes *p from 0 to 1, and reports whether it did.
func GuessFree(p *uint8) bool {
	if stepping && Shortcuts {
		announce(OpCAS, p, 0, 1)
	}
	if byteLocks {
		return Shortcuts && byteop.CompareAndSwap(p, 0, 1)
	}
	return Shortcuts && casLane(wordOf(p), 0, shiftOf(p))
}

// casLane flips the lowest bit of the byte at shift in *word, if that byte is from.
func casLane(word *uint32, from uint32, shift uintptr) bool {
	old := atomic.LoadUint32(word)&^(0xff<<shift) | from<<shift
	return atomic.CompareAndSwapUint32(word, old, old^1<<shift)
}

// UnlockOr is the reverse of LockOr: it changes *p from 1 to 0, or calls slow.
func UnlockOr(p *uint8, slow func(*uint8)) {
	if stepping {
		announce(OpCAS, p, 1, 0)
	}
	if Sanitized {
		race.Release(unsafe.Pointer(p))
		if hang.Holders || !byteop.CompareAndSwap(p, 1, 0) {
			slow(p)
		}
		return
	}
	if byteLocks {
		unlockByte(p, slow)
	} else if !casLane((*uint32)(unsafe.Pointer(uintptr(unsafe.Pointer(p))&^3)), 1,
		(uintptr(unsafe.Pointer(p))&3^laneFlip)*8) {
		slow(p)
	}
}
