package control

import (
	"fmt"
	"slices"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/sched"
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
	thread  int            // its goroutine's number, which that loses when it ends
	address unsafe.Pointer // which keeps the memory from being used again
	size    uintptr
	write   bool
	site    string
}

// These bound the cost of a long loop over plain memory, and of a large value. Past them is a refusal.
const (
	maxOpen    = 4096
	maxTouched = 1 << 16 // bytes
)

var (
	open      []access
	keptAlive []unsafe.Pointer    // keeps their memory too from being used again
	racy      = map[string]bool{} // by site

	reading = &Action{"reads plain %s", "variable", reads, always}
	writing = &Action{"writes plain %s", "variable", writes, always}
)

// Access is told of a plain read or write that the port is about to make.
func Access(address unsafe.Pointer, size uintptr, write bool, site string) {
	if size > maxTouched && len(background) > 0 {
		Refuse(fmt.Sprintf("%s touches more than %d bytes at once, beside a goroutine that wakes by itself",
			site, maxTouched))
	}
	// Another goroutine may know any part of it by its own address.
	for i := uintptr(0); i < min(size, maxTouched) && len(background) > 0; i++ {
		touch(unsafe.Add(address, i), write)
	}
	if size == 0 || current.unscheduled {
		return
	}
	a := access{current, current.number, address, size, write, site}
	if len(racy) > 0 && racy[site] {
		Step(a.op())
	}
	known := false
	for i := range open {
		b := &open[i]
		if b.by == a.by {
			b.extend(&a)
			known = known || b.covers(&a)
		} else if a.overlaps(b) && (write || b.write) {
			noteRace(*b, a)
		}
	}
	switch {
	case known:
	case len(open) < maxOpen:
		open = append(open, a)
	default:
		Refuse(fmt.Sprintf("more than %d scattered variables are used with no synchronization between, "+
			"so a data race may be missed", maxOpen))
	}
}

// extend makes a cover next, the same goroutine's later access, if that is the following element in a loop.
func (a *access) extend(next *access) {
	if uintptr(next.address) == a.end() && a.write == next.write && a.site == next.site {
		a.size, keptAlive = a.size+next.size, append(keptAlive, next.address)
	}
}

func (a *access) covers(b *access) bool {
	return uintptr(a.address) <= uintptr(b.address) && b.end() <= a.end() && (a.write || !b.write)
}

func (a *access) end() uintptr { return uintptr(a.address) + a.size }

func (a *access) op() Op {
	if a.write {
		return Op{Action: writing, Address: a.address}
	}
	return Op{Action: reading, Address: a.address}
}

func (a *access) overlaps(b *access) bool {
	return uintptr(a.address) < b.end() && uintptr(b.address) < a.end()
}

func (a *access) noun() string {
	switch {
	case a.by == nil:
		return "atomic operation"
	case a.write:
		return "write"
	}
	return "read"
}

func noteRace(first, second access) {
	for _, a := range []access{first, second} {
		if a.by != nil && !racy[a.site] {
			racy[a.site], regrouped = true, true
		}
		if tracing && rules.Test && observed.Race == "" {
			text := "races on " + name(second.address, "variable") + " with its " + a.noun()
			lines = append(lines, sched.Line{Thread: a.thread + 1, Kind: "fault", Text: text, Site: a.site})
		}
	}
	if observed.Race == "" {
		observed.Race = fmt.Sprintf("the %s at %s and the %s at %s", first.noun(), first.site, second.noun(),
			second.site)
	}
}

// closeAccesses is called when g does something that can order memory.
func (g *G) closeAccesses() {
	open = slices.DeleteFunc(open, func(a access) bool { return a.by == g })
}

// synchronize is called as g makes its step, which may itself race with a plain access.
func (g *G) synchronize() {
	g.closeAccesses()
	if len(open) == 0 || g.unscheduled || g.op.Size == 0 {
		return
	}
	a := access{nil, g.number, g.op.Address, uintptr(g.op.Size), g.op.changes(g.op.found()), ""}
	for i := range open {
		b := &open[i]
		if a.overlaps(b) && (a.write || b.write) && (observed.Race == "" || !racy[b.site]) {
			a.site = site()
			noteRace(*b, a)
		}
	}
}
