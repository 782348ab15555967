// Package rest counts sleeping threads, so that the suite can tell when an
// implementation has come to rest without guessing how long that takes.
//
// Each count is true of one instant, and leaves out a thread that has been woken
// but has not run yet.
package rest

import (
	"bytes"
	"runtime"
)

// sleeps are the states in which only another goroutine, or a timeout, can wake
// a goroutine. The runtime's own waits, such as for the collector, are not.
var sleeps = [...]string{"chan ", "select", "sync."}

// A Dump counts goroutines in the runtime's dump of them, for which it stops the
// world. The zero value is ready.
type Dump struct{ buffer []byte }

// Sleepers returns how many sleeping goroutines have the function busy on their
// stack, but not the function idle.
func (d *Dump) Sleepers(busy, idle string) (n int) {
	size := runtime.Stack(d.buffer, true)
	for size == len(d.buffer) {
		d.buffer = make([]byte, max(2*size, 64<<10))
		size = runtime.Stack(d.buffer, true)
	}
	for stack := range bytes.SplitSeq(d.buffer[:size], []byte("\n\n")) {
		if !bytes.Contains(stack, []byte(busy+"(")) || idle != "" && bytes.Contains(stack, []byte(idle+"(")) {
			continue
		}
		_, state, _ := bytes.Cut(stack, []byte("["))
		for _, sleep := range sleeps {
			if bytes.HasPrefix(state, []byte(sleep)) {
				n++
			}
		}
	}
	return n
}
