package control

import (
	"fmt"
	"unsafe"
)

// The search switches goroutines only at steps, which covers every behaviour only if
// the port has no data race. So it looks for one, and needs no clocks for that: a
// plain access is open until its goroutine next synchronizes, for until then nothing
// can be ordered after it. An access that conflicts with another goroutine's open one
// is a race, and every race is such a pair in some schedule.
//
// From then on the lines of the race are steps, which may show the harm that it does.
// If they do not, the race is still a refusal: Go does not keep such accesses in order.

type access struct {
	by      *G             // nil for an atomic operation
	address unsafe.Pointer // which keeps the memory from being used again
	size    uintptr
	write   bool
	site    string
}

// These bound the cost of a long loop over plain memory, and of a large value.
const (
	maxOpen    = 256
	maxTouched = 1024 // bytes
)

var (
	open []access
	racy = map[string]bool{} // by site

	reading = &Action{"reads plain %s", "variable", reads, always}
	writing = &Action{"writes plain %s", "variable", writes, always}

	// Race describes the first data race that has been seen, or is "".
	Race string
)

// Access is told of a plain read or write that the port is about to make.
func Access(address unsafe.Pointer, size uintptr, write bool, site string) {
	// Another goroutine may know any part of it by its own address.
	for i := uintptr(0); i < min(size, maxTouched) && len(background) > 0; i++ {
		touch(unsafe.Add(address, i), write)
	}
	if size == 0 || current.unscheduled {
		return
	}
	if len(racy) > 0 && racy[site] {
		Step(Op{Action: map[bool]*Action{false: reading, true: writing}[write], Address: address})
	}
	a, known := access{current, address, size, write, site}, false
	for i := range open {
		switch b := &open[i]; {
		case !a.overlaps(b):
		case b.by == a.by:
			known = known || b.address == address && b.size == size && (b.write || !write)
		case write || b.write:
			noteRace(*b, a)
		}
	}
	if !known && len(open) < maxOpen {
		open = append(open, a)
	}
}

func (a *access) overlaps(b *access) bool {
	return uintptr(a.address) < uintptr(b.address)+b.size && uintptr(b.address) < uintptr(a.address)+a.size
}

func (a access) String() string {
	if a.by == nil {
		return "atomic operation at " + a.site
	}
	return map[bool]string{false: "read", true: "write"}[a.write] + " at " + a.site
}

func noteRace(first, second access) {
	for _, a := range []access{first, second} {
		if a.by != nil && !racy[a.site] && !FirstRules {
			racy[a.site], regrouped = true, true
		}
	}
	if Race == "" {
		Race = fmt.Sprintf("a data race: nothing orders the %v and the %v, and Go promises no order for plain memory. "+
			"Use sync/atomic for both, or hold a lock", first, second)
	}
}

// closeAccesses is called when g does something that can order memory.
func (g *G) closeAccesses() {
	kept := 0
	for i := range open {
		if open[i].by != g {
			open[kept] = open[i]
			kept++
		}
	}
	open = open[:kept]
}

// synchronize is called as g makes its step, which may itself race with a plain access.
func (g *G) synchronize() {
	if g.closeAccesses(); len(open) == 0 || g.unscheduled || g.op.Size == 0 {
		return
	}
	a := access{nil, g.op.Address, uintptr(g.op.Size), g.op.changes(g.op.found()), ""}
	for i := range open {
		if b := &open[i]; a.overlaps(b) && (a.write || b.write) && (Race == "" || !racy[b.site]) {
			a.site = site()
			noteRace(*b, a)
		}
	}
}

// forgetAccesses is called between schedules.
func forgetAccesses() {
	open = open[:0]
}

// RefuseFinalizer is called in place of setting a finalizer. One that the test sets
// before it makes any lock is taken to be none of the locks' business.
func RefuseFinalizer() {
	if threads > 0 {
		NoteUnseen(site() + " sets a finalizer or a cleanup, which the collector runs outside the search. " +
			"Leave it out under a build tag, and pass -tags")
	}
}
