package program

import "unsafe"

// Buckets is the size of the parking lot's table.
const Buckets = 257

// An Object is a lock or a word. Each has a fixed bucket, the same on both sides.
type Object uint8

// The objects. MutexA < MutexB < MutexC in address order.
const (
	None Object = iota
	MutexA
	MutexB
	MutexC
	Event
	Event2
	Event3
	Once
	RW
	Recursive
	Seq
	OldSeq // about to wrap around
	Raw
	Word8
	Word16
	Word32
	Word64
	Group
	Cond // holds pointers, so the twin's side places it outside the arena
	NumObjects
)

// Most objects share bucket 0, where they can disturb each other.
var objects = [NumObjects]struct {
	name         string
	offset, size uintptr
	initial      uint32
}{
	None:      {name: "other memory"},
	MutexA:    {"a", 0, 1, 0},
	MutexB:    {"b", Buckets - 1, 1, 0},
	MutexC:    {"c", Buckets, 1, 0},
	Event:     {"event", 2 * Buckets, 1, 0},
	Event2:    {"event2", 17, 1, 0},
	Event3:    {"event3", 18, 1, 0},
	Once:      {"once", 3 * Buckets, 1, 0},
	RW:        {"rw", 8 * Buckets, 8, 0},
	Recursive: {"recursive", 16 * Buckets, 24, 0},
	Seq:       {"seq", 32, 4, 0},
	OldSeq:    {"oldseq", 36, 4, 1<<32 - 2},
	Raw:       {"raw", 40, 8, 0},
	Word8:     {"word8", 5 * Buckets, 1, 0},
	Word16:    {"word16", 6 * Buckets, 2, 0},
	Word32:    {"word32", 4 * Buckets, 4, 0},
	Word64:    {"word64", 24 * Buckets, 8, 0},
	Group:     {"group", 32 * Buckets, 8, 0},
	Cond:      {name: "cond"},
}

func (o Object) String() string { return objects[o].name }

// Size returns how many bytes of an Arena o takes.
func (o Object) Size() uintptr { return objects[o].size }

// An Arena is one side's memory for the objects.
type Arena struct{ base unsafe.Pointer }

// NewArena returns an arena that starts in bucket 0, aligned to 8 bytes.
func NewArena() Arena {
	words := make([]uint64, 6*Buckets)
	for uintptr(unsafe.Pointer(&words[0]))%Buckets != 0 {
		words = words[1:]
	}
	return Arena{unsafe.Pointer(&words[0])}
}

// Address returns where o is.
func (a Arena) Address(o Object) unsafe.Pointer { return unsafe.Add(a.base, objects[o].offset) }

// Reset gives o its initial value.
func (a Arena) Reset(o Object) {
	clear(unsafe.Slice((*byte)(a.Address(o)), o.Size()))
	if initial := objects[o].initial; initial != 0 {
		*(*uint32)(a.Address(o)) = initial
	}
}
