package seam

import "runtime"

// A lock that two processors pass back and forth costs more than the work that it
// usually guards, and a sleep costs more still. So a call whose shortcut fails
// keeps away from the word for a moment, and tries the shortcut again. A failed
// attempt changes nothing: to the lock, the call just began a little later.

// The pauses are in turns of an empty loop: about 2 and 4 µs.
const (
	firstPause = 6000
	pauses     = 2
)

var alone = runtime.GOMAXPROCS(0) == 1 || runtime.NumCPU() == 1

// A Backoff paces the attempts of one call. The zero value is ready.
type Backoff struct{ made uint }

// Pause waits and returns true, or returns false once the full path is due.
//
//go:noinline
func (b *Backoff) Pause() bool {
	if !Shortcuts || alone || b.made == pauses {
		return false
	}
	for range firstPause << b.made {
	}
	b.made++
	return true
}

// RetryLock repeats LockOr's attempt while the byte is 1, and reports whether
// it succeeded. With waiters parked there is nothing to gain.
func RetryLock(p *uint8) bool {
	for b := (Backoff{}); Peek8(p) <= 1 && b.Pause(); {
		if GuessFree(p) {
			return true
		}
	}
	return false
}
