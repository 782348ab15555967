package hang

import "time"

// Python is how a report reaches the interpreter of this process. Package pysync sets it
// when the program starts. In a program without that package, it is nil.
var Python Interpreter

// An Interpreter tells what Python's threads are doing.
type Interpreter interface {
	// Threads returns the threads of the running Python, if there is one. It gives up
	// with an error if it cannot attach within patience.
	Threads(patience time.Duration) ([]Thread, error)
	// Attached returns the threads that are attached: with a GIL, the one that holds it.
	// It never waits, and a thread that comes or goes meanwhile may be misread.
	Attached() []Attachment
	// Posts returns their waits and holds on exported locks, with their ages at that instant. It never waits.
	Posts(at time.Time) []Post
	// Names returns the names of the locks that Python knows.
	Names() map[uintptr]string
}

// A Thread is a thread of Python's.
type Thread struct {
	Ident       uint64
	Name, Stack string
}

// A Post is a Python thread's own record of a wait or a hold.
type Post struct {
	Thread uint64
	Holds  bool
	Kind   Kind
	Lock   uintptr
	Stack  string        // the innermost few frames
	Since  time.Duration // on Python's clock
	For    time.Duration
}

// An Attachment is a thread state that is attached.
type Attachment struct {
	State           uintptr
	Ident, OSThread uint64
	PythonsOwn      bool // Python started the thread
	Caller          bool // it is the calling goroutine's, and holds a GIL
}

// Inside calls fn, which is attached with the given thread state, under a frame that
// [Goroutines] finds. It works as [Wait] does. state is 0 outside a Python.
//
//go:noinline
func Inside(state uintptr, fn func()) {
	fn()
	keep(0, nil, time.Duration(state))
}
