package conformance

import "unsafe"

// features is a set of things that a port may have.
type features uint

const (
	hasMutex features = 1 << iota
	hasTimedLock
	hasEvent
	hasOnce
	hasRWMutex
	hasRecursive
	hasSeqLock
	hasRawMutex
	hasParkingLot
	hasSections
	hasReentry // random programs may begin a section on the innermost section's mutex
	hasCancel
	hasGuards
)

var featureNames = [...]string{
	"mutex", "timed-lock", "event", "once", "rwmutex", "recursive-mutex", "seqlock", "raw-mutex",
	"parking-lot", "critical-sections", "section-reentry", "cancellation", "misuse-guards",
}

func (f features) has(all features) bool { return f&all == all }

func (f features) names() (names []string) {
	for i, name := range featureNames {
		if f.has(1 << i) {
			names = append(names, name)
		}
	}
	return names
}

func featuresOf(p *Port) (f features) {
	var timed, cancellable bool
	if p.Mutex != nil {
		_, timed = p.Mutex(unsafe.Pointer(new([cellWords]uint64))).(TimedMutex)
	}
	if p.RWMutex != nil {
		_, cancellable = p.RWMutex(unsafe.Pointer(new([cellWords]uint64))).(CancellableRWMutex)
	}
	sections := p.WithThread != nil && timed && p.Event != nil
	for feature, present := range map[features]bool{
		hasMutex: p.Mutex != nil, hasTimedLock: timed, hasEvent: p.Event != nil, hasOnce: p.OnceFlag != nil,
		hasRWMutex: p.RWMutex != nil, hasRecursive: p.RecursiveMutex != nil, hasSeqLock: p.SeqLock != nil,
		hasRawMutex: p.RawMutex != nil, hasParkingLot: p.ParkingLot != nil, hasSections: sections,
		hasReentry: sections, hasCancel: cancellable, hasGuards: p.Guarded,
	} {
		if present {
			f |= feature
		}
	}
	return f
}
