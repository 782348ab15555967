package rounds

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/fault"
	"github.com/pysync/pysync/internal/check/program"
	"github.com/pysync/pysync/internal/check/sched"
)

// An event is a moment in a call.
type event struct {
	ticket uint32 // its place among the events of all threads; it may wrap around
	t      int
	call   *program.Call
	phase  phase
	result int64
}

type phase uint8

const (
	begins phase = iota
	bodyStarts
	bodyEnds
	returns
	panics

	// eventsPerCall leaves room to see a once function run twice.
	eventsPerCall = 6
)

// note logs an event of the call under way. It is one atomic word, because the
// supervisor reads the log of a thread that may never finish. 16 bits hold every
// right result, and keep enough of a wrong one.
func (r *runner) note(p phase, result int64) {
	if n := r.logged.Load(); int(n) < len(r.log) {
		r.log[n].Store(r.tickets.Add(1)<<32 | uint64(r.index)<<24 | uint64(p)<<16 | uint64(uint16(result)))
		r.logged.Store(n + 1)
	}
}

// events appends the present round's events to all, in order.
func (h *heat) events(all []event) []event {
	for t, r := range h.runners {
		for i := range r.logged.Load() {
			e := r.log[i].Load()
			all = append(all, event{uint32(e >> 32), t, &r.calls[uint8(e>>24)], phase(e >> 16), int64(int16(e))})
		}
	}
	slices.SortFunc(all, func(a, b event) int { return int(int32(a.ticket - b.ticket)) })
	return all
}

// replay tells history of events, and returns the first promise that they break.
func (h *heat) replay(history *sched.History, events []event) *Failure {
	for i, e := range events {
		var wrong fault.Fault
		switch e.phase {
		case begins:
			history.Began(e.t, e.call)
		case bodyStarts:
			wrong.Kind = history.BodyStarts(e.t, e.call)
		case bodyEnds:
			history.BodyEnds(e.call)
		case returns:
			wrong = history.Returned(e.t, e.call, e.result)
		case panics:
			return &Failure{Symptom: Panic, Summary: fmt.Sprintf("%v panics: %s", e.call, *h.runners[e.t].panicked.Load()), Trace: h.trace(events[:i+1])}
		}
		if wrong.Kind != fault.None {
			symptom := map[bool]Symptom{false: WrongResult, true: Exclusion}[wrong.Promise() == fault.Exclusion]
			return &Failure{Symptom: symptom, Summary: wrong.Summary(), Trace: h.trace(events[:i+1])}
		}
	}
	return nil
}

func (h *heat) broken(events []event) *Failure { return h.replay(new(sched.History), events) }

// judge checks a round that every thread has finished. The leader calls it.
func (r *runner) judge() *Failure {
	var history sched.History
	r.scratch = r.events(r.scratch[:0])
	if failure := r.replay(&history, r.scratch); failure != nil {
		return failure
	}
	symptom, wrong := WrongResult, history.Finished().With().Summary()
	// Calls would spin for ever on a seqlock that has been left odd.
	if o := r.objects[0]; o.Kind() == program.KindSeq {
		wrong = history.AtRest(o, r.subject.Word(o)).With().Summary()
	}
	if wrong == "" {
		r.run(r.end, len(r.calls))
		r.scratch = r.events(r.scratch[:0])
		history = sched.History{}
		if failure := r.replay(&history, r.scratch); failure != nil {
			return failure
		}
		if fault := r.subject.Fault(); fault != "" {
			symptom, wrong = Panic, fault
		}
	}
	if wrong == "" {
		return nil
	}
	return &Failure{Symptom: symptom, Summary: wrong, Trace: r.trace(r.scratch) + r.words()}
}

// pending returns the calls that have begun and not ended.
func pending(events []event) (calls []event) {
	for _, e := range events {
		switch e.phase {
		case begins:
			calls = append(calls, e)
		case returns, panics:
			calls = slices.DeleteFunc(calls, func(begun event) bool { return begun.t == e.t })
		}
	}
	return calls
}

// waiting returns how many threads are in a call, or 0 if another still has calls
// to make. brief says that one of the calls should time out soon.
func (h *heat) waiting(events []event) (n int, brief bool) {
	calls := pending(events)
	for t, r := range h.runners {
		if r.owes.Load() && !slices.ContainsFunc(calls, func(e event) bool { return e.t == t }) {
			return 0, false
		}
	}
	return len(calls), slices.ContainsFunc(calls, func(e event) bool { return isBrief(*e.call) })
}

// stuck describes a round that will never end. A promise that was broken earlier in
// it is the likelier cause.
func (h *heat) stuck(events []event, running bool) *Failure {
	failure := h.broken(events)
	if failure == nil {
		var calls []string
		for _, e := range pending(events) {
			calls = append(calls, fmt.Sprintf("t%d in %v", e.t+1, e.call))
		}
		who := cmp.Or(strings.Join(calls, " and "), "a factory or Bits")
		failure = &Failure{Symptom: LostWakeUp, Summary: "nobody is left to wake " + who, Trace: h.trace(events)}
		if running {
			failure.Symptom, failure.Summary = Hang, fmt.Sprintf("after %v, %s has neither returned nor gone to sleep", h.opts.Watchdog, who)
		}
	}
	failure.Running = running
	return failure
}

func (h *heat) words() string {
	var words []string
	for _, o := range h.objects {
		words = append(words, fmt.Sprintf("%v=%d", o, h.subject.Word(o)))
	}
	return "\nat the end: " + strings.Join(words, " ")
}

// trace has a line for each event. A call that nothing overlapped has only one.
func (h *heat) trace(events []event) string {
	var lines []string
	for i := 0; i < len(events); i++ {
		e := events[i]
		if e.phase == begins && i+1 < len(events) && events[i+1].t == e.t && events[i+1].phase == returns {
			i++
			lines = append(lines, fmt.Sprintf("t%d %v%s", e.t+1, e.call, events[i].outcome()))
			continue
		}
		what := [...]string{"begins", "enters its function", "leaves its function", "returns" + e.outcome(), "panics"}[e.phase]
		lines = append(lines, fmt.Sprintf("t%d %v %s", e.t+1, e.call, what))
	}
	return strings.Join(lines, "\n")
}

func (e event) outcome() string {
	if !e.call.Op.HasResult() && e.result == program.OK {
		return ""
	}
	return " = " + e.call.Describe(e.result)
}
