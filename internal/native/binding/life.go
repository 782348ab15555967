package binding

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pysync/pysync/internal/native/signals"
)

// A Life decides who may enter an interpreter while it starts and stops, and knows
// who is inside. Every engine over one library shares one.
type Life struct {
	// Entered, if not nil, is called on an attached thread before it runs any of the
	// caller's code. Its error is the caller's.
	Entered func() error
	States  States

	orphans atomic.Bool // see unlockParked

	mu         sync.Mutex
	phase      phase
	generation *generation
	late       bool    // a goroutine has come in since Finalizing
	main       uintptr // the state of a main thread that is ours
}

// NewLife returns a Life that lets in whoever finds the interpreter running.
func NewLife(states States) *Life { return &Life{States: states, generation: newGeneration()} }

// States gives OS threads their thread states. own is the one that the caller has already, or 0.
type States interface {
	// Running is Interpreter.Running, for a caller that Life would let in.
	Running() bool
	// Enter attaches the caller to the main interpreter. internal is as for AttachInternal.
	Enter(own uintptr, internal bool) *Stay
	InSubinterpreter(own uintptr) bool
}

// A Stay is an OS thread's use of a thread state.
type Stay struct {
	State   uintptr
	Leave   func()         // undoes Enter
	Signals signals.Thread // as the thread came, unless the call is internal
}

type phase uint8

const (
	open       phase = iota
	finalizing       // nobody new may Pin
	foreignOnly
	closed
)

// A role says how a stop treats one who is inside.
type role uint8

const (
	// A goroutine is the host's. Finalize is refused while one is inside.
	goroutine role = iota
	// A foreign caller is a thread of Python's that has called into Go, or a short call of
	// our own. Finalize goes ahead, and waits for it.
	foreign
)

// A generation is one run of the interpreter, from its start to its stop.
type generation struct {
	over atomic.Bool // its thread states are no longer to be touched

	// Life.mu guards the rest.
	attachments map[uintptr]*attachment // by PyThreadState
	inside      [2]int                  // open visits, by role
	arriving    int                     // those of them whose thread state is still to be made
	pins        int                     // open Pin calls of goroutines
}

func newGeneration() *generation { return &generation{attachments: map[uintptr]*attachment{}} }

// An attachment is an OS thread that is inside Attach or Pin. Only that thread uses it.
type attachment struct {
	*Stay
	generation *generation
	role       role
	pinned     bool    // Pin made it
	visiting   bool    // counted in generation.inside
	thread     *Thread // from its first Attach on

	guarded bool // it may run the user's Python code
	keeps   bool // it was a thread of Python's before, and stays one
}

// attachmentOf returns the attachment with a thread state, or nil.
func (l *Life) attachmentOf(state uintptr) *attachment {
	if state == 0 {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.generation.attachments[state]
}

func (l *Life) admits(r role) bool {
	return l.phase < foreignOnly || l.phase == foreignOnly && r == foreign
}

// arrive begins the first visit of the calling OS thread, which settle must follow.
func (l *Life) arrive(own uintptr, internal, pin bool) (*attachment, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	p := &attachment{visiting: true, pinned: pin}
	if internal || own != 0 && own != l.main {
		p.role = foreign
	}
	latePin := pin && p.role == goroutine && l.phase != open
	switch {
	case !l.admits(p.role) || latePin || !l.States.Running():
		return nil, ErrNotRunning
	case !internal && l.States.InSubinterpreter(own):
		return nil, ErrSubinterpreter
	case !attachedInAll.Take():
		return nil, fmt.Errorf("%w: %d goroutines are already inside Attach or Pin", ErrTooManyThreads, MaxAttached)
	}
	l.late = l.late || p.role == goroutine
	p.generation = l.generation
	p.generation.inside[p.role]++
	p.generation.arriving++
	return p, nil
}

// settle records that p has its thread state, and whether it was taken for foreign in error.
func (l *Life) settle(p *attachment, notForeign bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if notForeign && l.phase == open {
		p.role = goroutine
		p.generation.inside[foreign]--
		p.generation.inside[goroutine]++
	}
	if p.pinned && p.role == goroutine {
		p.generation.pins++
	}
	p.generation.attachments[p.State] = p
	p.generation.arriving--
}

// reenter begins a later visit of the attachment with a thread state, if that is still allowed and
// it is not on one. If it has begun one, leave must follow.
func (l *Life) reenter(state uintptr) (p *attachment, begun bool) {
	if state == 0 {
		return nil, false
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	p = l.generation.attachments[state]
	if p == nil || p.visiting {
		return p, false
	}
	return p, l.admit(p)
}

// readmit is reenter for a known attachment that is not on a visit.
func (l *Life) readmit(p *attachment) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.admit(p)
}

func (l *Life) admit(p *attachment) bool {
	p.visiting = l.admits(p.role) && p.generation == l.generation
	if p.visiting {
		p.generation.inside[p.role]++
	}
	return p.visiting
}

// leave ends a visit.
func (l *Life) leave(p *attachment) {
	l.mu.Lock()
	defer l.mu.Unlock()
	p.visiting = false
	p.generation.inside[p.role]--
}

// depart ends p, and its visit if it has one.
func (l *Life) depart(p *attachment) {
	switch {
	case !p.guarded:
	case p.keeps:
		p.Signals.Repair()
	default:
		p.Signals.Restore() // the thread goes back to running any goroutine
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if p.visiting {
		p.generation.inside[p.role]--
	}
	if p.pinned && p.role == goroutine {
		p.generation.pins--
	}
	attachedInAll.Add(-1)
}

// forget must come before p's thread state is freed, for another may get its address.
func (l *Life) forget(p *attachment) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(p.generation.attachments, p.State)
}

// IsGoroutine reports whether a thread state is that of a goroutine inside Attach or Pin.
func (l *Life) IsGoroutine(state uintptr) bool {
	p := l.attachmentOf(state)
	return p != nil && p.role == goroutine
}

// CheckSoon has the thread's signal stack and mask checked at the end of the innermost Attach of
// a thread state, which is the caller's.
func (l *Life) CheckSoon(state uintptr) {
	p := l.attachmentOf(state)
	if p != nil {
		p.Signals.MakeDue()
	}
}

// Starting keeps goroutines out until Open, while the interpreter is made ready.
func (l *Life) Starting() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.phase = foreignOnly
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
	case l.generation.pins > 0:
		return fmt.Errorf("%w: %d goroutines are inside Pin", ErrBusy, l.generation.pins)
	case l.generation.inside[goroutine] > 0:
		return fmt.Errorf("%w: %d goroutines are inside Attach", ErrBusy, l.generation.inside[goroutine])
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
	late, l.phase = ours && l.late, max(l.phase, foreignOnly)
	l.mu.Unlock()
	l.await(goroutine, own, ours)
	return late
}

// Close is Drain for foreign callers, after which nobody is let in.
func (l *Life) Close(own uintptr) {
	l.mu.Lock()
	l.phase = closed
	l.mu.Unlock()
	l.await(foreign, own, false)
}

func (l *Life) await(r role, own uintptr, unbounded bool) {
	self := 0
	p := l.attachmentOf(own)
	if p != nil && p.visiting && p.role == r {
		self = 1 // Python was told to exit from inside Attach
	}
	for last, since := 0, time.Now(); ; time.Sleep(200 * time.Microsecond) {
		l.mu.Lock()
		inside, arriving := l.generation.inside[r], l.generation.arriving
		l.mu.Unlock()
		if inside != last {
			last, since = inside, time.Now()
		}
		// Making a thread state in an interpreter that has gone is a crash.
		if inside <= self || !unbounded && arriving == 0 && time.Since(since) > Grace {
			return
		}
	}
}

// End gives up the thread states of all who are still inside. orphans says that the
// interpreter leaves threads behind.
func (l *Life) End(orphans bool) {
	if orphans {
		l.orphans.Store(true)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.generation.over.Store(true)
	l.phase, l.generation, l.main = closed, newGeneration(), 0
}
