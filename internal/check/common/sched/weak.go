package sched

import (
	"math"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/memory"
	"github.com/pysync/pysync/internal/check/common/program"
)

// An Ordered side declares the memory order of each step. A run on such a side is
// under the model of package memory, and not under sequential consistency: its
// loads may be stale, and its data races are faults. It must be the run's only side.
type Ordered interface {
	Side

	// Orders returns those of the step that the latest turn has stopped before.
	Orders() (order, onFailure memory.Order)

	// Effects returns what the latest turn did after its step, in a slice that lasts
	// until the next, and whether there was room for it all.
	Effects() (effects []Effect, all bool)

	// FindStale makes the next step, a load or a compare-and-swap that then fails,
	// find value in place of what memory holds.
	FindStale(value uint64)
}

// An Effect matters to the model, but is no place to preempt a thread.
// csrc/explore/orders.h has the same fields and kinds.
type Effect struct {
	Kind    EffectKind
	Size    uint32 // in bytes; of a Fence, its memory.Order
	Address uint64
	Site    uint64 // for Side.Site
}

// An EffectKind is a kind of Effect.
type EffectKind uint32

// The kinds.
const (
	PlainRead EffectKind = iota
	PlainWrite
	Fence
)

// A stale load is a move whose choice is the Answer of its age, as far as the letters that mean something else.
const maxAge = int(Interrupt - firstInstant)

// The model has words of its own below any real address: each object's data, then
// the buckets' locks.
const (
	dataSize    = 32
	bucketWords = uint64(program.NumObjects) * dataSize
)

// weak stands between a run and its Ordered side, and tells the model of each
// turn. The methods that a run calls on it do nothing if it is nil.
type weak struct {
	Ordered
	r     *run
	model memory.Model

	stale, staleLimit int // stale loads in this schedule, and how many it may have

	next      [program.MaxThreads]pending
	posted    [semaphores + 1]memory.Clock
	gil       memory.Clock // orders all that threads do while they hold it
	guards    [program.NumObjects]guard
	dataSteps [program.MaxThreads]dataSteps
	oneStop   [1]Event
}

// pending is the step that a thread has stopped before.
type pending struct {
	Event
	order, onFailure memory.Order
}

// weaken returns what r is to run in place of side.
func (r *run) weaken(side Side) Side {
	ordered, ok := side.(Ordered)
	if !ok {
		return side
	}
	r.weak = &weak{Ordered: ordered, r: r, staleLimit: math.MaxInt}
	r.sides = r.sides.UnderOrders()
	return r.weak
}

func (w *weak) limit(staleLoads int) {
	if w != nil {
		w.staleLimit = staleLoads
	}
}

// Reset implements Side.
func (w *weak) Reset(p *program.Program, objects []program.Object, tracing bool) {
	w.Ordered.Reset(p, objects, tracing)
	w.model.Reset()
	w.stale, w.r.monitor.weak, w.gil = 0, true, memory.Clock{}
	clear(w.dataSteps[:])
	for _, o := range objects {
		w.guards[o] = guard{}
	}
}

// spawn orders the other threads after what the first has done so far.
func (w *weak) spawn() {
	if w != nil {
		for t := range w.r.program.Threads {
			w.model.Order(0, t)
		}
	}
}

// Call implements Side.
func (w *weak) Call(t int, c *program.Call, value, now int64) []Event {
	w.calling(t, c, value)
	if w.dataSteps[t].left > 0 {
		return w.stopBeforeData(t)
	}
	return w.took(t, w.Ordered.Call(t, c, value, now))
}

// Resume implements Side. The answer to a Load or a CAS is the move's choice.
func (w *weak) Resume(t int, answer, now int64) []Event {
	th, p := &w.r.threads[t], &w.next[t]
	if th.at.is(Enter) {
		// Such a call is for a new process, where no other thread can race with it.
		w.model.Settle()
		defer w.model.Settle()
	}
	if w.r.program.GIL && (w.r.isAttached(t) || th.at.is(Detach)) {
		w.model.Receive(t, &w.gil)
		defer w.model.Send(t, &w.gil)
	}
	v := &w.dataSteps[t]
	if v.left > 0 {
		w.stepOnData(t, Choice(answer))
		if v.left > 0 {
			return w.stopBeforeData(t)
		}
		return w.took(t, w.Ordered.Call(t, th.call, v.value, now))
	}
	switch p.Kind {
	case Load, Store, Swap, CAS, Add, And, Or:
		w.step(t, Choice(answer))
		answer = 0
	case Take, Release:
		w.model.Update(t, w.model.Word(bucketWords+p.Address), p.order, 0)
	case Post:
		w.touch(t, p.Address, 1, memory.Access{Site: p.Site})
		w.model.Send(t, &w.posted[th.at.target])
	case Sleep:
		if answer == 0 {
			w.model.Receive(t, &w.posted[th.at.target])
		}
	case Runtime:
		w.runtimeStep(t, RuntimeOp(th.at.a))
	case Body:
		w.useData(t, th.call.On, true)
	}
	return w.took(t, w.Ordered.Resume(t, answer, now))
}

// word returns the model's word for p, an atomic step.
func (w *weak) word(p *pending) *memory.Word {
	word := w.model.Word(p.Address)
	if p.Address >= bucketWords {
		// It differs at its first use, and after a plain write.
		value := read(*(*unsafe.Pointer)(unsafe.Pointer(&p.Address)), uintptr(p.Size))
		if value != word.Value(0) {
			word.Initialize(value)
		}
	}
	return word
}

// step makes t's atomic step in the model, just before the side makes it.
func (w *weak) step(t int, choice Choice) {
	p := &w.next[t]
	word, access := w.word(p), memory.Access{Atomic: true, Write: true, Site: p.Site}
	value := p.A
	found := word.Value(0)
	switch p.Kind {
	case Load, CAS:
		value = p.B
		if p.Kind == Load || choice != 0 || found != p.A {
			found = w.load(t, word, choice)
			if choice != 0 {
				w.FindStale(found)
			}
			access.Write = false
			w.touch(t, p.Address, p.Size, access)
			return
		}
	case Add:
		value += found
	case And:
		value &= found
	case Or:
		value |= found
	}
	value &= math.MaxUint64 >> (64 - 8*p.Size)
	if p.Kind == Store {
		w.touch(t, p.Address, p.Size, access)
		w.model.Store(t, word, p.order, value)
		return
	}
	// The write comes after whatever its own read acquires.
	w.model.Load(t, word, p.order, 0)
	w.touch(t, p.Address, p.Size, access)
	w.model.Update(t, word, p.order, value)
}

func (w *weak) load(t int, word *memory.Word, choice Choice) uint64 {
	if choice != 0 {
		w.stale++
		w.r.threads[t].spin = spin{} // it has yet to see what memory holds
	}
	return w.model.Load(t, word, w.next[t].onFailure, choice.Number())
}

// addStale appends a move for each stale value that one of list's could find.
func (w *weak) addStale(list []Move) []Move {
	if w == nil || w.stale >= w.staleLimit {
		return list
	}
	for _, m := range list {
		p := &w.next[m.Thread]
		if p.Kind != Load && p.Kind != CAS || w.r.waitsBusily(int(m.Thread)) {
			continue
		}
		word := w.word(p)
		for age := range min(w.model.Oldest(int(m.Thread), word, p.onFailure), maxAge) {
			// A compare-and-swap that finds what it expects has read the youngest store.
			if p.Kind == Load || word.Value(age+1) != p.A {
				list = append(list, Move{m.Thread, Answer(age + 1)})
			}
		}
	}
	return list
}

// took tells the model of a turn that has ended in events, and returns them.
func (w *weak) took(t int, events []Event) []Event {
	// Making and destroying a semaphore write to it. Where they come among the
	// turn's fences is not known, so they get the benefit of the doubt.
	open := w.r.first.open[t]
	for _, e := range events {
		if e.Kind == Open {
			w.touch(t, e.Address, 1, memory.Access{Write: true, Site: e.Site})
		}
	}
	effects, all := w.Effects()
	for _, e := range effects {
		if e.Kind == Fence {
			w.model.Fence(t, memory.Order(e.Size))
			w.remark(t, "fence", e.Site, "passes a fence [%v]", memory.Order(e.Size))
		} else {
			w.touch(t, e.Address, e.Size, memory.Access{Write: e.Kind == PlainWrite, Site: e.Site})
		}
	}
	if !all {
		w.r.fail(t, fault.TooManyAccesses.With())
	}
	for _, e := range events {
		switch {
		case e.Kind == Open && open < maxOpen:
			w.posted[t*maxOpen+open] = memory.Clock{}
			open++
		case e.Kind == Close && open > 0:
			w.touch(t, e.Address, 1, memory.Access{Write: true, Site: e.Site})
			open--
		}
	}
	p := &w.next[t]
	p.Event = events[len(events)-1]
	p.order, p.onFailure = w.Orders()
	return events
}

// touch checks an access to the side's own memory.
func (w *weak) touch(t int, address uint64, size uint32, a memory.Access) {
	a.Thread = t
	earlier, races := w.model.Touch(address, uint64(size), a)
	if races && w.r.finding == nil {
		w.remark(t, "data", a.Site, "%ss shared memory", verb(a.Write))
		w.traceUnordered(t, earlier)
		w.r.failAt(nil, t, w.Site(a.Site), fault.SharedRace.With())
	}
}
