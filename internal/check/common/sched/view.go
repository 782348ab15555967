package sched

import (
	"cmp"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/program"
)

// An action is an Event with names for addresses, and so the same on two sides
// that agree. These actions and the state words are all that is compared.
type action struct {
	kind   Kind
	size   uint32
	target uint32 // an object, a bucket or a semaphore
	offset uint32 // within the object
	a, b   uint64
	yields uint64 // since the thread last stopped
}

// A semaphore is named by its thread and by how many that thread had open. A
// thread has several when attaching makes it wait while it is still queued.
const (
	maxOpen          = 4
	semaphores       = program.MaxThreads * maxOpen
	unknownSemaphore = semaphores
)

type region struct {
	object program.Object
	base   unsafe.Pointer
	size   uintptr
}

// A view is one side as the scheduler sees it during a schedule.
type view struct {
	side    Side
	which   program.Sides // plain
	regions []region

	addresses [semaphores]uint64 // kept after closing, to name a late use
	open      [program.MaxThreads]int

	stops     [program.MaxThreads]Event
	lastSite  [program.MaxThreads]uint64 // of what each thread did last
	yieldSite uint64

	awaited [program.MaxThreads]program.Object // the lock that each thread last waited for
}

func newView(side Side, objects []program.Object) *view {
	v := &view{side: side, which: side.Which().Plain()}
	for _, o := range objects {
		base, size := side.Locate(o)
		v.regions = append(v.regions, region{o, base, size})
	}
	return v
}

// large stands for any value in unknown memory that may be an address, and so
// differ between runs.
const large = 1 << 16

// name makes act that of e, an event that a thread stopped at. It works in place, as does the
// comparison: to copy fields that were just written one by one would cost a tenth of the search.
func (v *view) name(act *action, e *Event) {
	act.kind, act.size, act.target, act.offset, act.a, act.b = e.Kind, 0, 0, 0, e.A, e.B
	switch e.Kind {
	case Load, Store, Swap, CAS, Add, And, Or:
		act.size = e.Size
		for _, r := range v.regions {
			offset := e.Address - uint64(uintptr(r.base))
			if offset < uint64(r.size) {
				act.target, act.offset = uint32(r.object), uint32(offset)
				break
			}
		}
		switch program.Object(act.target).Kind() {
		case program.KindRaw:
			act.a, act.b = v.rawWord(e.A), v.rawWord(e.B)
		case program.KindNone:
			if e.Kind != Add {
				act.a, act.b = min(e.A, large), min(e.B, large)
			}
		}
	case Take, Release:
		act.target = uint32(e.Address)
	case Sleep, Post:
		act.target, act.size = v.semaphore(e.Address), e.Size&RealTime
	case Refuse, Panic:
		act.a = 0
	}
}

// same is *a == *b, field by field: see name.
func (a *action) same(b *action) bool {
	return a.kind == b.kind && a.a == b.a && a.size == b.size && a.b == b.b && a.target == b.target &&
		a.yields == b.yields && a.offset == b.offset
}

// semaphore names the one at address, preferring one that is open.
func (v *view) semaphore(address uint64) uint32 {
	name := uint32(unknownSemaphore)
	for i := range v.addresses {
		if v.addresses[i] == address {
			name = uint32(i)
			if v.isOpen(name) {
				break
			}
		}
	}
	return name
}

func (v *view) isOpen(name uint32) bool {
	return name != unknownSemaphore && int(name%maxOpen) < v.open[name/maxOpen]
}

// rawWaiterUnit times a thread's number, from 1, stands for its address in a raw
// mutex's word.
const rawWaiterUnit = 1 << 8

// rawWord replaces the address of a raw mutex's waiter, which is at or just
// before that of its semaphore.
func (v *view) rawWord(word uint64) uint64 {
	const flags, reach = 7, 64
	if word < rawWaiterUnit {
		return word
	}
	for i, address := range v.addresses {
		if address-word&^flags < reach {
			return uint64(i/maxOpen+1)*rawWaiterUnit | word&flags
		}
	}
	return (program.MaxThreads+1)*rawWaiterUnit | word&flags
}

// state is an object's memory. Only a recursive mutex has more than its word.
type state struct{ word, owner, level uint64 }

// state returns that of the run's object i.
func (v *view) state(i int) state {
	r := &v.regions[i]
	switch r.object.Kind() {
	case program.KindRecursive:
		return *(*state)(r.base)
	case program.KindRaw:
		return state{word: v.rawWord(read(r.base, r.size))}
	case program.KindCond:
		return state{}
	}
	return state{word: read(r.base, r.size)}
}

// word returns what act, a step on a word, is about to find there.
func (v *view) word(act *action) uint64 {
	for i, r := range v.regions {
		switch {
		case uint32(r.object) != act.target:
		case r.object.Kind() == program.KindRaw:
			return v.state(i).word
		default:
			return read(unsafe.Add(r.base, act.offset), uintptr(act.size))
		}
	}
	return 0
}

func read(p unsafe.Pointer, size uintptr) uint64 {
	switch size {
	case 1:
		return uint64(*(*uint8)(p))
	case 2:
		return uint64(*(*uint16)(p))
	case 4:
		return uint64(*(*uint32)(p))
	}
	return *(*uint64)(p)
}

// site returns where thread t is stopped or, at a return, where it last was.
func (v *view) site(t int) string { return v.side.Site(cmp.Or(v.stops[t].Site, v.lastSite[t])) }
