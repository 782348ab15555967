package gate

import (
	"sync/atomic"
	"unsafe"

	"github.com/pysync/pysync/internal/core/byteop"
	"github.com/pysync/pysync/internal/core/hang"
)

// A Word is a lock's state word, and what a caller wants of it.
type Word struct {
	Addr unsafe.Pointer
	Kind hang.Kind
}

// Load reads the word, at the lock's own width.
func (w Word) Load() uintptr {
	switch w.Kind {
	case hang.Mutex, hang.Event, hang.Once:
		return uintptr(byteop.Load((*uint8)(w.Addr)))
	case hang.SeqLock:
		return uintptr(atomic.LoadUint32((*uint32)(w.Addr)))
	}
	return atomic.LoadUintptr((*uintptr)(w.Addr))
}

// Admits reports whether the lock lets the caller in when its word is v.
func (w Word) Admits(v uintptr) bool {
	const locked, parked = 1, 2
	switch w.Kind {
	case hang.Read:
		return v&(locked|parked) == 0
	case hang.Write:
		return v&^parked == 0
	case hang.Event: // the bit means that it is set
		return v == locked
	}
	return v&locked == 0
}

// IsOpen reports whether the lock would let the caller in at this instant.
func (w Word) IsOpen() bool { return w.Admits(w.Load()) }
