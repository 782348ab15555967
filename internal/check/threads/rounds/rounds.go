// Package rounds looks for races in an implementation that it cannot schedule.
//
// A long stress test hides a lost wake-up, because the next unlock repairs it. So a
// program.Race is run in very many rounds, each on fresh locks: its threads are
// released together, one of them a little late, and the round is judged at its end.
//
// Time only steers the search. No verdict depends on how fast anything ran, other
// than a hang's.
package rounds

import (
	"context"
	"reflect"
	"runtime"
	"time"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
)

// A Subject is an implementation, set up for one Race.
type Subject interface {
	Locks
	// Fresh replaces the locks by new ones. No call is under way.
	Fresh()
	// Thread calls fn, on the caller's goroutine, with a way to make calls as thread
	// t. It calls inOnce inside the function of a Do, and cancels a call's context after its Timeout.
	Thread(t int, inOnce func(), fn func(perform func(*program.Call) int64))
	// Sleepers returns how many of the threads sleep in a call, with no wake-up on
	// its way. Such a goroutine has CallFrame on its stack.
	Sleepers() int
}

// Locks is what the judging of a round asks of an implementation.
type Locks interface {
	// Word returns the state word of one of the present locks.
	Word(o program.Object) uint64
	// Fault returns what the implementation has reported of itself since it was last
	// asked, such as a failed assert, or "".
	Fault() string
}

// CallFrame is the function through which a round makes every call.
var CallFrame = runtime.FuncForPC(reflect.ValueOf((*thread).call).Pointer()).Name()

// Options adjust a Run.
type Options struct {
	// Rounds is how many rounds must have had threads on two processors at once. On a
	// busy machine not all do, and the race is given up once a third as many have not.
	Rounds int
	// Widened says that the subject pauses inside its calls, so that one processor
	// is enough, and every round counts.
	Widened bool
	// InGo says that the subject sleeps as Go does, and keeps no thread of the OS.
	InGo bool
	// Watchdog is how long a call may neither return nor sleep.
	Watchdog time.Duration
	// Alive is called now and then while rounds are being run.
	Alive func()
}

// spareShare divides Options.Rounds to give how many rounds may fail to count.
const spareShare = 3

// A Result is what a Run did.
type Result struct {
	Rounds   int
	Together int      // the rounds that counted
	Failure  *Failure // nil if every round kept the promises
}

// A Failure is a round that went wrong.
type Failure struct {
	Symptom verdict.Symptom
	Summary string
	// Trace has the round's calls, in the order in which they began and returned.
	Trace string
	// Running says that a thread was left at work in its call. Any other that was left sleeps.
	Running bool
}

// Run runs race until it has had its rounds, or one has failed. Its only error is ctx's.
func Run(ctx context.Context, race program.Race, subject Subject, opts Options) (Result, error) {
	rr := newRaceRun(race, subject, opts)
	for _, r := range rr.threads {
		go r.live()
	}
	if opts.InGo && rr.parallel {
		go rr.keepAwake()
	}
	failure := rr.supervise(ctx)
	rr.stop()
	if failure == nil { // or else some may never leave
		for range rr.threads {
			<-rr.left
		}
	}
	return Result{int(rr.round.Load()), int(rr.together.Load()), failure}, ctx.Err()
}

// How supervise tells that a round will never end. It counts its own looks and not
// the time, so that a process that was stopped for a while raises no alarm.
const (
	lookEvery = 10 * time.Millisecond
	// A port may nap on a timer of its own, which looks like any other sleep.
	looksAtSleep = 10
	// A brief timeout is over within this many looks, however busy the machine.
	looksAtBriefSleep = 100
)

// supervise waits for the last round, or for one that will never end.
func (rr *raceRun) supervise(ctx context.Context) *Failure {
	var last uint64
	var still, asleep int // looks in a row with no progress, and with everybody asleep
	timer := time.NewTimer(lookEvery)
	for ; ; timer.Reset(lookEvery) {
		select {
		case failure := <-rr.verdict:
			return failure
		case <-timer.C:
		}
		if ctx.Err() != nil {
			rr.cancelled.Store(true)
		}
		now := rr.progress()
		if now != last {
			last, still, asleep = now, 0, 0
			rr.opts.Alive()
			continue
		}
		still++
		events := rr.events(nil)
		waiting, brief := rr.waiting(events)
		asleep++
		if waiting == 0 || rr.subject.Sleepers() != waiting {
			asleep = 0
		}
		switch {
		case rr.progress() != last: // the events may be of two rounds
		case asleep >= looksAtBriefSleep, asleep >= looksAtSleep && !brief:
			return events.Stuck("")
		case time.Duration(still)*lookEvery > rr.opts.Watchdog,
			still >= looksAtBriefSleep && waiting > 0 && (ctx.Err() != nil || events.Broken() != nil):
			return events.Stuck(rr.opts.Watchdog.String())
		}
	}
}
