package gate

import (
	"sync/atomic"
)

// A Limit counts something of which there may be only so many.
type Limit struct {
	Max int32
	atomic.Int32
}

// Take adds one to the count, unless that has reached Max.
func (l *Limit) Take() bool {
	for n := l.Load(); n < l.Max; n = l.Load() {
		if l.CompareAndSwap(n, n+1) {
			return true
		}
	}
	return false
}

// Give undoes a Take.
func (l *Limit) Give() { l.Add(-1) }

var (
	// Threads are the calls that may block in C for as long as they like.
	Threads = Limit{Max: 384}
	// lent are those that may do so for a time slice.
	lent = Limit{Max: 64}
)
