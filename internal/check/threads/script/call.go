package script

import (
	"fmt"
	"strings"
	"time"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
)

// A call is one of package program's, as one thread makes it.
type call struct {
	program.Call
	thread   int // from 0, and shown from 1
	manner   manner
	attached bool // the threads have thread states
	// later holds the call back until every waiter is owed a hand-off.
	later bool
	// needsSecond says, of a pending call, that it needs another mutex after it wakes.
	needsSecond bool
}

// A manner is an unusual way to make a call. It is written in front of it.
type manner string

const (
	// misuse is a call that must panic: one that is not allowed now, or whose callback panics.
	misuse manner = "!"
	// cancels makes no call, and cancels the context of one that another thread has made.
	cancels manner = "cancels "
	// afterUnlock unlocks the mutex first, and leaves a waiter no time to wake.
	afterUnlock manner = "unlocks, then "
)

// noticeable is the longest timeout that is left to pass, and the shortest that is checked to pass in full.
const noticeable = 20 * time.Millisecond

func (c call) String() string {
	text := layout.Show(&c.Call)
	if c.Op == program.BeginDo { // how its function ends is not known yet
		text = "Do(" + layout.NameOf(c.On) + ")"
	}
	return fmt.Sprintf("t%d %s%s", c.thread+1, c.manner, text)
}

// parseCall reads a call in one of the suite's own scripts, such as "t1 LockTimed A 50us detach".
// A Park expects its word's value unless it is "stale".
func parseCall(text string) (c call) {
	thread, text, _ := strings.Cut(strings.TrimSpace(text), " ")
	c.thread = int(thread[1] - '1')
	for _, m := range []manner{misuse, cancels, afterUnlock} {
		rest, ok := strings.CutPrefix(text, string(m))
		if ok {
			c.manner, text = m, rest
		}
	}
	words := strings.Fields(text)
	for c.Op.String() != words[0] {
		c.Op++
	}
	if c.Op.Timed() {
		c.Timeout = program.Forever
	}
	for _, word := range words[1:] {
		timeout, err := time.ParseDuration(word)
		switch {
		case err == nil:
			c.Timeout = timeout
		case word == "detach":
			c.Flags = program.Detaching
		case word == "succeeds", word == "stale":
			c.Value = 1
		case word == "fails":
			c.Value = 0
		case c.On == program.None:
			c.On = objectNamed(word)
		default:
			c.With = objectNamed(word)
		}
	}
	if c.Op == program.Park {
		c.Value = int64(layout.DeclOf(c.On).Initial) ^ c.Value<<(8*c.On.Size()-1)
	}
	return c
}

// optional has the calls that a port may lack although it has their kind of lock.
var optional = map[program.Op]port.Features{
	program.LockTimed: port.TimedLock, program.TryLock: port.TryLock, program.WLockContext: port.Cancel,
	program.TryUnlock: port.Probes, program.IsLocked: port.Probes,
	program.Begin: port.Sections, program.Begin2: port.Sections,
	program.RecursiveLockTimed: port.RecursiveCalls,
}

func (c call) needs() port.Features {
	needs := port.FeatureOf(c.On) | optional[c.Op]
	if c.manner == misuse {
		needs |= port.Guards
	}
	return needs
}

// isBrief reports whether c may sleep, but not for long.
func (c call) isBrief() bool { return c.Op.Timed() && 0 <= c.Timeout && c.Timeout <= noticeable }

// waits reports whether c may sleep until another call ends that, or commits its thread to one that may.
func (c call) waits() bool {
	return c.Op.MayWait() && !c.isBrief() && c.manner != cancels || c.Op == program.BeginDo || c.Op == program.Detach
}

// lock returns the kind of lock that c is about.
func (c call) lock() verdict.Lock {
	if c.attached && c.waits() {
		return verdict.Section
	}
	return lockOf(c.On)
}
