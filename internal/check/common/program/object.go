package program

import (
	"fmt"
	"unsafe"
)

// Buckets is the size of the parking lot's table.
const Buckets = 257

// A Kind is the type of an Object.
type Kind uint8

// The kinds.
const (
	KindNone Kind = iota
	KindMutex
	KindEvent
	KindOnce
	KindRW
	KindRecursive
	KindSeq
	KindRaw
	KindWord8
	KindWord16
	KindWord32
	KindWord64
	KindGroup
	KindCond // holds pointers, so the twin's side places it outside the arena
	numKinds
)

var kinds = [numKinds]struct {
	name, noun string
	size       uintptr
}{
	KindMutex:     {"mutex", "a mutex", 1},
	KindEvent:     {"event", "an event", 1},
	KindOnce:      {"once", "a once flag", 1},
	KindRW:        {"rw", "a reader-writer mutex", 8},
	KindRecursive: {"recursive", "a recursive mutex", 24},
	KindSeq:       {"seq", "a seqlock", 4},
	KindRaw:       {"raw", "a raw mutex", 8},
	KindWord8:     {"word8", "a word", 1},
	KindWord16:    {"word16", "a word", 2},
	KindWord32:    {"word32", "a word", 4},
	KindWord64:    {"word64", "a word", 8},
	KindGroup:     {"group", "a wait group", 8},
	KindCond:      {"cond", "a condition variable", 0},
}

// IsWord reports whether k is a plain word to park on.
func (k Kind) IsWord() bool { return k >= KindWord8 && k <= KindWord64 }

// Object returns the object of kind k with that Index.
func (k Kind) Object(index int) Object { return Object(int(k)*PerKind + index) }

// An Object is a lock or a word. There are PerKind of each kind.
type Object uint8

// The objects of the catalogue. MutexA < MutexB < MutexC in address order.
const (
	None       Object = 0
	MutexA            = Object(KindMutex * PerKind)
	MutexB            = MutexA + 1
	MutexC            = MutexA + 2
	Event             = Object(KindEvent * PerKind)
	Event2            = Event + 1
	Event3            = Event + 2
	Once              = Object(KindOnce * PerKind)
	RW                = Object(KindRW * PerKind)
	Recursive         = Object(KindRecursive * PerKind)
	Seq               = Object(KindSeq * PerKind)
	OldSeq            = Seq + 1 // about to wrap around
	Raw               = Object(KindRaw * PerKind)
	Word8             = Object(KindWord8 * PerKind)
	Word16            = Object(KindWord16 * PerKind)
	Word32            = Object(KindWord32 * PerKind)
	Word64            = Object(KindWord64 * PerKind)
	Group             = Object(KindGroup * PerKind)
	Cond              = Object(KindCond * PerKind)
	NumObjects        = Object(numKinds * PerKind)
)

// Kind returns o's type.
func (o Object) Kind() Kind { return Kind(o / PerKind) }

// Index tells o from the others of its kind. It is below PerKind.
func (o Object) Index() int { return int(o % PerKind) }

// Size returns how many bytes of an Arena o takes.
func (o Object) Size() uintptr { return kinds[o.Kind()].size }

// String returns o's name in the catalogue. Program.NameOf knows a user's names.
func (o Object) String() string {
	name := standard[o].name
	if name != "" {
		return name
	}
	return fmt.Sprintf("%s_%d", kinds[o.Kind()].name, o.Index()+1)
}

// standard is where the catalogue's objects lie. Most share bucket 0, where they
// can disturb each other.
var standard = [NumObjects]struct {
	name    string
	offset  uintptr
	initial uint64
}{
	None:      {name: "other memory"},
	MutexA:    {"a", 0, 0},
	MutexB:    {"b", Buckets - 1, 0},
	MutexC:    {"c", Buckets, 0},
	Event:     {"event", 2 * Buckets, 0},
	Event2:    {"event2", 17, 0},
	Event3:    {"event3", 18, 0},
	Once:      {"once", 3 * Buckets, 0},
	RW:        {"rw", 8 * Buckets, 0},
	Recursive: {"recursive", 16 * Buckets, 0},
	Seq:       {"seq", 32, 0},
	OldSeq:    {"oldseq", 36, 1<<32 - 2},
	Raw:       {"raw", 40, 0},
	Word8:     {"word8", 5 * Buckets, 0},
	Word16:    {"word16", 6 * Buckets, 0},
	Word32:    {"word32", 4 * Buckets, 0},
	Word64:    {"word64", 24 * Buckets, 0},
	Group:     {"group", 32 * Buckets, 0},
	Cond:      {name: "cond"},
}

// A Decl says what a program calls an object, and where that lies.
type Decl struct {
	Object  Object
	Name    string
	Bucket  uintptr
	Initial uint64 // of a seqlock or a word
}

// DeclOf returns the declaration of o, one of p's objects.
func (p *Program) DeclOf(o Object) Decl {
	for _, decl := range p.Decls {
		if decl.Object == o {
			return decl
		}
	}
	return Decl{o, o.String(), standard[o].offset % Buckets, standard[o].initial}
}

// NameOf returns what p calls o.
func (p *Program) NameOf(o Object) string { return p.DeclOf(o).Name }

// An Arena is one side's memory for the objects.
type Arena struct {
	base    unsafe.Pointer
	of      *Program
	offset  [NumObjects]uintptr
	initial [NumObjects][3]uint64
}

// A row has an aligned address in each bucket, twice over so that no object
// reaches into the next row. Each of a program's Decls has a row to itself.
const rowSize = 2 * 8 * Buckets

// NewArena returns an arena that starts in bucket 0, aligned to 8 bytes, and is
// arranged for the catalogue.
func NewArena() *Arena {
	words := make([]uint64, Buckets+MaxObjects*rowSize/8)
	for uintptr(unsafe.Pointer(&words[0]))%Buckets != 0 {
		words = words[1:]
	}
	a := &Arena{base: unsafe.Pointer(&words[0])}
	a.arrange(new(Program))
	return a
}

// Reset moves objects to where p wants them, and gives them their initial values.
func (a *Arena) Reset(p *Program, objects []Object) {
	if a.of != p {
		a.arrange(p)
	}
	for _, o := range objects {
		// The search runs only on little-endian machines, where a word is the first bytes of its value.
		copy(a.Bytes(o), unsafe.Slice((*byte)(unsafe.Pointer(&a.initial[o])), o.Size()))
	}
}

func (a *Arena) arrange(p *Program) {
	a.of = p
	for o, s := range &standard {
		a.offset[o], a.initial[o][0] = s.offset, s.initial
	}
	for row, decl := range p.Decls {
		offset := uintptr(row) * rowSize
		for offset%Buckets != decl.Bucket {
			offset += 8
		}
		a.offset[decl.Object], a.initial[decl.Object][0] = offset, decl.Initial
	}
}

// Address returns where o is.
func (a *Arena) Address(o Object) unsafe.Pointer { return unsafe.Add(a.base, a.offset[o]) }

// Bytes returns o's memory.
func (a *Arena) Bytes(o Object) []byte { return unsafe.Slice((*byte)(a.Address(o)), o.Size()) }
