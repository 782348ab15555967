package capi

import (
	"runtime"
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/pysync/pysync/internal/native/dl"
)

// Python has no call that empties a thread state and leaves it usable, and none that tells who holds the
// GIL without taking it. So this file knows where a PyThreadState has its fields, on 64-bit machines.

// A StateLayout has the offsets that differ between the series of Python. Each is fixed for its series.
type StateLayout struct {
	origin, data uintptr // of an Origin and of a ThreadData, from the start
	locals       uintptr // of threading.local's key, from the exception that is being handled

	// Patch releases move the private part, so these count words back from its first list.
	loop       int // asyncio's running loop
	stackWords int // how many before that describe the stack
	hasTask    bool
}

// LayoutOf returns the layout of a minor version, or nil. That of Windows, whose long is narrower, is not known.
func LayoutOf(minor int) *StateLayout {
	if runtime.GOOS == "windows" {
		return nil
	}
	return stateLayouts[minor]
}

var stateLayouts = map[int]*StateLayout{
	13: {36, 80, 32, 2, 0, false},
	14: {40, 80, 32, 2, 3, true},
	15: {44, 104, 40, 3, 5, true},
}

// Links are the start of a PyThreadState, in every version.
type Links struct{ _, Next, Interpreter uintptr }

// LinksOf returns that part of a thread state.
func LinksOf(state uintptr) *Links { return (*Links)(dl.Pointer(state)) }

// An Origin says who made a thread state, and whether it is attached.
type Origin struct{ Whence, State int32 }

// ThreadData is the middle of a PyThreadState, which is the same in all known versions.
type ThreadData struct {
	tracers                      [4]uintptr
	raised                       Object
	handling                     *Object
	dict                         Object
	ensured                      int32
	asyncException               Object
	Ident, NativeID              uintptr
	_                            [2]uintptr
	originTrackingDepth          int32
	firstIterHook, finalizerHook Object
	context, contextVersion      uintptr
}

// Origin returns that part of a thread state.
func (l *StateLayout) Origin(state uintptr) *Origin { return (*Origin)(dl.Pointer(state + l.origin)) }

// Data returns that part of a thread state.
func (l *StateLayout) Data(state uintptr) *ThreadData {
	return (*ThreadData)(dl.Pointer(state + l.data))
}

// Parts are those of a thread state that is used for one call after another.
type Parts struct {
	*ThreadData
	address uintptr
	// Stack is Python's record of the OS thread's stack.
	Stack []uintptr

	objects []*Object // all that code can leave in it, in the order in which Python would drop them
}

// Examine finds the parts of a state that PyGILState_Ensure has just made. It returns nil if they are
// not where they should be.
//
//go:nocheckptr
func (l *StateLayout) Examine(state, ident uintptr) *Parts {
	d := l.Data(state)
	if d.Ident != ident || d.ensured != 1 {
		return nil
	}
	words := (*[128]uintptr)(unsafe.Add(unsafe.Pointer(d.handling), l.locals))
	for i := range words {
		// An empty list points to itself.
		if words[i] != uintptr(unsafe.Pointer(&words[i])) {
			continue
		}
		loop := i - l.loop
		s := &Parts{d, state, words[loop-l.stackWords : loop], []*Object{
			&d.asyncException, &d.raised, &words[0], &words[1], &words[loop], &d.dict, d.handling,
			&d.firstIterHook, &d.finalizerHook, &d.context,
		}}
		if l.hasTask {
			s.objects = append(s.objects, &words[loop+1])
		}
		return s
	}
	return nil
}

// Empty drops all that code has left in the caller's state. It reports whether that is then like a new
// state. One that has been traced is not, for the interpreter counts those.
func (a *API) Empty(s *Parts) bool {
	// Dropping an object runs finalizers, which may leave others.
	for range 4 * len(s.objects) {
		i := slices.IndexFunc(s.objects, func(o *Object) bool { return atomic.LoadUintptr(o) != 0 })
		if i < 0 {
			return s.tracers == [4]uintptr{} && s.ensured == 1 && s.originTrackingDepth == 0
		}
		s.contextVersion++ // a context variable keeps its last value for as long as this stays the same
		a.Drop(atomic.SwapUintptr(s.objects[i], 0))
	}
	return false
}

// HasStopped is Py_IsFinalizing for a known layout. _PyRuntime begins with a table of offsets, for debuggers.
func HasStopped(pyRuntime uintptr) bool {
	const finalizingEntry = 32
	offset := *(*uintptr)(dl.Pointer(pyRuntime + finalizingEntry))
	return atomic.LoadUintptr((*uintptr)(dl.Pointer(pyRuntime+offset))) != 0
}

// InRuntime reports whether an address is inside _PyRuntime, as that of the main interpreter's GIL is.
func InRuntime(pyRuntime, address uintptr) bool {
	const sizeEntry = 24
	return address-pyRuntime < *(*uintptr)(dl.Pointer(pyRuntime + sizeEntry))
}

// Unbind tells a state that it is not that of any OS thread, so that attaching makes it the caller's.
func (s *Parts) Unbind() {
	const statusOffset, boundToGILState = 32, 1 << 3
	*(*uint32)(dl.Pointer(s.address + statusOffset)) &^= boundToGILState
}
