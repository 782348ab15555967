package pure

import (
	"context"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/line"
	"github.com/pysync/pysync/internal/core/seam"
)

// This file is what the locks add to C's steps: delays, by way of package line.

// A goroutine parks and wakes in about a microsecond, so these are short.
var (
	// An overtaken waiter is soon handed a mutex, so a release need not wait for one.
	mutexPolicy = line.Policy{Hammer: time.Microsecond, Mark: 16 * time.Microsecond, Patience: 50 * time.Microsecond, Watch: 20 * time.Microsecond, PerMember: time.Microsecond}

	// Readers pass a lock between processors without ever losing it, so its losses are further apart.
	rwPolicy = line.Policy{Hammer: 32 * time.Microsecond, Mark: 5 * time.Microsecond, Patience: 20 * time.Microsecond, Watch: 20 * time.Microsecond, PerMember: time.Microsecond, Courtesy: 5 * time.Millisecond}

	// A waiter that wakes must resume its sections, which the releaser may be holding.
	rwInSectionPolicy = line.Policy{Mark: 5 * time.Microsecond, Patience: 20 * time.Microsecond, Watch: 20 * time.Microsecond, PerMember: time.Microsecond, Courtesy: 20 * time.Microsecond}
)

// released follows a release that found the parked bit set.
func released(lock unsafe.Pointer) {
	if seam.Extras {
		line.Released(lock, nil)
	}
}

// attempt is one round of acquire's loop, up to where it would park.
func (m *Mutex) attempt(mark bool) bool {
	v := seam.Load8(&m.bits)
	for ok := false; v&locked == 0; {
		if v, ok = m.take(v); ok {
			return true
		}
	}
	if mark && v&parked == 0 {
		seam.CAS8(&m.bits, v, v|parked)
	}
	return false
}

func (m *Mutex) free() bool { return m.Bits()&locked == 0 }

// soonFree follows a loss. One that is over already says little about the lock, and is not noted.
func (m *Mutex) soonFree() bool {
	return m.Bits() == 0 || line.SoonFree(unsafe.Pointer(m), &mutexPolicy, m.free)
}

// An rwWaiter is one call that locks an RWMutex.
type rwWaiter struct {
	rw       *RWMutex
	ctx      context.Context
	thread   *Thread
	kind     hang.Kind
	barredBy uintptr // the bits that keep it out

	spell hang.Spell
	place *line.Place // nil until it has had to wait
	due   bool        // the line has sent it on to park
}

// wouldOvertake reports whether a writer that finds the lock free, as v, should
// line up all the same: the parked bit says that it is another writer's turn.
func (w *rwWaiter) wouldOvertake(v uintptr) bool { return seam.Extras && v == parked && w.place == nil }

// block waits until the word may have moved on from *v, and refreshes *v. It
// returns false if the context ended the wait.
func (w *rwWaiter) block(v *uintptr) (ok bool) {
	if w.place == nil && line.SoonFree(unsafe.Pointer(w.rw), &rwPolicy, w.free) {
		*v = seam.Load(&w.rw.bits)
		return true
	}
	w.spell.Wait(w.kind, unsafe.Pointer(w.rw), func() { ok = w.sleep(v) })
	return ok
}

func (w *rwWaiter) sleep(v *uintptr) bool {
	switch {
	case !seam.Extras:
		return w.rw.park(w.ctx, w.thread, v)
	case w.place == nil && w.thread != nil && w.thread.top != nil:
		w.place = line.Join(unsafe.Pointer(w.rw), &rwInSectionPolicy)
	case w.place == nil:
		w.place = line.Join(unsafe.Pointer(w.rw), &rwPolicy)
	case w.due:
		w.place.Park()
		if !w.rw.park(w.ctx, w.thread, v) {
			return false
		}
		w.place.Unpark()
		// Readers that wake together may all go in. Writers take turns.
		if w.due = false; w.barredBy&parked != 0 && *v&w.barredBy == 0 {
			return true
		}
	}
	outcome := w.place.Wait(w.admitted, forever, w.ctx.Done())
	w.due = outcome == line.Due
	*v = seam.Load(&w.rw.bits)
	return outcome != line.GaveUp
}

func (w *rwWaiter) free() bool { return w.rw.Bits()&(w.barredBy|parked) == 0 }

// admitted reports whether the word would let w in. If not, it may set the parked bit.
func (w *rwWaiter) admitted(mark bool) bool {
	v := seam.Load(&w.rw.bits)
	if v&w.barredBy == 0 {
		return true
	}
	if mark && v&parked == 0 {
		seam.CAS(&w.rw.bits, v, v|parked)
	}
	return false
}
