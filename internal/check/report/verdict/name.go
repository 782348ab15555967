package verdict

import (
	"strings"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
)

// A Name is what a finding is called and waived by: a symptom in a kind of lock.
type Name struct {
	Lock    Lock
	Symptom Symptom
}

func (n Name) String() string { return strings.TrimPrefix(string(n.Lock)+"/"+string(n.Symptom), "/") }

// Rank says how much a finding of that name matters.
func (n Name) Rank() Rank { return symptoms[n.Symptom].rank }

// A Rank is one of these, gravest first. conformance.Rank says what they mean.
type Rank int

// The ranks.
const (
	Promise Rank = iota
	Difference
	Information
)

// A Symptom is a way to go wrong.
type Symptom string

// The symptoms.
const (
	Exclusion   Symptom = "exclusion"
	LostWakeUp  Symptom = "lost-wake-up"
	WrongResult Symptom = "result"
	Panic       Symptom = "panic"
	Hang        Symptom = "hang"
	Unfinished  Symptom = "unfinished"

	WrongOrder       Symptom = "order"
	ReaderPreference Symptom = "reader-preference"
	NoHandOff        Symptom = "hand-off"
	MoreWaiters      Symptom = "more-waiters"
	ParkedMissing    Symptom = "parked-bit-missing"
	ParkedExtra      Symptom = "parked-bit-extra"
	WrongWord        Symptom = "word"
	Unguarded        Symptom = "misuse"
	UncheckedCall    Symptom = "unchecked-call"

	Size  Symptom = "size"
	Apart Symptom = "rounds/apart"
)

var symptoms = map[Symptom]struct {
	rank    Rank
	summary string
}{
	Exclusion:   {Promise, "a thread gets in where C keeps it out"},
	LostWakeUp:  {Promise, "a thread sleeps where C lets it go on"},
	WrongResult: {Promise, "a call returns what C's does not"},
	Panic:       {Promise, "a correct call panics, or fails an assert"},
	Hang:        {Promise, "a call neither returns nor goes to sleep"},
	Unfinished:  {Promise, "a hang has ended the run, and no waiver can make up for the checks that it left out"},

	WrongOrder:       {Difference, "waiters wake in another order than in C"},
	ReaderPreference: {Difference, "a reader gets in ahead of a waiting writer"},
	NoHandOff:        {Difference, "a waiter of more than 1 ms can still be overtaken"},
	MoreWaiters: {Difference,
		`"more waiters" counts only those on the same address, and C counts the whole bucket`},
	ParkedMissing: {Difference, "the parked bit is clear where C leaves it set"},
	ParkedExtra:   {Difference, "the parked bit is set where C leaves it clear"},
	WrongWord:     {Difference, "a state word has another value than in C"},
	Unguarded:     {Difference, "misuse does not panic, or changes something"},
	UncheckedCall: {rank: Difference},

	Size: {rank: Information},
	Apart: {Information,
		"threads seldom ran at the same instant, so the rounds had little chance to meet a race; give them two " +
			"free processors"},
}

// SymptomOf returns what a user sees of f.
func SymptomOf(f fault.Fault) Symptom {
	switch f.Promise() {
	case fault.Exclusion:
		return Exclusion
	case fault.WakeUp:
		return LostWakeUp
	case fault.Progress:
		return Hang
	case fault.NoPanic, fault.Survival:
		return Panic
	}
	return WrongResult
}

// A Lock is a kind of lock, as the names of checks begin with it.
type Lock string

// The kinds.
const (
	Mutex      Lock = "mutex"
	Event      Lock = "event"
	Once       Lock = "once"
	RWMutex    Lock = "rwmutex"
	Recursive  Lock = "recursive"
	SeqLock    Lock = "seqlock"
	RawMutex   Lock = "raw-mutex"
	ParkingLot Lock = "parking-lot"
	Section    Lock = "section"
)

// BuiltOn has, for each kind of lock, all the kinds that CPython builds it on.
var BuiltOn = map[Lock][]Lock{
	RawMutex: nil, SeqLock: nil, ParkingLot: {RawMutex},
	Mutex: {ParkingLot, RawMutex}, Event: {ParkingLot, RawMutex}, Once: {ParkingLot, RawMutex},
	RWMutex:   {ParkingLot, RawMutex},
	Recursive: {Mutex, ParkingLot, RawMutex}, Section: {Mutex, Event, ParkingLot, RawMutex},
}

// LockOf returns o's kind, or "" if no port has it.
func LockOf(o program.Object) Lock {
	if o.Kind().IsWord() {
		return ParkingLot
	}
	return map[program.Kind]Lock{
		program.KindMutex: Mutex, program.KindEvent: Event, program.KindOnce: Once, program.KindRW: RWMutex,
		program.KindRecursive: Recursive, program.KindSeq: SeqLock, program.KindRaw: RawMutex,
	}[o.Kind()]
}

// LockIn returns the kind that a check of that name is about.
func LockIn(check string) Lock {
	kind, _, _ := strings.Cut(check, "/")
	return Lock(kind)
}

// FoundationsFirst orders kinds so that a cause is met before its effects.
func FoundationsFirst(a, b Lock) int { return len(BuiltOn[a]) - len(BuiltOn[b]) }
