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
	"time"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/check/threads/rest"
)

// callFrame is the function through which a round makes every call.
var callFrame = rest.FrameOf((*thread).call)

// spareShare divides the rounds that are wanted, to give how many may fail to count.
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

// Run runs race on s until it has had that many rounds that count, or one has failed. A round counts
// if it has had threads on two processors at once, or if s pauses inside its calls. On a busy machine not all do,
// and the race is given up once a third as many have not. Run calls alive now and then.
func Run(ctx context.Context, race program.Race, s *port.Side, rounds int, alive func()) (Result, error) {
	rr, err := newRaceRun(race, s, rounds)
	if err != nil {
		return Result{}, err
	}
	for _, r := range rr.threads {
		go r.live(ctx)
	}
	if rr.inGo && rr.parallel {
		go rr.keepAwake()
	}
	failure := rr.supervise(ctx, alive)
	rr.stop()
	if failure == nil {
		rr.living.Wait()
	} else { // its waiters may be queued, even if they have returned
		s.Strand(rr.layout(), rr.objects...)
	}
	rr.widen(0)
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
func (rr *raceRun) supervise(ctx context.Context, alive func()) *Failure {
	var last uint64
	var still, asleep int // looks in a row with no progress, and with everybody asleep
	for {
		select {
		case failure := <-rr.verdict:
			return failure
		case <-time.After(lookEvery):
		}
		now := rr.progress()
		if now != last {
			last, still, asleep = now, 0, 0
			alive()
			continue
		}
		still++
		events := rr.events(nil)
		waiting, brief := rr.waiting(events)
		asleep++
		if waiting == 0 || rr.sleepers() != waiting {
			asleep = 0
		}
		switch {
		case rr.progress() != last: // the events may be of two rounds
		case asleep >= looksAtBriefSleep, asleep >= looksAtSleep && !brief:
			return events.Stuck("")
		case time.Duration(still)*lookEvery > rr.side.Watchdog,
			still >= looksAtBriefSleep && waiting > 0 && (ctx.Err() != nil || events.Broken() != nil):
			return events.Stuck(rr.side.Watchdog.String())
		}
	}
}
