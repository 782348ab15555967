package control

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"unsafe"
)

var (
	readingMap = &Action{"reads %s", "map", reads, always}
	writingMap = &Action{"writes %s", "map", writes, always}

	// To show that a Range has missed something takes three switches. So once in a schedule, another
	// goroutine that is about to write the map may overtake a Range with no preemption.
	rangingSlowly = &Action{"reads %s", "map", reads, always}
	overtakenIn   int // the latest schedule that has had that

	// keyRanks numbers the keys of all maps by their first use in this schedule. The order of a
	// real Map changes from run to run, and a search must be repeatable.
	keyRanks = map[any]uint64{}
)

func rankOf(key any) uint64 {
	if keyRanks[key] == 0 {
		keyRanks[key] = uint64(len(keyRanks) + 1)
	}
	return keyRanks[key]
}

// UseKey is the step before a method of m that reads or writes one key.
func UseKey(m *sync.Map, key any, write bool) {
	op := Op{Action: readingMap, Address: unsafe.Pointer(m), A: rankOf(key)}
	if write {
		op.Action = writingMap
	}
	Step(op)
}

// Range is that method of m. As in Go it sees no snapshot: each key is a step of its own, the keys
// come in any order, and one that is stored meanwhile may be visited or not.
func Range(m *sync.Map, f func(key, value any) bool) {
	var visited []any
	due := keysOf(m, nil) // the call has begun, so what is stored from here on may be missed
	op := Op{Action: readingMap, Address: unsafe.Pointer(m)}
	aboutToWrite := func(g *G) bool { return g != current && g.op.Action == writingMap && g.op.Address == op.Address }
	if overtakenIn != schedules && firstActive(aboutToWrite) != nil {
		op.Action, overtakenIn = rangingSlowly, schedules
	}
	Step(op)
	for {
		choices := slices.Concat(due, keysOf(m, slices.Concat(due, visited)))
		answers := len(choices)
		if len(due) == 0 {
			answers++ // it may end here
		}
		// So that the orders stay few, any but the first two choices costs a preemption.
		i := ask(min(answers, maxAnswers), min(answers, 2))
		if i == len(choices) {
			return
		}
		key := choices[i]
		visited = append(visited, key)
		due = slices.DeleteFunc(due, func(other any) bool { return other == key })
		op.A = rankOf(key)
		Step(op)
		value, present := m.Load(key)
		if present && !f(key, value) {
			return
		}
	}
}

// keysOf returns m's keys but those given, in an order that is the same in every run.
func keysOf(m *sync.Map, except []any) (keys []any) {
	for key := range m.Range {
		if !slices.Contains(except, key) {
			keys = append(keys, key)
		}
	}
	slices.SortFunc(keys, func(a, b any) int {
		if keyRanks[a] == keyRanks[b] { // both are older than the schedule
			return cmp.Compare(fmt.Sprint(a), fmt.Sprint(b))
		}
		return cmp.Compare(keyRanks[a], keyRanks[b])
	})
	return keys
}
