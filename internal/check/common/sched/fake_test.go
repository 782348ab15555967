package sched

import (
	"fmt"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/program"
)

// A fake is a side whose calls are scripts. Its steps change no memory.
type fake struct {
	which   program.Sides
	arena   *program.Arena
	script  func(f *fake, thread int, c *program.Call) []Event
	left    [program.MaxThreads][]Event
	history string
	runs    []string // the history of each schedule but the last
}

func newFake(which program.Sides, script func(*fake, int, *program.Call) []Event) *fake {
	return &fake{which: which, arena: program.NewArena(), script: script}
}

// always is the script that does the same for every call, and then returns OK.
func always(events ...Event) func(*fake, int, *program.Call) []Event {
	return func(*fake, int, *program.Call) []Event { return append(events[:len(events):len(events)], returnOK) }
}

var (
	returnOK = Event{Kind: Return, A: program.OK}
	someStep = Event{Kind: Store, Size: 1}
)

func (f *fake) Which() program.Sides  { return f.which }
func (*fake) Abandon()                {}
func (*fake) Site(site uint64) string { return fmt.Sprint("fake.c:", site) }
func (*fake) Reason(Event) string     { return "on purpose" }

func (f *fake) Locate(o program.Object) (unsafe.Pointer, uintptr) {
	return f.arena.Address(o), o.Size()
}

func (f *fake) Reset(p *program.Program, objects []program.Object, _ bool) {
	if f.history != "" {
		f.runs = append(f.runs, f.history)
	}
	f.history = ""
	f.arena.Reset(p, objects)
}

func (f *fake) Call(thread int, c *program.Call, _, _ int64) []Event {
	f.left[thread] = f.script(f, thread, c)
	return f.next(thread)
}

func (f *fake) Resume(thread int, answer, _ int64) []Event {
	f.history += string(rune('a' + thread))
	if answer != 0 {
		f.history += fmt.Sprint(answer)
	}
	return f.next(thread)
}

func (f *fake) next(thread int) []Event {
	events, n := f.left[thread], 0
	for events[n].Kind >= Yield {
		n++
	}
	f.left[thread] = events[n+1:]
	return events[:n+1]
}

func (f *fake) histories() []string { return append(f.runs, f.history) }

func threads(calls ...[]program.Call) *program.Program { return &program.Program{Threads: calls} }

func calls(on program.Object, ops ...program.Op) (list []program.Call) {
	for _, op := range ops {
		list = append(list, program.Call{Op: op, On: on, Value: program.OK})
	}
	return list
}

func findings(p *program.Program, bound int, sides ...Side) (all []*Finding) {
	Search(p, sides, new(SharedProgress), Plan{Bound: bound}, func(f *Finding) { all = append(all, f) })
	return all
}
