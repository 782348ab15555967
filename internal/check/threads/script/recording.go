package script

import (
	"math/rand/v2"
	"slices"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
)

// An entry is a step and what was seen after it.
type entry struct {
	step
	seen observation
}

// A Recording is a run of steps on the reference.
type Recording struct {
	withThreads bool
	entries     []entry
	Hung        bool // at its last step
}

// record has play choose steps on a new lab of the reference, and then adds the
// steps that free every thread.
func record(reference *port.Side, withThreads bool, play func(l *lab, do func(step))) (Recording, error) {
	l, err := newLab(reference, withThreads)
	if err != nil {
		return Recording{}, err
	}
	defer l.close()
	p := Recording{withThreads: withThreads}
	do := func(s step) {
		if !l.hung {
			p.entries = append(p.entries, entry{s, l.do(s)})
		}
	}
	play(l, do)
	l.unwind(do)
	p.Hung = l.hung
	return p, nil
}

// Steps returns how many r has.
func (r Recording) Steps() int { return len(r.entries) }

// Uses reports whether a step of r is about that kind of lock.
func (r Recording) Uses(lock verdict.Lock) bool {
	return slices.ContainsFunc(r.entries, func(e entry) bool { return e.lock() == lock })
}

// maxThreads is the most that a script or a random program has.
const maxThreads = 5

// Generate records the program that seed stands for, given what both sides have.
func Generate(reference *port.Side, common port.Features, seed uint64) (Recording, error) {
	random := rand.New(rand.NewPCG(seed, 0x707973796e63))
	withThreads := common.Has(port.Sections) && random.IntN(4) == 0
	menu := menuOf(chooseCells(random, common, withThreads), common, withThreads)
	threads, length := 3+random.IntN(maxThreads-2), 10+random.IntN(20)
	return record(reference, withThreads, func(l *lab, do func(step)) {
		for tries := 0; length > 0 && tries < 2000 && !l.hung; tries++ {
			s := menu[random.IntN(len(menu))]
			s.thread = random.IntN(threads)
			if l.allows(&s) && (common.Has(port.Reentry) || !l.actor(s.thread).reenters(s)) {
				do(s)
				length--
			}
		}
	})
}

// chooseCells picks few cells, so that threads meet on them.
func chooseCells(random *rand.Rand, common port.Features, withThreads bool) (chosen []program.Object) {
	for _, c := range cells {
		if common.Has(port.FeatureOf(c.object)) && (c.group >= firstSectionGroup) == withThreads {
			chosen = append(chosen, c.object)
		}
	}
	if withThreads {
		return chosen
	}
	random.Shuffle(len(chosen), func(i, j int) { chosen[i], chosen[j] = chosen[j], chosen[i] })
	chosen = chosen[:min(len(chosen), 1+random.IntN(3))]
	if a := program.MutexA; common.Has(port.Mutex) && random.IntN(2) == 0 && !slices.Contains(chosen, a) {
		chosen = append(chosen, a)
	}
	return chosen
}

// menuOf lists the steps on the chosen cells, each as often as its weight.
func menuOf(chosen []program.Object, common port.Features, withThreads bool) (menu []step) {
	offer := func(times int, s step) {
		menu = append(menu, slices.Repeat([]step{s}, times)...)
	}
	for _, op := range ops {
		onThread := op.needs.Has(port.Sections)
		switch {
		case !common.Has(op.on | op.needs), onThread && !withThreads:
			continue
		case withThreads && !onThread && !op.frees && (op.call.Op != program.TryLock || op == unlockThenTry):
			continue // a timeout there would leave a parked bit that no waiter stands for
		case op.on == 0:
			offer(op.weight, step{op: op})
		}
		for _, a := range chosen {
			if port.FeatureOf(a) != op.on || isSectionMutex(a) != (op.call.Op == program.Begin) {
				continue
			}
			offer(op.weight, step{op: op, on: a})
			for _, b := range chosen {
				if isSectionMutex(a) && isSectionMutex(b) {
					offer(op.weight/3, step{op: op, on: a, with: b})
				}
			}
		}
	}
	return menu
}
