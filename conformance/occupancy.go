package conformance

import (
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"
)

// A room is what a lock guards in a stress scenario. It is all atomics, so that a
// faulty port gives a failure and not a data race. The race detector could not
// judge C in any case: it takes every C call for synchronization.
type room struct {
	writers, readers, count atomic.Int32
	intruded                atomic.Bool
}

// write adds one to the count, in a way that loses updates unless it is alone.
// Now and then it yields inside, so that others find the lock held.
func (r *room) write(round int) {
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

func (r *room) read(round int) {
	r.readers.Add(1)
	if round%8 == 0 {
		runtime.Gosched()
	}
	if r.writers.Load() != 0 {
		r.intruded.Store(true)
	}
	r.readers.Add(-1)
}

func (r *room) verdict(writes int) error {
	if r.intruded.Load() {
		return symptomError{exclusion, errors.New("two threads were inside at once")}
	}
	if count := int(r.count.Load()); count != writes {
		return symptomError{exclusion, fmt.Errorf("the count is %d, not %d", count, writes)}
	}
	return nil
}

// The size of a stress scenario.
const (
	crowdSize   = 6
	crowdRounds = 400
)

// hammer has a crowd call enter, each crowdRounds times. enter must call inside
// once, with the lock held. The named cells must end as 0.
func (l *lab) hammer(timed bool, enter func(a *actor, round int, inside func()), names ...string) error {
	var r room
	err := l.crowd(crowdSize, timed, func(i int, a *actor) error {
		for round := i; round < i+crowdRounds; round++ {
			enter(a, round, func() { r.write(round) })
		}
		return nil
	})
	if err != nil {
		return err
	}
	return errors.Join(r.verdict(crowdSize*crowdRounds), l.expectBits(0, names...))
}
