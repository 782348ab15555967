package rounds

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
)

// An Event is a moment in a call.
type Event struct {
	Thread int
	Call   *program.Call
	Phase  Phase
	Result int64
	Text   any    // what it panics with, or the Remark
	ticket uint64 // its place among the events of all threads
}

// A Phase is a kind of Event.
type Phase uint8

// The phases. The body is that of a once function.
const (
	Begins Phase = iota
	BodyStarts
	BodyEnds
	Returns
	Panics
	Remark // nothing that is judged
)

// A Log has the events of one round, in the order in which they happened.
type Log []Event

// Broken returns the first promise that l breaks, or nil.
func (l Log) Broken() *Failure { return l.replay(new(sched.History)) }

func (l Log) replay(history *sched.History) *Failure {
	for i, e := range l {
		var wrong fault.Fault
		switch e.Phase {
		case Begins:
			history.Began(e.Thread, e.Call)
		case BodyStarts:
			wrong.Kind = history.BodyStarts(e.Thread, e.Call)
		case BodyEnds:
			history.BodyEnds(e.Call)
		case Returns:
			wrong = history.Returned(e.Thread, e.Call, e.Result)
		case Panics:
			return &Failure{
				Symptom: verdict.Panic, Summary: fmt.Sprintf("%v panics: %v", e.Call, e.Text), Trace: l[:i+1].String(),
			}
		}
		if wrong.Kind != fault.None {
			symptom := verdict.WrongResult
			if wrong.Promise() == fault.Exclusion {
				symptom = verdict.Exclusion
			}
			return &Failure{Symptom: symptom, Summary: wrong.Summary(), Trace: l[:i+1].String()}
		}
	}
	return nil
}

// Judge checks a round that every thread has finished. after makes the calls of
// Race.After, and returns the log with them. word returns an object's state word.
func (l Log) Judge(s *port.Side, objects []program.Object, word func(program.Object) uint64,
	after func() Log) *Failure {
	var history sched.History
	failure := l.replay(&history)
	if failure != nil {
		return failure
	}
	wrong := history.Finished()
	// Calls would spin for ever on a seqlock that has been left odd.
	o := objects[0]
	if o.Kind() == program.KindSeq {
		wrong = history.AtRest(o, word(o))
	}
	symptom, summary := verdict.WrongResult, wrong.With().Summary()
	if wrong == fault.None {
		l = after()
		failure := l.Broken()
		if failure != nil {
			return failure
		}
		symptom, summary = verdict.Panic, s.NewComplaint()
		if summary == "" {
			return nil
		}
	}
	trace := l.String() + "\nat the end:"
	for _, o := range objects {
		trace += fmt.Sprintf(" %v=%d", o, word(o))
	}
	return &Failure{Symptom: symptom, Summary: summary, Trace: trace}
}

// pending returns the calls that have begun and not ended.
func (l Log) pending() (calls Log) {
	for _, e := range l {
		switch e.Phase {
		case Begins:
			calls = append(calls, e)
		case Returns, Panics:
			calls = slices.DeleteFunc(calls, func(begun Event) bool { return begun.Thread == e.Thread })
		}
	}
	return calls
}

// Stuck describes a round that will never end. Its threads sleep, unless ranFor says how
// long one has run. A promise that was broken earlier in it is the likelier cause.
func (l Log) Stuck(ranFor string) *Failure {
	failure := l.Broken()
	if failure == nil {
		var calls []string
		for _, e := range l.pending() {
			calls = append(calls, fmt.Sprintf("t%d in %v", e.Thread+1, e.Call))
		}
		who := cmp.Or(strings.Join(calls, " and "), "a factory or Bits")
		failure = &Failure{Symptom: verdict.LostWakeUp, Summary: "nobody is left to wake " + who, Trace: l.String()}
		if ranFor != "" {
			failure.Symptom, failure.Summary = verdict.Hang,
				fmt.Sprintf("after %s, %s has neither returned nor gone to sleep", ranFor, who)
		}
	}
	failure.Running = ranFor != ""
	return failure
}

// String has a line for each event. A call that nothing overlapped has only one.
func (l Log) String() string {
	var lines []string
	for i := 0; i < len(l); i++ {
		e := l[i]
		what := [...]string{" begins", " enters its function", " leaves its function", " returns" + e.outcome(),
			" panics", fmt.Sprint(" ", e.Text)}[e.Phase]
		if e.Phase == Begins && i+1 < len(l) && l[i+1].Thread == e.Thread && l[i+1].Phase == Returns {
			i++
			what = l[i].outcome()
		}
		lines = append(lines, fmt.Sprintf("t%d %v%s", e.Thread+1, e.Call, what))
	}
	return strings.Join(lines, "\n")
}

func (e Event) outcome() string {
	if !e.Call.Op.HasResult() && e.Result == program.OK {
		return ""
	}
	return " = " + e.Call.Describe(e.Result)
}
