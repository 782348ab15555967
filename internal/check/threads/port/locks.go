package port

import (
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/pysync/pysync/internal/check/common/program"
)

// LockWords is how many zeroed words of 8 bytes a lock is given.
const LockWords = 4

// Locks has a side's lock for each object of a program.
type Locks struct {
	Side *Side
	of   [program.NumObjects]any
}

// Place makes the objects of layout in new memory, at addresses that rise in their order. Each byte of
// a word that does not start at 0, and each byte beside it, is the lowest of that value.
func (l *Locks) Place(layout Layout, objects []program.Object) {
	rows := make([][program.Buckets + LockWords]uint64, len(objects))
	for i, o := range objects {
		at := &layout.Next(o, rows[i][:])[0]
		*at = layout.DeclOf(o).Initial & 0xff * 0x0101010101010101
		l.Create(o, unsafe.Pointer(at))
	}
}

// Create makes o at that address, if the side has its kind.
func (l *Locks) Create(o program.Object, at unsafe.Pointer) {
	create := l.Side.New[o.Kind()]
	if create != nil {
		l.of[o] = create(at)
	} else if o.Kind().IsWord() {
		l.of[o] = word{l.Side.Lot, at, o.Size()}
	}
}

// Bits returns o's state word as program.Outcome has it, or 0 if it shows none.
func (l *Locks) Bits(o program.Object) uint64 {
	if !o.ShowsWord() {
		return 0
	}
	switch lock := l.of[o].(type) {
	case interface{ Bits() uint8 }:
		return uint64(lock.Bits())
	case interface{ Bits() uint32 }:
		return uint64(lock.Bits())
	case interface{ Bits() uintptr }:
		bits := uint64(lock.Bits())
		if o.Kind() == program.KindRaw {
			return bits&1 | min(bits&^1, program.RawWaiters)
		}
		return bits
	case word:
		return lock.value()
	}
	return 0
}

// A word is something to park on. It is the start of eight aligned bytes, the
// rest of which never change, so one wide atomic serves for every size.
type word struct {
	lot  Lot
	at   unsafe.Pointer
	size uintptr
}

// shift is where the word lies within the value of those eight bytes.
func (w word) shift() uintptr {
	if cpu.IsBigEndian {
		return 64 - 8*w.size
	}
	return 0
}

func (w word) mask() uint64 { return 1<<(8*w.size) - 1 }

func (w word) value() uint64 { return atomic.LoadUint64((*uint64)(w.at)) >> w.shift() & w.mask() }

func (w word) store(v uint64) {
	rest := atomic.LoadUint64((*uint64)(w.at)) &^ (w.mask() << w.shift())
	atomic.StoreUint64((*uint64)(w.at), rest|v&w.mask()<<w.shift())
}
