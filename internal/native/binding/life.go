package binding

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// A Life decides who may enter an interpreter while it starts and stops, and knows
// who is inside. Every engine over one library shares one. The zero value lets in
// whoever finds the interpreter running.
type Life struct {
	// Entered, if not nil, is called on an attached thread before it runs any of the
	// caller's code. Its error is the caller's.
	Entered func() error

	orphans atomic.Bool // see unlockParked

	mu    sync.Mutex
	phase phase
	era   *era    // nil until someone enters
	late  bool    // a goroutine has come in since Finalizing
	main  uintptr // the state of a main thread that is ours
}

type phase uint8

const (
	open       phase = iota
	finalizing       // nobody new may Pin
	guestsOnly
	shut
)

// A role says how a stop treats one who is inside.
type role uint8

const (
	// A goroutine is the host's. Finalize is refused while one is inside.
	goroutine role = iota
	// A guest is a thread of Python's that has called into Go, or a short errand of
	// our own. Finalize goes ahead, and waits for it.
	guest
)

// An era is one run of the interpreter, from its start to its stop.
type era struct {
	over atomic.Bool // its thread states are no longer to be touched

	// Life.mu guards the rest.
	places   map[uintptr]*place // by PyThreadState
	inside   [2]int             // open visits, by role
	arriving int                // those of them whose thread state is still to be made
	pins     int                // open Pin calls of goroutines
}

// A place is an OS thread that is inside Attach or Pin. Only that thread uses it.
type place struct {
	era      *era
	role     role
	state    uintptr
	pinned   bool    // Pin made it
	visiting bool    // counted in era.inside
	thread   *Thread // from its first Attach on
}

// placeOf returns the place with a thread state, or nil.
func (l *Life) placeOf(state uintptr) *place {
	if state == 0 {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.era == nil {
		return nil
	}
	return l.era.places[state]
}

func (l *Life) admits(r role) bool {
	return l.phase < guestsOnly || l.phase == guestsOnly && r == guest
}

// arrive begins the first visit of the calling OS thread, which settle must follow.
func (l *Life) arrive(interp Interpreter, errand, pin bool) (*place, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	p := &place{visiting: true, pinned: pin}
	if own := interp.Own(); errand || own != 0 && own != l.main {
		p.role = guest
	}
	switch {
	case !l.admits(p.role) || pin && p.role == goroutine && l.phase != open || !interp.Running():
		return nil, ErrNotRunning
	case !takeBelow(&attachedInAll, MaxAttached):
		return nil, fmt.Errorf("%w: %d goroutines are already inside Attach or Pin", ErrTooManyThreads, MaxAttached)
	case l.era == nil:
		l.era = &era{places: map[uintptr]*place{}}
	}
	l.late = l.late || p.role == goroutine
	p.era = l.era
	p.era.inside[p.role]++
	p.era.arriving++
	return p, nil
}

// settle records the thread state that p now has, and whether it was taken for a guest in error.
func (l *Life) settle(p *place, state uintptr, noGuest bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if noGuest && l.phase == open {
		p.role = goroutine
		p.era.inside[guest]--
		p.era.inside[goroutine]++
	}
	if p.pinned && p.role == goroutine {
		p.era.pins++
	}
	p.state, p.era.places[state] = state, p
	p.era.arriving--
}

// An entry is what comes of an attempt at another visit.
type entry uint8

const (
	unknown  entry = iota // the thread has no place, and must arrive
	nested                // it is on a visit already
	admitted              // its visit has begun, and leave must follow
	refused
)

// reenter begins a later visit of the place with a thread state, if that is still allowed.
func (l *Life) reenter(state uintptr) (*place, entry) {
	if state == 0 {
		return nil, unknown
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	var p *place
	if l.era != nil {
		p = l.era.places[state]
	}
	switch {
	case p == nil:
		return nil, unknown
	case p.visiting:
		return p, nested
	case !l.admit(p):
		return p, refused
	}
	return p, admitted
}

// readmit is reenter for a known place that is not on a visit.
func (l *Life) readmit(p *place) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.admit(p)
}

func (l *Life) admit(p *place) bool {
	if p.visiting = l.admits(p.role) && p.era == l.era; p.visiting {
		p.era.inside[p.role]++
	}
	return p.visiting
}

// leave ends a visit.
func (l *Life) leave(p *place) {
	l.mu.Lock()
	defer l.mu.Unlock()
	p.visiting = false
	p.era.inside[p.role]--
}

// depart ends p, and its visit if it has one.
func (l *Life) depart(p *place) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if p.visiting {
		p.era.inside[p.role]--
	}
	if p.pinned && p.role == goroutine {
		p.era.pins--
	}
	attachedInAll.Add(-1)
}

// forget must come before p's thread state is freed, for another may get its address.
func (l *Life) forget(p *place) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(p.era.places, p.state)
}

// IsGoroutine reports whether a thread state is that of a goroutine inside Attach or Pin.
func (l *Life) IsGoroutine(state uintptr) bool {
	p := l.placeOf(state)
	return p != nil && p.role == goroutine
}

// Starting keeps goroutines out until Open, while the interpreter is made ready.
func (l *Life) Starting() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.phase = guestsOnly
}

// Open lets everyone in again. main is the state of our own main thread, or 0.
func (l *Life) Open(main uintptr) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.phase, l.main = open, main
}

// Finalizing claims the interpreter for a stop of our own, unless a goroutine is inside.
func (l *Life) Finalizing() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.era != nil && l.era.pins > 0:
		return fmt.Errorf("%w: %d goroutines are inside Pin", ErrBusy, l.era.pins)
	case l.era != nil && l.era.inside[goroutine] > 0:
		return fmt.Errorf("%w: %d goroutines are inside Attach", ErrBusy, l.era.inside[goroutine])
	}
	l.phase, l.late = max(l.phase, finalizing), false
	return nil
}

// Grace is how long a stop that cannot be refused waits for the next of those
// inside to leave. Whoever is left then fares as a daemon thread does.
const Grace = 2 * time.Second

// Drain refuses goroutines from now on, and waits for those inside: for as long as
// they take if the stop is our own. It reports whether any came in after such a stop
// began. own is the caller's thread state, which must be detached.
func (l *Life) Drain(own uintptr) (late bool) {
	l.mu.Lock()
	ours := l.phase == finalizing
	late, l.phase = ours && l.late, max(l.phase, guestsOnly)
	l.mu.Unlock()
	l.await(goroutine, own, ours)
	return late
}

// Shut is Drain for guests, after which nobody is let in.
func (l *Life) Shut(own uintptr) {
	l.mu.Lock()
	l.phase = shut
	l.mu.Unlock()
	l.await(guest, own, false)
}

func (l *Life) await(r role, own uintptr, patient bool) {
	self := 0
	if p := l.placeOf(own); p != nil && p.visiting && p.role == r {
		self = 1 // Python was told to exit from inside Attach
	}
	for last, since := 0, time.Now(); ; time.Sleep(200 * time.Microsecond) {
		inside, arriving := l.count(r)
		if inside != last {
			last, since = inside, time.Now()
		}
		// Making a thread state in an interpreter that has gone is a crash.
		if inside <= self || !patient && arriving == 0 && time.Since(since) > Grace {
			return
		}
	}
}

func (l *Life) count(r role) (inside, arriving int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.era == nil {
		return 0, 0
	}
	return l.era.inside[r], l.era.arriving
}

// End gives up the thread states of all who are still inside. orphans says that the
// interpreter leaves threads behind.
func (l *Life) End(orphans bool) {
	if orphans {
		l.orphans.Store(true)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.era != nil {
		l.era.over.Store(true)
	}
	l.phase, l.era, l.main = shut, nil, 0
}
