package conformance

import (
	"strconv"
	"unsafe"

	"github.com/pysync/pysync/internal/check/program"
	"github.com/pysync/pysync/internal/core/waitq"
)

// A cell is one of the locks and words that every lab has.
type cell struct {
	name   string
	object program.Object
	group  int // the cells of a group share a bucket
}

// kind returns the one feature that gives c's type.
func (c cell) kind() features { return featureOf(c.object) }

// cells are in the order of their addresses.
var cells = [...]cell{
	{"A", program.MutexA, 0}, {"B", program.MutexB, 0},
	{"E", program.Event, 0}, {"O", program.Once, 0}, {"RW", program.RW, 0},
	{"W1", program.Word8, 0}, {"W8", program.Word64, 0},
	{"W2", program.Word16, 1}, {"W4", program.Word32, 1},
	{"R", program.Recursive, 2}, {"RAW", program.Raw, 2}, {"S", program.Seq, 2},

	// For critical sections. One step can wake several threads here, so a shared
	// bucket would make its stray parked bits a matter of timing.
	{"X", program.KindMutex.Object(2), 3}, {"Y", program.KindMutex.Object(3), 4}, {"Z", program.KindMutex.Object(4), 5},
	{"P", program.KindMutex.Object(5), 6}, {"F", program.Event2, 7},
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

// object returns the cell's object, or program.None.
func (id cellID) object() program.Object {
	if id == noCell {
		return program.None
	}
	return cells[id].object
}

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
	if c.object.Kind().IsWord() {
		*(*uint64)(at) = parkPattern
	}
	return createLock(s, c.object, at)
}

// patternOf returns the value of a word to park on.
func patternOf(o program.Object) uint64 { return parkPattern >> (64 - 8*o.Size()) }

func (c cell) show(bits uint64) string {
	if c.kind() == hasRawMutex && bits&program.RawWaiters != 0 {
		return c.name + "=waiter+" + strconv.FormatUint(bits&1, 10)
	}
	return c.name + "=" + strconv.FormatUint(bits, 10)
}
