package port

import (
	"slices"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/core/version"
)

// Features is a set of things that a port may have.
type Features uint

// The features.
const (
	Mutex Features = 1 << iota
	TimedLock
	Event
	Once
	RWMutex
	Recursive
	SeqLock
	RawMutex
	ParkingLot
	Sections
	Reentry // random programs may begin a section on the innermost section's mutex
	Cancel
	Guards
	RecursiveCalls
	TryLock
	Probes // TryUnlock and IsLocked
	Exact  // it means to have C's state words and order of waking, and to sleep as it waits
)

var features = [...]struct {
	name string
	of   Features // without this, it goes without saying that the feature is missing
}{
	{name: "mutex"}, {name: "timed-lock"}, {name: "event"}, {name: "once"}, {name: "rwmutex"},
	{name: "recursive-mutex"}, {name: "seqlock"}, {name: "raw-mutex"}, {name: "parking-lot"},
	{name: "critical-sections"}, {name: "section-reentry"}, {name: "cancellation"}, {name: "misuse-guards"},
	{"the recursive mutex's timed lock and try-unlock", Recursive},
	{"try-lock", Mutex}, {"try-unlock-and-is-locked", Mutex}, {name: "bits-and-order"},
}

// Has reports whether f includes all.
func (f Features) Has(all Features) bool { return f&all == all }

// Lacks names what f does not have of wanted.
func (f Features) Lacks(wanted Features) []string {
	names, missing := []string{}, wanted&^f
	for i, feature := range features {
		if missing.Has(1<<i) && missing&feature.of == 0 {
			names = append(names, feature.name)
		}
	}
	return names
}

var featureOf = map[program.Kind]Features{
	program.KindMutex: Mutex, program.KindEvent: Event, program.KindOnce: Once, program.KindRW: RWMutex,
	program.KindRecursive: Recursive, program.KindSeq: SeqLock, program.KindRaw: RawMutex,
}

// FeatureOf returns the feature that gives o its type, or 0 if no port has one.
func FeatureOf(o program.Object) Features {
	if o.Kind().IsWord() {
		return ParkingLot
	}
	return featureOf[o.Kind()]
}

// Detect adds to s.Features what its factories and their locks show.
func (s *Side) Detect() {
	s.findMethods()
	has := func(kind program.Kind, name string) bool { return s.Methods[Method{kind, name}] }
	add := func(feature Features, present bool) {
		if present {
			s.Features |= feature
		}
	}
	for kind := range s.New {
		s.Features |= featureOf[kind]
	}
	add(ParkingLot, s.Lot != nil)
	add(TimedLock, has(program.KindMutex, "LockTimed"))
	add(Sections|Reentry, s.WithThread != nil && s.Features.Has(TimedLock|Event))
	add(TryLock, has(program.KindMutex, "TryLock"))
	add(Probes, has(program.KindMutex, "TryUnlock") && has(program.KindMutex, "IsLocked"))
	add(Cancel, has(program.KindRW, "LockContext"))
	add(RecursiveCalls, s.Follows.Has(version.RecursiveCalls) &&
		has(program.KindRecursive, "LockTimed") && has(program.KindRecursive, "TryUnlock"))
}

// CanRun reports whether s has all that p needs.
func (s *Side) CanRun(p *program.Program) bool {
	var needs Features
	if p.Attached {
		needs = Sections
	}
	if s.IsLibrary() && p.Shows().Has(version.RecursiveCalls) {
		needs |= RecursiveCalls
	}
	for _, o := range p.Objects() {
		needs |= FeatureOf(o)
		if FeatureOf(o) == 0 || p.DeclOf(o).Initial != 0 {
			return false
		}
	}
	for _, c := range slices.Concat(p.Threads...) {
		method, isMethod := MethodOf(c)
		missing := c.Op == program.Fork || isMethod && !s.Methods[method]
		// On a library, a call with a context would be pysync's own.
		if missing || s.IsLibrary() && c.Op.Cancellable() || p.Attached && lacksThreadForm(c) {
			return false
		}
		if c.HasWant && c.Want == program.Refused {
			needs |= Guards
		}
	}
	return p.Only == 0 && s.Features.Has(needs)
}

// lacksThreadForm reports whether c would suspend its thread's sections, and a Thread has no form of it.
func lacksThreadForm(c program.Call) bool {
	switch c.Op {
	case program.Do, program.RecursiveLock, program.RecursiveLockTimed, program.RLock, program.WLock:
		return true
	case program.Park:
		return c.Flags&program.Detaching != 0
	}
	return c.Op.Cancellable()
}
