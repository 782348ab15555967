package fault

import "github.com/pysync/pysync/internal/check/common/program"

// A Promise is what a lock's user can count on. Each Kind breaks one.
type Promise uint8

// The promises.
const (
	Results     Promise = iota + 1 // a call returns, and leaves, what its documentation says
	Exclusion                      // nobody gets in where they must not
	WakeUp                         // nobody sleeps for ever
	Progress                       // nobody runs for ever
	NoPanic                        // a correct call does not abort
	Survival                       // the process neither dies nor hangs
	Ordering                       // memory orders publish what a lock guards
	Resources                      // semaphores, buckets and queues are used rightly
	Equivalence                    // two sides do the same
)

// A Kind is one way of breaking a promise. Its number means nothing to another build.
type Kind uint8

// None is the Kind of no fault.
const None Kind = 0

type wording struct {
	promise Promise
	words   string
}

var kinds = []wording{None: {}}

func kind(promise Promise, words string) Kind {
	kinds = append(kinds, wording{promise, words})
	return Kind(len(kinds) - 1)
}

// The kinds.
var (
	TwoOwners       = kind(Exclusion, "two threads hold one lock")
	OnceRunsAgain   = kind(Exclusion, "a once function runs after a success, or twice at once")
	ReadDuringWrite = kind(Exclusion, "a read begins during a write")
	AcceptsOverlap  = kind(Exclusion, "a read that overlapped a write is accepted")

	Deadlock = kind(WakeUp, "a thread waits for ever: a deadlock or a lost wake-up")
	Leak     = kind(WakeUp, "the function has returned, and a goroutine that it started never ends")
	NoReturn = kind(WakeUp, "the function never returns")
	Livelock = kind(Progress, "the threads never finish: a livelock")

	Aborts          = kind(NoPanic, "%v aborts: %v")
	GoroutineAborts = kind(NoPanic, "a goroutine of the port aborts: %v")
	TestPanics      = kind(NoPanic, "a goroutine panics: %v")
	Hangs           = kind(Survival, "a thread hangs between two steps")
	Crashes         = kind(Survival, "the process crashes: %v")
	Exits           = kind(Survival, "the process ends: %v")

	WrongResult      = kind(Results, "%v returns %v, and must return %v")
	ImpossibleResult = kind(Results, "%v returns what it cannot (%v)")
	WrongFinalWord   = kind(Results, "a lock's word does not match its holders at the end")
	ReaderOvertakes  = kind(Results, "a reader gets in ahead of a waiting writer")
	Overtaken        = kind(Results,
		"a waiter that has set the parked bit is overtaken more often than the twin allows")
	SetEarly         = kind(Results, "an event is seen set before it is notified")
	DoneEarly        = kind(Results, "a once flag is done before its function has succeeded")
	TasksLeft        = kind(Results, "a wait group's waiter returns with tasks left")
	NotCancelled     = kind(Results, "a call fails without being cancelled")
	NotTimedOut      = kind(Results, "a wait fails without timing out")
	AlreadyCancelled = kind(Results, "a call succeeds with a context that was already cancelled")
	IgnoresCancel    = kind(Results, "a call may get a lock that was released after its context was cancelled")
	TimesOutEarly    = kind(Results, "a park times out long before its time")
	GivesUpEarly     = kind(Results, "a timed wait gives up before its time")
	Oversleeps       = kind(Results, "a timed wait sleeps until long after its time")
	WordUnchanged    = kind(Results, "a park finds its word changed, and nobody has changed it")
	NoSuchWaiter     = kind(Results, "an unpark is told of a waiter that does not exist")
	NoMoreWaiters    = kind(Results, "an unpark is told of more waiters, and there are none")
	WakeUpUnreported = kind(Results, "an unpark chooses a waiter, whose park does not report it")
	WakeUpUnsent     = kind(Results, "a park reports a wake-up that nobody sent")
	ShippedOutcome   = kind(Results, "an outcome that C was not found to reach: %v")
	TestFails        = kind(Results, "the test fails")
	Unrepeatable     = kind(Results, "the same moves lead to different states in two runs")

	DataRace        = kind(Ordering, "a data race %v")
	SharedRace      = kind(Ordering, "a data race on memory that the locks' own code shares")
	TornRead        = kind(Ordering, "a torn read is accepted: it has parts of two writes")
	TooManyAccesses = kind(Ordering, "a thread makes more plain accesses between two steps than the search can record")

	SemaphoreBadStart = kind(Resources, "a semaphore starts out posted, or too many are open")
	SemaphoreNotOpen  = kind(Resources, "a semaphore is destroyed that is not open")
	SemaphoreUnread   = kind(Resources, "a semaphore is destroyed with a wake-up unread")
	SemaphoreStale    = kind(Resources, "a semaphore is used after it is destroyed")
	SemaphoreLeaks    = kind(Resources, "a call returns without destroying its semaphore")
	BucketLeftLocked  = kind(Resources, "a call returns with a bucket locked")
	BucketNotHeld     = kind(Resources, "a bucket is released by a thread that does not hold it")
	WaiterLeft        = kind(Resources, "a waiter is left in its queue")

	WordsDiffer = kind(Equivalence, "in %v, %v leaves %v; %v leaves %v")
	StepsDiffer = kind(Equivalence, "in %v, %v %v; %v %v")
	TreeOutcome = kind(Equivalence, "%v cannot end so within %v preemptions: %v | at the end: %v")
	PortOutcome = kind(Equivalence,
		"the port can end with [%v], and C cannot on any schedule of up to %v preemptions; the nearest that it "+
			"does is [%v]")
)

// DataRaceOn returns the fault of a race on the data of a lock of that kind.
func DataRaceOn(lock program.Kind) Fault {
	return DataRace.With(map[program.Kind]string{
		program.KindMutex:     "on what a mutex guards",
		program.KindRaw:       "on what a raw mutex guards",
		program.KindRecursive: "on what a recursive mutex guards",
		program.KindRW:        "on what a reader-writer mutex guards",
		program.KindSeq:       "between the writers of a seqlock",
		program.KindOnce:      "on what a once function writes",
		program.KindEvent:     "on what an event announces",
	}[lock])
}
