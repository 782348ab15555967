package script

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/pure"
)

// An observation is what could be seen after a step, once all was at rest.
type observation struct {
	returned  []result // by thread
	changed   []change
	complaint string // of C's
	hang      error  // it never came to rest
	unknown   bool   // C does not come this way, so there is nothing to show
}

// A result is how a thread's call ended. In a script, it has no op and no value.
type result struct {
	thread   int
	text     string
	panicked bool
	op       program.Op
	value    int64
}

type change struct {
	cell
	bits uint64
}

// Results of steps that are no call, or that panic as they should.
var (
	done     = result{text: "ok"}
	panicked = result{text: "panics", panicked: true}
)

// resultOf words what a call returned, as the scripts and a Row have it.
func resultOf(op program.Op, value int64) result {
	r := result{text: done.text, op: op, value: value}
	switch {
	case op == program.LockTimed, op == program.RecursiveLockTimed:
		r.text = pure.LockStatus(value).String()
	case value == port.Nonsense:
		r.text = "a value that it was never given"
	case op == program.BeginRead:
		r.text = strconv.FormatInt(value, 10)
	case op == program.Park:
		r.text = port.ParkStatuses[value].String()
	case op == program.Unpark && value == port.NoCallback:
		r.text = "no callback"
	case op == program.Unpark && value>>1 == 0:
		r.text = fmt.Sprintf("(<nil>, %t)", value&1 != 0)
	case op == program.Unpark:
		r.text = fmt.Sprintf("(t%d, %t)", value>>1-1, value&1 != 0)
	case op == program.Do:
		r.text = [...]string{port.ErrAttempt.Error(), "nil"}[value]
	case op.Cancellable():
		r.text = [...]string{context.Canceled.Error(), "<nil>"}[value]
	case op.HasResult():
		r.text = strconv.FormatBool(value == program.OK)
	}
	return r
}

// of returns a thread's result, which has no text if the thread has not returned.
func (o *observation) of(thread int) result {
	if i := slices.IndexFunc(o.returned, func(r result) bool { return r.thread == thread }); i >= 0 {
		return o.returned[i]
	}
	return result{}
}

func (o *observation) sameCalls(p *observation) bool {
	return o.complaint == p.complaint && o.hang == nil && p.hang == nil &&
		slices.EqualFunc(o.returned, p.returned, func(a, b result) bool { return a.thread == b.thread && a.text == b.text })
}

func (o *observation) anyPanic() bool {
	return slices.ContainsFunc(o.returned, func(r result) bool { return r.panicked })
}

// show words o after a step of that thread's: its result or "waits", the other calls that
// returned, and after a bar the state words that changed.
func (o *observation) show(thread int) string {
	if o.hang != nil {
		return o.hang.Error()
	}
	if o.unknown {
		return "(its promises)"
	}
	calls, words := []string{"waits"}, ""
	for _, r := range o.returned {
		if r.thread == thread {
			calls[0] = r.text
		} else {
			calls = append(calls, fmt.Sprintf("t%d %s", r.thread, r.text))
		}
	}
	if o.complaint != "" {
		calls = append(calls, o.complaint)
	}
	for _, c := range o.changed {
		words += " " + c.show(c.bits)
	}
	return strings.TrimSuffix(strings.Join(calls, ", ")+" |"+words, " |")
}

var otherThread = regexp.MustCompile(`, t(\d) `)

// parseObservation is the inverse of show, for the suite's own scripts.
func parseObservation(text string, thread int) (o observation) {
	calls, words, _ := strings.Cut(strings.TrimSpace(text), " | ")
	for i, call := range strings.Split(otherThread.ReplaceAllString(calls, "\n$1"), "\n") {
		r := result{thread: thread, text: call}
		if i > 0 {
			r.thread, r.text = int(call[0]-'0'), call[1:]
		}
		if r.panicked = r.text == panicked.text; r.text != "waits" {
			o.returned = append(o.returned, r)
		}
	}
	slices.SortFunc(o.returned, func(a, b result) int { return a.thread - b.thread })
	for word := range strings.FieldsSeq(words) {
		name, value, _ := strings.Cut(word, "=")
		value, waiter := strings.CutPrefix(value, rawWaiter)
		bits, _ := strconv.ParseUint(value, 10, 64) // a test reads every script back
		if waiter {
			bits |= program.RawWaiters
		}
		o.changed = append(o.changed, change{cellOf(objectNamed(name)), bits})
	}
	return o
}
