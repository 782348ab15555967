package script

import (
	"slices"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
)

// The mutexes of critical sections, in the order of their addresses, and a plain one beside them.
const (
	mutexX = program.MutexC + iota
	mutexY
	mutexZ
	mutexP
)

const (
	firstSectionBucket = 3

	// Every byte of a word to park on, and every byte beside it, has this value.
	parkPattern = 0x5a5a5a5a5a5a5a5a

	// The bits of a state word.
	locked = 1
	parked = 2
)

// layout declares the locks and words that every execution has, in the order of their addresses.
var layout = &program.Program{Decls: []program.Decl{
	declare("A", program.MutexA, 0), declare("B", program.MutexB, 0),
	declare("E", program.Event, 0), declare("O", program.Once, 0), declare("RW", program.RW, 0),
	declare("W1", program.Word8, 0), declare("W8", program.Word64, 0),
	declare("W2", program.Word16, 1), declare("W4", program.Word32, 1),
	declare("R", program.Recursive, 2), declare("RAW", program.Raw, 2), declare("S", program.Seq, 2),

	// For critical sections. One call can wake several threads here, so a shared
	// bucket would make its stray parked bits a matter of timing.
	declare("X", mutexX, 3), declare("Y", mutexY, 4), declare("Z", mutexZ, 5),
	declare("P", mutexP, 6), declare("F", program.Event2, 7),
}}

func declare(name string, o program.Object, bucket uintptr) program.Decl {
	d := program.Decl{Object: o, Name: name, Bucket: bucket}
	if o.Kind().IsWord() {
		d.Initial = parkPattern >> (64 - 8*o.Size())
	}
	return d
}

func objectNamed(name string) program.Object {
	return layout.Decls[slices.IndexFunc(layout.Decls, func(d program.Decl) bool { return d.Name == name })].Object
}

func isSectionMutex(o program.Object) bool { return mutexX <= o && o <= mutexZ }

func lockOf(o program.Object) verdict.Lock {
	if isSectionMutex(o) {
		return verdict.Section
	}
	return verdict.LockOf(o)
}
