package script

import (
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
)

// guarded is what a lock guards in a stress scenario. It is all atomics, so that a
// faulty port gives a failure and not a data race. The race detector could not
// judge C in any case: it takes every C call for synchronization.
type guarded struct {
	writers, readers, count atomic.Int32
	intruded                atomic.Bool
}

// write adds one to the count, in a way that loses updates unless it is alone.
// Now and then it yields inside, so that others find the lock held.
func (r *guarded) write(round int) {
	if r.writers.Add(1) != 1 || r.readers.Load() != 0 {
		r.intruded.Store(true)
	}
	count := r.count.Load()
	if round%8 == 0 {
		runtime.Gosched()
	}
	r.count.Store(count + 1)
	r.writers.Add(-1)
}

func (r *guarded) read(round int) {
	r.readers.Add(1)
	if round%8 == 0 {
		runtime.Gosched()
	}
	if r.writers.Load() != 0 {
		r.intruded.Store(true)
	}
	r.readers.Add(-1)
}

func (r *guarded) check(writes int) error {
	if r.intruded.Load() {
		return symptomError{verdict.Exclusion, errors.New("two threads were inside at once")}
	}
	if count := int(r.count.Load()); count != writes {
		return symptomError{verdict.Exclusion, fmt.Errorf("the count is %d, not %d", count, writes)}
	}
	return nil
}

// The size of a stress scenario.
const (
	crowdSize   = 6
	crowdRounds = 400
)

// count is hammer for a lock that is taken and released by one call each.
func count(lock, unlock program.Op, o program.Object) func(*lab) error {
	return func(l *lab) error {
		return l.hammer(false, func(a *actor, _ int, inside func()) {
			a.call(lock, o)
			inside()
			a.call(unlock, o)
		}, o)
	}
}

// hammer has a crowd call enter, each crowdRounds times. enter must call inside
// once, with the lock held. The words of the objects must end as 0.
func (l *lab) hammer(timed bool, enter func(a *actor, round int, inside func()), objects ...program.Object) error {
	var r guarded
	err := l.crowd(crowdSize, timed, func(i int, a *actor) error {
		for round := i; round < i+crowdRounds; round++ {
			enter(a, round, func() { r.write(round) })
		}
		return nil
	})
	if err != nil {
		return err
	}
	return errors.Join(r.check(crowdSize*crowdRounds), l.expectBits(0, objects...))
}
