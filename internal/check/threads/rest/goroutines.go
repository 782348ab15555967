// Package rest counts sleeping threads, so that the suite can tell when an
// implementation has come to rest without guessing how long that takes.
//
// Each count is true of one instant, and leaves out a thread that has been woken
// but has not run yet.
package rest

import (
	"bytes"
	"fmt"
	"reflect"
	"runtime"
	"slices"
	"strings"
)

// A Dump counts goroutines in the runtime's dump of them, for which it stops the
// world. The zero value is ready.
type Dump struct {
	buffer []byte
	// sleepSites has the lines that are known to put a goroutine to sleep by
	// a call straight into the runtime, as "file:line".
	sleepSites []string
}

// FrameOf returns the name by which a dump shows the function fn.
func FrameOf(fn any) string { return runtime.FuncForPC(reflect.ValueOf(fn).Pointer()).Name() }

// A goroutine is one that is neither running nor ready to.
type goroutine struct{ id, state, site string }

func (g goroutine) is(states ...string) bool {
	return slices.ContainsFunc(states, func(state string) bool { return strings.HasPrefix(g.state, state) })
}

// Sleepers returns how many sleeping goroutines have the function busy on their
// stack, but not the function idle. One sleeps if only another goroutine, or a
// timeout, can wake it. A wait for the collector is no sleep, and nor is time.Sleep.
func (d *Dump) Sleepers(busy, idle string) (n int) {
	blocked, outside := d.blocked(busy, idle), 0
	for _, g := range blocked {
		switch {
		case g.is("chan ", "select", "sync."):
			n++
		case g.is("syscall", "IO wait", "coroutine"):
			outside++
		case d.isSleepSite(g.site):
			n++
		}
	}
	// The dump does not show whether the kernel is about to wake those.
	if outside > 0 && othersSleep() && slices.Equal(blocked, d.blocked(busy, idle)) {
		n += outside
	}
	return n
}

func (d *Dump) blocked(busy, idle string) (all []goroutine) {
	size := runtime.Stack(d.buffer, true)
	for size == len(d.buffer) {
		d.buffer = make([]byte, max(2*size, 64<<10))
		size = runtime.Stack(d.buffer, true)
	}
	for stack := range bytes.SplitSeq(d.buffer[:size], []byte("\n\n")) {
		if !bytes.Contains(stack, []byte(busy+"(")) || idle != "" && bytes.Contains(stack, []byte(idle+"(")) {
			continue
		}
		lines := strings.SplitN(string(stack), "\n", 4) // the heading, and the latest function and its line
		var g goroutine
		g.id, g.state, _ = strings.Cut(lines[0], "[")
		g.site, _, _ = strings.Cut(strings.TrimSpace(lines[2]), " +0x")
		if !g.is("running", "runnable") {
			all = append(all, g)
		}
	}
	return all
}

// parking has the runtime's frames in a sleep that a port has asked for, by linkname, through gopark or sync's
// semaphore.
var parking = []string{"runtime.gopark", "runtime.goparkunlock", "runtime.semacquire1"}

// isSleepSite tells a port's own use of those from the runtime's, as when an allocation waits
// to start the collector. The dump hides the runtime's frames, but a profile has them.
func (d *Dump) isSleepSite(site string) bool {
	if slices.Contains(d.sleepSites, site) {
		return true
	}
	var records []runtime.StackRecord
	n, complete := 0, false
	for !complete {
		records = make([]runtime.StackRecord, max(n, runtime.NumGoroutine())+8)
		n, complete = runtime.GoroutineProfile(records)
	}
	for _, record := range records[:n] {
		frames, parked := runtime.CallersFrames(record.Stack()), false
		frame, _ := frames.Next()
		for ; slices.Contains(parking, frame.Function); frame, _ = frames.Next() {
			parked = true
		}
		if parked && frame.Function != "time.Sleep" && site == fmt.Sprintf("%s:%d", frame.File, frame.Line) {
			d.sleepSites = append(d.sleepSites, site)
			return true
		}
	}
	return false
}
