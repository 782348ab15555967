// Package outsider is a port of CPython's locks as someone outside this project
// would write one: four-byte words under sync/atomic, a sync.Mutex for each
// bucket, and channels and timers to sleep on. It knows nothing of pysync, which
// only its test imports. It is meant to be sound; pysync's tests break copies of it.
package outsider

import (
	"sync/atomic"
	"time"
	"unsafe"

	"example.com/outsider/parking"
)

// The low bits of every state word.
const (
	held   = 1
	parked = 2
)

// Forever is the timeout of a wait that has none.
const Forever time.Duration = -1

// sleep parks on word while it holds want. A thread that is given lets go of its
// critical sections meanwhile.
func sleep(t *Thread, word *atomic.Uint32, want uint32, timeout time.Duration, token any) parking.Result {
	unchanged := func() bool { return word.Load() == want }
	if t != nil && !t.suspended {
		t.Suspend()
		defer t.Resume()
	}
	return parking.Park(unsafe.Pointer(word), unchanged, timeout, token)
}
