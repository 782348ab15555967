package script

import (
	"math/rand/v2"
	"slices"

	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
)

// An entry is a call and what was seen after it.
type entry struct {
	call
	seen observation
}

// A Recording is a run of calls on the reference.
type Recording struct {
	attached bool
	entries  []entry
	Hung     bool // at its last call
}

// record has play choose calls on a new execution of the reference, and then adds the
// calls that free every thread.
func record(reference *port.Side, attached bool, play func(x *execution, do func(call))) (Recording, error) {
	x, err := newExecution(reference, attached)
	if err != nil {
		return Recording{}, err
	}
	defer x.close()
	p := Recording{attached: attached}
	do := func(c call) {
		if !x.hung {
			p.entries = append(p.entries, entry{c, x.do(c)})
		}
	}
	play(x, do)
	x.unwind(do)
	p.Hung = x.hung
	return p, nil
}

// Len returns how many calls r has.
func (r Recording) Len() int { return len(r.entries) }

// Uses reports whether a call of r is about that kind of lock.
func (r Recording) Uses(lock verdict.Lock) bool {
	return slices.ContainsFunc(r.entries, func(e entry) bool { return e.lock() == lock })
}

// maxThreads is the most that a script or a random program has.
const maxThreads = 5

// Generate records the program that seed stands for, given what both sides have.
func Generate(reference *port.Side, common port.Features, seed uint64) (Recording, error) {
	random := rand.New(rand.NewPCG(seed, 0x707973796e63))
	attached := common.Has(port.Sections) && random.IntN(4) == 0
	calls := unattachedCalls(random, common)
	if attached {
		calls = sectionCalls()
	}
	threads, length := 3+random.IntN(maxThreads-2), 10+random.IntN(20)
	return record(reference, attached, func(x *execution, do func(call)) {
		for tries := 0; length > 0 && tries < 2000 && !x.hung; tries++ {
			c := calls[random.IntN(len(calls))]
			c.thread = random.IntN(threads)
			if x.allows(&c) && (common.Has(port.Reentry) || !x.actor(c.thread).reenters(c)) {
				do(c)
				length--
			}
		}
	})
}
