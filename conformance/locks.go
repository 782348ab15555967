package conformance

import (
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/pysync/pysync/internal/check/program"
)

// locks has a port's lock for each object of a program.
type locks [program.NumObjects]any

// featureOf returns the feature that gives o its type, or 0 if no Port has one.
func featureOf(o program.Object) features {
	switch kind := o.Kind(); kind {
	case program.KindMutex:
		return hasMutex
	case program.KindEvent:
		return hasEvent
	case program.KindOnce:
		return hasOnce
	case program.KindRW:
		return hasRWMutex
	case program.KindRecursive:
		return hasRecursive
	case program.KindSeq:
		return hasSeqLock
	case program.KindRaw:
		return hasRawMutex
	case program.KindWord8, program.KindWord16, program.KindWord32, program.KindWord64:
		return hasParkingLot
	}
	return 0
}

// needsOf returns what a port must have to run p. ok is false if none could.
func needsOf(p *program.Program) (needs features, ok bool) {
	if p.Attached {
		needs = hasSections
	}
	for _, o := range p.Objects() {
		if needs |= featureOf(o); featureOf(o) == 0 || p.PlaceOf(o).Initial != 0 {
			return 0, false
		}
	}
	for _, c := range slices.Concat(p.Threads...) {
		switch c.Op {
		case program.Fork, program.LockContext, program.EventWaitContext, program.RLockContext, program.TryRLock, program.TryWLock,
			program.RecursiveLockTimed, program.RecursiveTryUnlock:
			return 0, false
		case program.LockTimed:
			needs |= hasTimedLock
		case program.WLockContext:
			needs |= hasCancel
		}
		// A Thread has no form of these that would suspend its sections.
		detaches := slices.Contains([]program.Op{program.Do, program.RecursiveLock, program.RLock, program.WLock, program.WLockContext}, c.Op)
		if p.Attached && (detaches || c.Op == program.Park && c.Flags&program.Detaching != 0) {
			return 0, false
		}
		if c.HasWant && c.Want == program.Refused {
			needs |= hasGuards
		}
	}
	return needs, p.Only == 0
}

// createLock makes o at the address of 32 zero bytes. It returns nil if the port cannot.
func createLock(s *side, o program.Object, at unsafe.Pointer) any {
	switch featureOf(o) & s.features {
	case hasMutex:
		return s.Mutex(at)
	case hasEvent:
		return s.Event(at)
	case hasOnce:
		return s.OnceFlag(at)
	case hasRWMutex:
		return s.RWMutex(at)
	case hasRecursive:
		return s.RecursiveMutex(at)
	case hasSeqLock:
		return s.SeqLock(at)
	case hasRawMutex:
		return s.RawMutex(at)
	case hasParkingLot:
		return word{s.ParkingLot, at, o.Size()}
	}
	return nil
}

// bitsOf returns o's state word as program.Outcome has it, or 0 if there is no lock.
func (l *locks) bitsOf(o program.Object) uint64 {
	if l[o] == nil {
		return 0
	}
	switch featureOf(o) {
	case hasMutex, hasEvent, hasOnce:
		return uint64(l[o].(interface{ Bits() uint8 }).Bits())
	case hasRWMutex:
		return uint64(l[o].(RWMutex).Bits())
	case hasSeqLock:
		return uint64(l[o].(SeqLock).Bits())
	case hasRawMutex:
		bits := uint64(l[o].(RawMutex).Bits())
		return bits&1 | min(bits&^1, program.RawWaiters)
	case hasParkingLot:
		return l[o].(word).value()
	}
	return 0
}

// A word is something to park on. It is the start of eight aligned bytes, the
// rest of which never change, so one wide atomic serves for every size.
type word struct {
	lot  ParkingLot
	at   unsafe.Pointer
	size uintptr
}

// shift is where the word lies within the value of those eight bytes.
func (w word) shift() uintptr {
	if one := uint16(1); *(*byte)(unsafe.Pointer(&one)) == 1 {
		return 0
	}
	return 64 - 8*w.size
}

func (w word) mask() uint64 { return 1<<(8*w.size) - 1 }

func (w word) value() uint64 { return atomic.LoadUint64((*uint64)(w.at)) >> w.shift() & w.mask() }

func (w word) store(v uint64) {
	rest := atomic.LoadUint64((*uint64)(w.at)) &^ (w.mask() << w.shift())
	atomic.StoreUint64((*uint64)(w.at), rest|v&w.mask()<<w.shift())
}
