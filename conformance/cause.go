package conformance

import (
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/rounds"
)

// A symptom is the second half of a finding's name. The first is a kind of lock.
type symptom string

const (
	exclusion   = symptom(rounds.Exclusion)
	lostWakeUp  = symptom(rounds.LostWakeUp)
	wrongResult = symptom(rounds.WrongResult)
	panicked    = symptom(rounds.Panic)
	hang        = symptom(rounds.Hang)

	wrongOrder    symptom = "order"
	noHandOff     symptom = "hand-off"
	moreWaiters   symptom = "more-waiters"
	parkedMissing symptom = "parked-bit-missing"
	parkedExtra   symptom = "parked-bit-extra"
	wrongWord     symptom = "word"
	unguarded     symptom = "misuse"
)

var symptoms = map[symptom]struct {
	rank    Rank
	summary string
}{
	exclusion:   {RankPromise, "a thread gets in where C keeps it out"},
	lostWakeUp:  {RankPromise, "a thread sleeps where C lets it go on"},
	wrongResult: {RankPromise, "a call returns what C's does not"},
	panicked:    {RankPromise, "a correct call panics, or fails an assert"},
	hang:        {RankPromise, "a call neither returns nor goes to sleep"},

	wrongOrder:    {RankDifference, "waiters wake in another order than in C"},
	noHandOff:     {RankDifference, "a waiter of more than 1 ms can still be overtaken"},
	moreWaiters:   {RankDifference, `"more waiters" counts only those on the same address, and C counts the whole bucket`},
	parkedMissing: {RankDifference, "the parked bit is clear where C leaves it set"},
	parkedExtra:   {RankDifference, "the parked bit is set where C leaves it clear"},
	wrongWord:     {RankDifference, "a state word has another value than in C"},
	unguarded:     {RankDifference, "misuse does not panic, or changes something"},
}

// kindNames has the name of each kind of lock, as the names of checks begin with it.
var kindNames = map[features]string{
	hasMutex: "mutex", hasEvent: "event", hasOnce: "once", hasRWMutex: "rwmutex", hasRecursive: "recursive",
	hasSeqLock: "seqlock", hasRawMutex: "raw-mutex", hasParkingLot: "parking-lot", hasSections: "section",
}

// builtOn has, for a kind of lock, all the kinds that CPython builds it on.
var builtOn = map[string][]string{
	"parking-lot": {"raw-mutex"},
	"mutex":       {"parking-lot", "raw-mutex"},
	"event":       {"parking-lot", "raw-mutex"},
	"once":        {"parking-lot", "raw-mutex"},
	"rwmutex":     {"parking-lot", "raw-mutex"},
	"recursive":   {"mutex", "parking-lot", "raw-mutex"},
	"section":     {"mutex", "event", "parking-lot", "raw-mutex"},
}

// foundationsFirst orders checks by name, so that a cause is met before its effects.
func foundationsFirst(a, b string) int {
	kindA, _, _ := strings.Cut(a, "/")
	kindB, _, _ := strings.Cut(b, "/")
	return len(builtOn[kindA]) - len(builtOn[kindB])
}

// A sign is a symptom in a kind of lock.
type sign struct {
	kind    string
	symptom symptom
}

func signOf(name string) sign {
	kind, s, _ := strings.Cut(name, "/")
	return sign{kind, symptom(s)}
}

func (s sign) name() string { return s.kind + "/" + string(s.symptom) }

func (s sign) finding() Finding {
	return Finding{Name: s.name(), Rank: symptoms[s.symptom].rank, Summary: symptoms[s.symptom].summary}
}

// explains reports whether f is enough to account for g, so that g is no finding of
// its own. If that is wrong, g comes to light once f has been mended.
func (r *run) explains(f, g *Finding) bool {
	cause, effect := signOf(f.Name), signOf(g.Name)
	below := slices.Contains(builtOn[effect.kind], cause.kind)
	switch {
	case f.Side != g.Side:
		return false
	case cause == effect:
		return true
	case f.Rank == RankInformation || g.Rank == RankInformation || g.Waived && !f.Waived:
		return false
	case r.echoes[effect] == cause, below && cause.symptom == effect.symptom:
		return true
	case cause.symptom == noHandOff: // what waiters of the locks above it see depends on that
		return below && g.Rank == RankDifference
	case f.Rank != RankPromise || f.Waived: // waiving one promise must not waive the others
		return false
	case below: // a broken lock may do anything to those above it, but seldom lets two threads in
		return g.Rank == RankPromise && effect.symptom != exclusion
	}
	// A lock that breaks one promise fails in many ways.
	return cause.kind == effect.kind && (g.Rank == RankPromise ||
		cause.symptom == lostWakeUp && effect.symptom == noHandOff || cause.symptom == wrongResult && effect.symptom == wrongWord)
}

// A symptomError is a complaint of a scenario that is a function.
type symptomError struct {
	symptom symptom
	error
}
