// Package program defines the small concurrent programs that the search runs.
package program

import (
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"time"
)

// Limits that both sides are built for.
const (
	MaxThreads  = 8
	MaxSections = 4
	MaxObjects  = 16 // in one program
	PerKind     = 8  // objects of one kind
)

// A Program is a few threads, each a list of calls.
type Program struct {
	Name    string
	Threads [][]Call

	// Decls has every object, in the order of their addresses. If it is nil, they
	// have the catalogue's names and addresses.
	Decls []Decl
	// Labels has what a file calls each thread, or is nil.
	Labels []string
	// Daemons has a bit for each thread that the program does not wait for.
	Daemons uint8

	Spin       bool  // mutexes spin, as in a free-threaded build
	Attached   bool  // every thread has a thread state
	StopsWorld bool  // some call does
	GIL        bool  // at most one thread is attached, and neither sections nor stops of the world do anything
	Interrupts int   // how many sleeps of one schedule a signal may interrupt
	Patience   int   // how many more futile turns than one a spin-wait may take
	Only       Sides // the one side that can run it, where its calls do not say
	NoPromises bool  // it races misuse with use, so the sides are compared but held to no promise
	Mixed      bool  // one of the many and large that aim at nothing in particular

	Random *Random `json:"-"` // what it was made from, or nil

	// These are for the search of a Race.
	FromRest  bool // at the Spawn, any thread may go first without a preemption
	HasWaiter bool // the second thread goes first, until it waits
	Unlucky   bool // it goes first too, but lets the first thread spoil each compare-and-swap
	Large     bool // it has so many schedules that it gets one preemption fewer
}

// A Call is one call of the API, or Spawn.
type Call struct {
	Op       Op
	On, With Object
	Timeout  time.Duration
	Flags    int
	Value    int64

	// Native says that On is a lock of the system's, so the call never detaches.
	Native bool

	// GivesUp says that nobody need end this wait. Any other wait that is left
	// with only its timeout or cancellation has been stranded.
	GivesUp bool

	// If HasWant is set, any result but Want is a fault.
	HasWant bool
	Want    int64

	// The next Skip calls are left out if "the result is OK" equals SkipIfOK.
	Skip     int
	SkipIfOK bool
}

// The values of Call.Flags, which are those of _PyLockFlags.
const (
	Detaching = 1
	Signals   = 2
)

// ViaRLocker is the flag of a reader's call that is made on what RLocker returns.
const ViaRLocker = 32

// Results. BeginRead returns the sequence number, and Unpark twice the woken
// thread's number, counted from 1, plus 1 if more are waiting.
const (
	Refused     = -1 // a fatal error in C, a misuse panic in the twin
	No          = 0  // false, failure, timeout or cancellation
	OK          = 1
	Interrupted = 2
	Again       = 3 // Park found another value
)

// Forever is the timeout of an untimed wait.
const Forever time.Duration = -1

// Calls returns those of all threads.
func (p *Program) Calls() []Call { return slices.Concat(p.Threads...) }

// Sides returns the implementations that can run p.
func (p *Program) Sides() Sides {
	sides := Both
	if p.Only != 0 {
		sides = p.Only
	}
	for _, c := range p.Calls() {
		mutexCallOnRW := c.On.Kind() == KindRW && forms[c.Op].on == KindMutex
		if mutexCallOnRW || c.Flags&ViaRLocker != 0 {
			return 0 // only a port can have it
		}
		if c.Op >= firstTwinOp {
			sides &^= C
		}
	}
	return sides
}

// IsDaemon reports whether thread t may be left waiting at the end.
func (p *Program) IsDaemon(t int) bool { return p.Daemons>>t&1 != 0 }

// TracksAttachment reports whether a thread can tell that another is attached. To attach and
// to detach are then steps.
func (p *Program) TracksAttachment() bool { return p.StopsWorld || p.GIL }

// Ignores reports whether op is compiled to nothing in the build of CPython that p is for.
func (p *Program) Ignores(op Op) bool {
	return p.GIL && slices.Contains([]Op{Begin, Begin2, End, Pin, Unpin, StopWorld, StartWorld}, op)
}

// natives returns the names of the system's locks.
func (p *Program) natives() (names []any) {
	for _, c := range p.Calls() {
		name := any(p.NameOf(c.On))
		if c.Native && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// Objects returns the objects that p uses, in a fixed order.
func (p *Program) Objects() []Object {
	var used []Object
	if p.Decls != nil {
		for _, decl := range p.Decls {
			used = append(used, decl.Object)
		}
		return used
	}
	for _, c := range p.Calls() {
		used = append(used, c.On, c.With)
	}
	slices.Sort(used)
	return slices.DeleteFunc(slices.Compact(used), func(o Object) bool { return o == None })
}

// Fingerprint changes when p does, so that an old replay id is not misread.
func (p *Program) Fingerprint() string {
	text := fmt.Sprintf("%q %t %t %d %d", p.Listing(), p.Spin, p.Attached, p.Interrupts, p.Patience)
	if p.Decls != nil {
		text += fmt.Sprint(p.Decls)
	}
	if p.Daemons != 0 {
		text += fmt.Sprint(p.Daemons)
	}
	if p.GIL || p.natives() != nil {
		text += fmt.Sprint(p.GIL, p.natives())
	}
	return fmt.Sprintf("%04x", uint16(crc32.ChecksumIEEE([]byte(text))))
}

// Listing returns the text of each thread.
func (p *Program) Listing() []string {
	var threads []string
	for _, calls := range p.Threads {
		threads = append(threads, joinCalls(calls, p.Show, "!"))
	}
	return threads
}

// joinCalls returns the text of calls and their bodies, given that of one call and the word for "not".
func joinCalls(calls []Call, show func(*Call) string, not string) string {
	var parts []string
	for ; len(calls) > 0; calls = calls[1+calls[0].Skip:] {
		c := &calls[0]
		text, body := show(c), calls[1:1+c.Skip]
		switch {
		case c.Op == BeginDo:
			text += " { " + joinCalls(body[:c.Skip-1], show, not) + " }"
		case c.SkipIfOK:
			text = "if " + not + text + " { " + joinCalls(body, show, not) + " }"
		case c.Skip > 0:
			text = "if " + text + " { " + joinCalls(body, show, not) + " }"
		}
		parts = append(parts, text)
	}
	return strings.Join(parts, "; ")
}

func (c Call) String() string { return new(Program).Show(&c) }

// Show returns the text of c, with p's names for the objects.
func (p *Program) Show(c *Call) string {
	args, op := p.operands(c), c.Op
	switch c.Op {
	case Store, Park:
		args = append(args, fmt.Sprintf("%#x", uint64(c.Value)))
	case Add, Equals, Increment:
		args = append(args, fmt.Sprint(c.Value))
	case BeginDo:
		op = Do
		fallthrough
	case Do, EndDo:
		args = append(args, [...]string{"fails", "succeeds", "returns nonsense"}[c.Value])
	}
	switch {
	case c.Op.Timed() && c.Timeout < 0:
		args = append(args, "forever")
	case c.Op.Timed():
		args = append(args, c.Timeout.String())
	}
	return op.String() + "(" + strings.Join(c.appendFlags(args), ", ") + ")"
}

func (c *Call) appendFlags(words []string) []string {
	for _, f := range flagWords {
		if c.Flags&f.flag != 0 {
			words = append(words, f.word)
		}
	}
	return words
}

// operands returns the names of the objects that c is written with.
func (p *Program) operands(c *Call) (names []string) {
	for _, o := range []Object{c.On, c.With} {
		if o != None && !c.Op.onWorld() {
			names = append(names, p.NameOf(o))
		}
	}
	return names
}

// Describe words a result of c.
func (c Call) Describe(result int64) string {
	switch {
	case result == Stuck:
		return "waits for ever"
	case result == Abandoned:
		return "is left waiting"
	case result == Vanished:
		return "is cut off by the fork"
	case result == Refused:
		return "refused"
	case c.Op == BeginDo && result == OK:
		return "runs the function"
	case c.Op == BeginDo && result == No:
		return "done already"
	case c.Op == BeginRead, c.Op == Load, result < 0:
		return fmt.Sprint(result)
	case c.Op == Unpark && result>>1 == 0:
		return fmt.Sprintf("nobody, more=%t", result&1 != 0)
	case c.Op == Unpark:
		return fmt.Sprintf("T%d, more=%t", result>>1, result&1 != 0)
	case result > Again:
		return fmt.Sprint(result)
	case c.Op == Park && result == No:
		return "timeout"
	}
	return [...]string{"no", "ok", "interrupted", "again"}[result]
}
