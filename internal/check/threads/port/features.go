package port

import (
	"slices"
	"unsafe"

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
	for kind := range s.New {
		s.Features |= featureOf[kind]
	}
	sample := func(kind program.Kind) any {
		create := s.New[kind]
		if create != nil {
			return create(unsafe.Pointer(new([LockWords]uint64)))
		}
		return nil
	}
	mutex := sample(program.KindMutex)
	s.cancels = [program.NumOps]bool{
		program.LockContext:      is[cancellable](mutex),
		program.EventWaitContext: is[cancellableEvent](sample(program.KindEvent)),
		program.WLockContext:     is[cancellable](sample(program.KindRW)),
		program.RLockContext:     is[cancellableReader](sample(program.KindRW)),
	}
	timed := is[timedLocker](mutex)
	for feature, present := range map[Features]bool{
		TimedLock: timed, ParkingLot: s.Lot != nil,
		Sections | Reentry: s.WithThread != nil && timed && s.Features.Has(Event),
		TryLock:            is[tryLocker](mutex), Probes: is[probed](mutex),
		Cancel:         s.cancels[program.WLockContext],
		RecursiveCalls: s.Follows.Has(version.RecursiveCalls) && is[timedRecursive](sample(program.KindRecursive)),
	} {
		if present {
			s.Features |= feature
		}
	}
}

func is[T any](lock any) bool {
	_, ok := lock.(T)
	return ok
}

// CanRun reports whether s has all that p needs.
func (s *Side) CanRun(p *program.Program) bool {
	var needs Features
	if p.Attached {
		needs = Sections
	}
	for _, o := range p.Objects() {
		needs |= FeatureOf(o)
		if FeatureOf(o) == 0 || p.DeclOf(o).Initial != 0 {
			return false
		}
	}
	for _, c := range slices.Concat(p.Threads...) {
		switch c.Op {
		case program.Fork, program.TryRLock, program.TryWLock, program.RecursiveLockTimed, program.RecursiveTryUnlock:
			return false
		case program.LockTimed:
			needs |= TimedLock
		case program.TryLock:
			needs |= TryLock
		case program.TryUnlock, program.IsLocked:
			needs |= Probes
		}
		if c.Op.Cancellable() && !s.cancels[c.Op] {
			return false
		}
		// A Thread has no form of these that would suspend its sections.
		detaches := slices.Contains([]program.Op{program.Do, program.RecursiveLock, program.RLock, program.WLock},
			c.Op) || c.Op.Cancellable()
		if p.Attached && (detaches || c.Op == program.Park && c.Flags&program.Detaching != 0) {
			return false
		}
		if c.HasWant && c.Want == program.Refused {
			needs |= Guards
		}
	}
	return p.Only == 0 && s.Features.Has(needs)
}
