package program

import "sync"

// ForOrders returns the programs that only the pass over memory orders runs. They
// reach atomics of the C that have no counterpart in the twin.
var ForOrders = sync.OnceValue(func() []*Program {
	// With flags, the C's Lock is PyMutex_LockFlags, which has a fast path of its own.
	flagged := seq(block{{Op: Lock, On: a, Flags: Detaching}}, call(Unlock, a))
	return []*Program{
		named("mutex/flags", seq(flagged, locked(a)), flagged).only(Ordered),
	}
})

// RunsOn reports whether sides can run p together.
func (p *Program) RunsOn(sides Sides) bool {
	if sides&Base != 0 {
		sides = sides&^Base | C
	}
	return sides&Both&^p.Sides() == 0 && (p.Only != Ordered || sides == Ordered) &&
		(!p.TracksAttachment() || sides != Shipped)
}
