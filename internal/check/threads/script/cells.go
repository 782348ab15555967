package script

import (
	"slices"
	"strconv"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
)

// A cell is one of the locks and words that every lab has.
type cell struct {
	name   string
	object program.Object
	group  int // the cells of a group share a bucket
}

// The mutexes of critical sections, in the order of their addresses, and a plain one beside them.
const (
	mutexX = program.MutexC + iota
	mutexY
	mutexZ
	mutexP
)

// cells are in the order of their addresses.
var cells = [...]cell{
	{"A", program.MutexA, 0}, {"B", program.MutexB, 0},
	{"E", program.Event, 0}, {"O", program.Once, 0}, {"RW", program.RW, 0},
	{"W1", program.Word8, 0}, {"W8", program.Word64, 0},
	{"W2", program.Word16, 1}, {"W4", program.Word32, 1},
	{"R", program.Recursive, 2}, {"RAW", program.Raw, 2}, {"S", program.Seq, 2},

	// For critical sections. One step can wake several threads here, so a shared
	// bucket would make its stray parked bits a matter of timing.
	{"X", mutexX, 3}, {"Y", mutexY, 4}, {"Z", mutexZ, 5}, {"P", mutexP, 6}, {"F", program.Event2, 7},
}

const (
	groups            = 8
	firstSectionGroup = 3

	// Every byte of a word to park on, and every byte beside it, has this value.
	parkPattern = 0x5a5a5a5a5a5a5a5a
)

func cellOf(o program.Object) cell {
	return cells[slices.IndexFunc(cells[:], func(c cell) bool { return c.object == o })]
}

func objectNamed(name string) program.Object {
	return cells[slices.IndexFunc(cells[:], func(c cell) bool { return c.name == name })].object
}

func isSectionMutex(o program.Object) bool { return mutexX <= o && o <= mutexZ }

func lockOf(o program.Object) verdict.Lock {
	if isSectionMutex(o) {
		return verdict.Section
	}
	return verdict.LockOf(o)
}

// createCells makes each cell in new memory, with its group in the given bucket.
func createCells(locks *port.Locks, buckets [groups]uintptr) {
	// Among 257 consecutive words, one lies in each bucket.
	rows := new([len(cells)][program.Buckets + port.LockWords]uint64)
	for i, c := range cells {
		row := rows[i][:]
		for uintptr(unsafe.Pointer(&row[0]))%program.Buckets != buckets[c.group] {
			row = row[1:]
		}
		if c.object.Kind().IsWord() {
			row[0] = parkPattern
		}
		locks.Create(c.object, unsafe.Pointer(&row[0]))
	}
}

// patternOf returns the value of a word to park on.
func patternOf(o program.Object) uint64 { return parkPattern >> (64 - 8*o.Size()) }

const rawWaiter = "waiter+"

func (c cell) show(bits uint64) string {
	if c.object == program.Raw && bits&program.RawWaiters != 0 {
		return c.name + "=" + rawWaiter + strconv.FormatUint(bits&1, 10)
	}
	return c.name + "=" + strconv.FormatUint(bits, 10)
}
