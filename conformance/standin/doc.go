// Package standin is what "pysync test" compiles a Go port against, in place of
// package sync, package sync/atomic, timers, channel operations and go statements.
//
// Do not import it. It is public only so that rewritten code in another module
// can, and it changes together with the command.
//
// Each name does what its original does. In a process that searches schedules, it
// first stops until the scheduler lets it go on.
package standin

import (
	"runtime"

	"github.com/pysync/pysync/internal/check/gosearch/control"
)

// Version changes whenever code that one command rewrote would not suit another
// version of this package.
const Version = 4

// Go is the go statement.
func Go(f func()) {
	if control.On() {
		control.Go(f)
	} else {
		go f()
	}
}

// Gosched is runtime.Gosched.
func Gosched() {
	if control.On() {
		control.Yield()
	} else {
		runtime.Gosched()
	}
}

// GOMAXPROCS is that of package runtime.
func GOMAXPROCS(n int) int { return control.GOMAXPROCS(n) }

// Refuse comes before a statement that calls what the search cannot control.
func Refuse(what string) { control.Refuse(what) }

// LocksThreads is called at the start by a package that uses runtime.LockOSThread.
func LocksThreads() { control.LocksThreads() }
