package sched

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pysync/pysync/internal/check/common/program"
)

// This file puts actions and states into words.

func (r *run) describeNext(v *view, t int, act *action) string {
	if act.yields > 0 {
		return describeYields(act.yields) + ", then " + r.describe(v, t, act)
	}
	return r.describe(v, t, act)
}

func describeYields(n uint64) string {
	if n == 1 {
		return "yields"
	}
	return fmt.Sprintf("yields %d times", n)
}

// stepWords has formats for the steps on a word. Their arguments are the word, A and B as its values,
// and A as a number and as bits. The rest have none.
var stepWords = [...]string{
	Load: "loads %[1]s", Store: "stores %[2]s in %[1]s", Swap: "swaps %[2]s into %[1]s",
	CAS: "tries CAS %[1]s %[2]s→%[3]s",
	Add: "adds %[4]d to %[1]s", And: "ANDs %#[5]x into %[1]s", Or: "ORs %#[5]x into %[1]s",

	Body: "runs the once function", Clock: "reads the clock", Signals: "runs signal handlers",
	Poll: "checks its context",
}

func (r *run) describe(v *view, t int, act *action) string {
	o := program.Object(act.target)
	switch act.kind {
	case Load, Store, Swap, CAS, Add, And, Or:
		if act.kind == Load && act.size == 0 {
			return "looks at the line"
		}
		return fmt.Sprintf(stepWords[act.kind], r.describeWord(act), describeValue(o, act.a), describeValue(o, act.b),
			int64(act.a), act.a)
	case Take:
		return fmt.Sprintf("takes bucket %d", act.target)
	case Release:
		return fmt.Sprintf("releases bucket %d, %d queued", act.target, act.a)
	case Sleep:
		text := "sleeps on " + describeSemaphore(act.target)
		if int64(act.a) >= 0 {
			text += " until " + describeTime(int64(act.a))
		}
		if act.size == RealTime {
			text += " by the real-time clock"
		}
		return text
	case Post:
		return "posts to " + describeSemaphore(act.target)
	case Runtime:
		return runtimeWords[act.a]
	case Body, Clock, Signals, Poll:
		return stepWords[act.kind]
	case Return:
		return "returns " + r.threads[t].call.Describe(int64(act.a))
	}
	return "aborts: " + v.side.Reason(v.stops[t])
}

// describeFound ends the words of act, a step that reads, given what it finds.
func describeFound(act *action, found uint64) string {
	finds := "finds " + describeValue(program.Object(act.target), found)
	switch {
	case act.kind != CAS:
		return ": " + finds
	case found != act.a:
		return ": fails, " + finds
	}
	return ": succeeds"
}

func (r *run) describeWord(act *action) string {
	o := program.Object(act.target)
	if act.offset == 0 && uintptr(act.size) == o.Size() {
		return r.program.NameOf(o)
	}
	return fmt.Sprintf("%s[%d:%d]", r.program.NameOf(o), act.offset, act.offset+act.size)
}

func describeValue(o program.Object, v uint64) string {
	switch {
	case o.Kind() == program.KindRaw && v >= rawWaiterUnit*(program.MaxThreads+1):
		return fmt.Sprintf("&unknown|%d", v%rawWaiterUnit)
	case o.Kind() == program.KindRaw && v >= rawWaiterUnit:
		return fmt.Sprintf("&T%d|%d", v/rawWaiterUnit, v%rawWaiterUnit)
	case o == program.None && v == large:
		return "a large value"
	}
	return program.FormatWord(v)
}

func (r *run) describeState(o program.Object, s state) string {
	if o.Kind() == program.KindRecursive {
		return fmt.Sprintf("%s=%d/owner %d/level %d", r.program.NameOf(o), s.word, s.owner, s.level)
	}
	return r.program.NameOf(o) + "=" + describeValue(o, s.word)
}

func describeSemaphore(name uint32) string {
	switch {
	case name == unknownSemaphore:
		return "an unknown semaphore"
	case name%maxOpen == 0:
		return fmt.Sprintf("sem T%d", name/maxOpen+1)
	}
	return fmt.Sprintf("sem T%d.%d", name/maxOpen+1, name%maxOpen+1)
}

func describeTime(t int64) string {
	if t >= endOfTime {
		return "the end of time"
	} else if t < epoch {
		return "a time long past"
	}
	return "t=" + time.Duration(t-epoch).String()
}

// describeWaits says what each thread waits for once none can go on, and so names a deadlock's cycle.
func (r *run) describeWaits() string {
	var waits []string
	for t := range r.program.Threads {
		if !r.busy(t) {
			continue
		}
		u, what := r.blocker(t)
		if u < 0 {
			u, what = r.lockBlocker(t)
		}
		if u >= 0 {
			what = fmt.Sprintf(what, u+1)
		}
		if u >= 0 && r.vanished[u] != nil {
			what += fmt.Sprintf(", but the fork has ended T%d", u+1)
		}
		waits = append(waits, fmt.Sprintf("T%d waits for %s", t+1, what))
	}
	return strings.Join(waits, "; ")
}

// lockBlocker is blocker for a thread that waits for a lock. what has no verb to fill in if u is -1.
func (r *run) lockBlocker(t int) (u int, what string) {
	lock := r.first.awaited[t]
	name := r.program.NameOf(lock)
	writes := func(t int) bool {
		c := r.lastingCall(t)
		return c != nil && c.On == lock && r.threads[t].stepped &&
			(c.Op == program.WLock || c.Op == program.WLockContext)
	}
	// Other readers do not keep a reader out, but a writer that waits for them does.
	for u := range r.program.Threads {
		if writes(u) && !writes(t) && r.monitor.owner[lock] == 0 {
			return u, name + ", which T%d waits to write"
		}
	}
	u = r.holderOf(lock)
	if u >= 0 {
		name += ", which T%d holds"
	}
	return u, name
}

// holderOf returns a thread that holds lock, or -1.
func (r *run) holderOf(lock program.Object) int {
	holder := int(r.monitor.owner[lock]) - 1
	for t := 0; t < len(r.program.Threads) && holder < 0; t++ {
		th, c, stack := &r.threads[t], r.lastingCall(t), &r.monitor.sections[t]
		// The monitor knows only of calls that have returned. One that has not may have been handed the lock.
		asked := c != nil && th.stepped && (c.On == lock || c.With == lock)
		inSection := slices.Contains(stack.mutexes[stack.depth][:], lock) && r.isAttached(t)
		waits := r.first.awaited[t] == lock && th.at.kind != Runtime
		if r.monitor.readers[lock]>>t&1 != 0 || lock.Kind() == program.KindMutex && (asked || inSection) && !waits {
			holder = t
		}
	}
	return holder
}

// describeGIL says who holds it, and who waits for it.
func (r *run) describeGIL() string {
	holder, waiting := "free", ""
	for t := range r.program.Threads {
		if r.isAttached(t) {
			holder = fmt.Sprint("T", t+1)
		} else if r.attaches(t) {
			waiting += fmt.Sprint(" T", t+1)
		}
	}
	if waiting != "" {
		holder += " (waiting:" + waiting + ")"
	}
	return "GIL=" + holder
}
