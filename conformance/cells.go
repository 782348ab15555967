package conformance

import (
	"strconv"
	"unsafe"

	"github.com/pysync/pysync/internal/core/waitq"
)

// A cell is one of the locks and words that every lab has.
type cell struct {
	name  string
	kind  features // the one feature that gives its type
	group int      // the cells of a group share a bucket
	size  uintptr  // of a word to park on
}

// cells are in the order of their addresses.
var cells = [...]cell{
	{name: "A", kind: hasMutex}, {name: "B", kind: hasMutex},
	{name: "E", kind: hasEvent}, {name: "O", kind: hasOnce}, {name: "RW", kind: hasRWMutex},
	{name: "W1", kind: hasParkingLot, size: 1}, {name: "W8", kind: hasParkingLot, size: 8},
	{name: "W2", kind: hasParkingLot, group: 1, size: 2}, {name: "W4", kind: hasParkingLot, group: 1, size: 4},
	{name: "R", kind: hasRecursive, group: 2}, {name: "RAW", kind: hasRawMutex, group: 2}, {name: "S", kind: hasSeqLock, group: 2},

	// For critical sections. One step can wake several threads here, so a shared
	// bucket would make its stray parked bits a matter of timing.
	{name: "X", kind: hasMutex, group: 3}, {name: "Y", kind: hasMutex, group: 4}, {name: "Z", kind: hasMutex, group: 5},
	{name: "P", kind: hasMutex, group: 6}, {name: "F", kind: hasEvent, group: 7},
}

const (
	groups            = 8
	firstSectionGroup = 3
	cellWords         = 4

	// Every byte of a word to park on, and every byte beside it, has this value.
	parkPattern = 0x5a5a5a5a5a5a5a5a
)

// A cellID is an index into cells, or noCell.
type cellID int

const noCell cellID = -1

func cellNamed(name string) cellID {
	for id := range cells {
		if cells[id].name == name {
			return cellID(id)
		}
	}
	panic("conformance: no cell is called " + name)
}

// place returns zeroed memory for each cell, with its group in the given bucket.
func place(buckets [groups]uintptr) (at [len(cells)]unsafe.Pointer) {
	// Among 257 consecutive words, one lies in each bucket.
	rows := new([len(cells)][waitq.Buckets + cellWords]uint64)
	for id, c := range cells {
		for i := 0; at[id] == nil; i++ {
			if word := unsafe.Pointer(&rows[id][i]); uintptr(word)%waitq.Buckets == buckets[c.group] {
				at[id] = word
			}
		}
	}
	return at
}

// create makes c at the given address. It returns nil if the port cannot.
func (c cell) create(s *side, at unsafe.Pointer) any {
	switch c.kind & s.features {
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
		*(*uint64)(at) = parkPattern
		return word{s.ParkingLot, at, c.size}
	}
	return nil
}

// A word is something to park on.
type word struct {
	lot  ParkingLot
	at   unsafe.Pointer
	size uintptr
}

func (w word) value() uint64 { return parkPattern >> (64 - 8*w.size) }

// rawWaiters stands for the address in a raw mutex's word.
const rawWaiters = 2

// bitsOf returns the state word of lock, which c created, or 0 if it shows none.
func (c cell) bitsOf(lock any) uint64 {
	if lock == nil {
		return 0
	}
	switch c.kind {
	case hasMutex, hasEvent, hasOnce:
		return uint64(lock.(interface{ Bits() uint8 }).Bits())
	case hasRWMutex:
		return uint64(lock.(RWMutex).Bits())
	case hasSeqLock:
		return uint64(lock.(SeqLock).Bits())
	case hasRawMutex:
		bits := uint64(lock.(RawMutex).Bits())
		return bits&1 | min(bits&^1, rawWaiters)
	}
	return 0
}

func (c cell) show(bits uint64) string {
	if c.kind == hasRawMutex && bits&rawWaiters != 0 {
		return c.name + "=waiter+" + strconv.FormatUint(bits&1, 10)
	}
	return c.name + "=" + strconv.FormatUint(bits, 10)
}
