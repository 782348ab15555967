package conformance

import (
	"math/rand/v2"
	"slices"
)

// An entry is a step and what was seen after it.
type entry struct {
	step
	seen string
}

// A recording is a run of steps on the reference.
type recording struct {
	withThreads bool
	entries     []entry
	hung        bool // at its last step
}

// record has play choose steps on a new lab of the reference, and then adds the
// steps that free every thread.
func record(reference *side, withThreads bool, play func(l *lab, do func(step))) (recording, error) {
	l, err := newLab(reference, withThreads)
	if err != nil {
		return recording{}, err
	}
	defer l.close()
	p := recording{withThreads: withThreads}
	do := func(s step) {
		if !l.hung {
			p.entries = append(p.entries, entry{s, l.do(s)})
		}
	}
	play(l, do)
	l.unwind(do)
	p.hung = l.hung
	return p, nil
}

// generate records the program that seed stands for, given what both sides have.
func generate(reference *side, common features, seed uint64) (recording, error) {
	random := rand.New(rand.NewPCG(seed, 0x707973796e63))
	withThreads := common.has(hasSections) && random.IntN(4) == 0
	menu := menuOf(chooseCells(random, common, withThreads), common, withThreads)
	threads, length := 3+random.IntN(3), 10+random.IntN(20)
	return record(reference, withThreads, func(l *lab, do func(step)) {
		for tries := 0; length > 0 && tries < 2000 && !l.hung; tries++ {
			s := menu[random.IntN(len(menu))]
			s.thread = random.IntN(threads)
			if l.allows(&s) && (common.has(hasReentry) || !l.actor(s.thread).reenters(s)) {
				do(s)
				length--
			}
		}
	})
}

// chooseCells picks few cells, so that threads meet on them.
func chooseCells(random *rand.Rand, common features, withThreads bool) (chosen []cellID) {
	for id, c := range cells {
		if common.has(c.kind()) && (c.group >= firstSectionGroup) == withThreads {
			chosen = append(chosen, cellID(id))
		}
	}
	if withThreads {
		return chosen
	}
	random.Shuffle(len(chosen), func(i, j int) { chosen[i], chosen[j] = chosen[j], chosen[i] })
	chosen = chosen[:min(len(chosen), 1+random.IntN(3))]
	if a := cellNamed("A"); common.has(hasMutex) && random.IntN(2) == 0 && !slices.Contains(chosen, a) {
		chosen = append(chosen, a)
	}
	return chosen
}

// menuOf lists the steps on the chosen cells, each as often as its weight.
func menuOf(chosen []cellID, common features, withThreads bool) (menu []step) {
	offer := func(times int, s step) {
		menu = append(menu, slices.Repeat([]step{s}, times)...)
	}
	for _, op := range ops {
		onThread := op.needs.has(hasSections)
		switch {
		case !common.has(op.on | op.needs), onThread && !withThreads:
			continue
		case withThreads && !onThread && !op.frees && op.name != "TryLock":
			continue // a timeout there would leave a parked bit that no waiter stands for
		case op.on == 0:
			offer(op.weight, step{op: op, a: noCell, b: noCell})
		}
		for _, a := range chosen {
			if cells[a].kind() != op.on || isSectionMutex(a) != (op.name == "Begin") {
				continue
			}
			offer(op.weight, step{op: op, a: a, b: noCell})
			for _, b := range chosen {
				if isSectionMutex(a) && isSectionMutex(b) {
					offer(op.weight/3, step{op: op, a: a, b: b})
				}
			}
		}
	}
	return menu
}
