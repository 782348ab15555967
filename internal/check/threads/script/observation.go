package script

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/threads/port"
)

// An observation is what could be seen after a call, once all was at rest.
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

// A change is an object's new state word.
type change struct {
	object program.Object
	word   uint64
}

const (
	panics    = "panics"
	rawWaiter = "waiter+"
)

func (c change) String() string {
	if c.object == program.Raw && c.word&program.RawWaiters != 0 {
		return fmt.Sprintf("RAW=%s%d", rawWaiter, c.word&locked)
	}
	return fmt.Sprintf("%s=%d", layout.NameOf(c.object), c.word)
}

// done is the result of what is no call of the port's.
var done = result{text: "ok"}

func resultOf(op program.Op, value int64) result {
	r := result{text: program.Call{Op: op}.Describe(value), op: op, value: value}
	switch value {
	case port.Nonsense:
		r.text = "a value that it was never given"
	case port.NoCallback:
		r.text = "no callback"
	}
	return r
}

func (o *observation) add(r result) {
	o.returned = append(o.returned, r)
	slices.SortFunc(o.returned, func(a, b result) int { return a.thread - b.thread })
}

// of returns a thread's result, which has no text if the thread has not returned.
func (o *observation) of(thread int) result {
	i := slices.IndexFunc(o.returned, func(r result) bool { return r.thread == thread })
	if i >= 0 {
		return o.returned[i]
	}
	return result{}
}

func (o *observation) sameCalls(p *observation) bool {
	return o.complaint == p.complaint && o.hang == nil && p.hang == nil &&
		slices.EqualFunc(o.returned, p.returned, func(a, b result) bool {
			return a.thread == b.thread && a.text == b.text
		})
}

func (o *observation) anyPanic() bool {
	return slices.ContainsFunc(o.returned, func(r result) bool { return r.panicked })
}

// show words o after a call of that thread's: its result or "waits", the other calls that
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
			calls = append(calls, fmt.Sprintf("t%d %s", r.thread+1, r.text))
		}
	}
	if o.complaint != "" {
		calls = append(calls, o.complaint)
	}
	for _, c := range o.changed {
		words += " " + c.String()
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
			r.thread, r.text = int(call[0]-'1'), call[1:]
		}
		r.panicked = r.text == panics
		if r.text != "waits" {
			o.add(r)
		}
	}
	for word := range strings.FieldsSeq(words) {
		name, value, _ := strings.Cut(word, "=")
		value, waiter := strings.CutPrefix(value, rawWaiter)
		bits, _ := strconv.ParseUint(value, 10, 64) // a test reads every script back
		if waiter {
			bits |= program.RawWaiters
		}
		o.changed = append(o.changed, change{objectNamed(name), bits})
	}
	return o
}
