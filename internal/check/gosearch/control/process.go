// Package control runs the goroutines of rewritten Go code one at a time. It is
// what the stand-ins of package standin do in a process that searches schedules:
// each stops before its operation, and goes on when the scheduler says so.
//
// A whole process is under control or none of it is, because a stand-in has only the
// arguments of its original. Only one goroutine runs at a time, so the package needs no
// locks and always knows who is calling. The scheduler passes its Rules to Begin, and
// reads what has come of them from Observed.
package control

import (
	"flag"
	"os"
	"runtime"
	"slices"
	"sync/atomic"
)

// JobVariable names the environment variable that puts a process under control.
const JobVariable = "PYSYNC_SEARCH_JOB"

// Rules say how a schedule is run.
type Rules struct {
	// LongWaits makes a long timer like any other, and lets a wait last as long.
	LongWaits bool
	// Test says that the schedule is one of BeginTest.
	Test bool
}

// Observations are what the schedules have shown, beside the results of their calls.
type Observations struct {
	Panic     string // that has ended a goroutine which is none of the program's threads
	Race      string // the two accesses of the first data race
	LongWaits bool   // that rule would allow more schedules

	SetUpReadMap bool // a test has read a map of several keys before the first schedule
}

var (
	job      = takeJob()
	rules    Rules
	observed Observations

	operations atomic.Uint64
	unseen     atomic.Value // a []string that is never changed in place, so that a watchdog can read it

	ownThreads bool // the code locks goroutines to threads, which coroutines do not allow
	processors int  // what GOMAXPROCS was before the search made it 1, or 0
)

func takeJob() string {
	value := os.Getenv(JobVariable)
	_ = os.Unsetenv(JobVariable) // fails only on a bad name
	return value
}

// Job returns the value of JobVariable, which this process's children do not inherit.
func Job() string { return job }

// On reports whether this process is under control.
func On() bool { return job != "" }

// Observed returns the observations so far.
func Observed() Observations { return observed }

// NoteMapRead is told of each read of a map of several keys. Until the flags are parsed, no test is running.
func NoteMapRead() { observed.SetUpReadMap = observed.SetUpReadMap || schedules == 0 && flag.Parsed() }

// Operations counts those that have been made. Any goroutine may call it.
func Operations() uint64 { return operations.Load() }

// LocksThreads is called at the start by a package that uses runtime.LockOSThread.
func LocksThreads() { ownThreads = true }

// UseOneProcessor makes a switch between goroutines cheap.
func UseOneProcessor() { processors = runtime.GOMAXPROCS(1) }

// GOMAXPROCS is that of package runtime. The search has one processor, but code
// that spins only on several is not told.
func GOMAXPROCS(n int) int {
	if processors != 0 {
		return processors
	}
	return runtime.GOMAXPROCS(n)
}

// Unseen lists what goroutines have done that is not under control.
func Unseen() []string {
	list, _ := unseen.Load().([]string)
	return slices.Clip(list)
}

// NoteUnseen adds to Unseen.
func NoteUnseen(what string) {
	list := Unseen()
	if !slices.Contains(list, what) {
		unseen.Store(append(list, what))
	}
}

// Refuse is NoteUnseen, unless what is empty or the caller is only setting the test up.
func Refuse(what string) {
	if what != "" && current != driver && schedules > 0 {
		NoteUnseen(what)
	}
}

// RefuseFinalizer is called in place of setting a finalizer. One that the test sets
// before it makes any lock is taken to be none of the locks' business.
func RefuseFinalizer() {
	if schedules > 0 {
		NoteUnseen(site() + " sets a finalizer or a cleanup, which the collector runs outside the search. " +
			"Leave it out under a build tag, and pass -tags")
	}
}
