// Package cfunc is the few C functions that Python's side of an exported lock
// needs. They are written in Go's assembly language, so that a host needs no C
// compiler, and they follow C's calling convention.
//
// They are not callbacks: they never enter the Go runtime. So they cost what C
// costs, work in a forked child, where that runtime is gone, and leave no Go frame
// on the stack of a daemon thread that Python may end at any wait.
package cfunc

// Addresses are those of the functions. All are 0 on a platform that has none.
type Addresses struct {
	// Acquire is a method with METH_FASTCALL|METH_KEYWORDS. Given no arguments and
	// a free mutex, it locks it, sets Object.Taken[1] and returns True. Otherwise it leaves
	// the call to Object.Wait.
	Acquire uintptr

	// Enter is Acquire with METH_NOARGS, for a with statement. It sets
	// Object.Taken[0], or else leaves the call to Object.WaitToEnter.
	Enter uintptr

	// Release is a method that ignores its arguments. It clears *Object.Taken, does
	// as _PyMutex_TryUnlock, which no Python exports, and returns None. If the mutex
	// is not locked, it leaves the call to Object.Refuse.
	Release uintptr

	// Call is a method with METH_FASTCALL that takes up to seven integers: the
	// address of a C function, and its arguments. It returns the result's word.
	// CallDetached lets go of the GIL while the function runs. If Python.Stopped is
	// set by then, its thread state is gone, and it sleeps for good.
	Call, CallDetached uintptr

	// Swap8 and Swap64 take (address, old, new, int32 *tally), and return the byte or
	// word at address. If that is old, they store new there. Unless tally is NULL,
	// they then add the change to it, leaving out the parked bit. So it counts what
	// the caller holds, even if an exception or Python's end keeps the result from it.
	Swap8, Swap64 uintptr
}

// Functions returns the addresses of the functions.
func Functions() Addresses { return addresses }

// An Object is the self of the methods. Each returns NULL if Python is nil.
type Object struct {
	_      [32]byte // room for the header of a PyObject of any build
	Python *Python
	Bits   *uint8
	Taken  *[2]int32 // not 0 if Python took the mutex in a with statement; by a plain acquire
	// These are callable objects, which something else keeps alive.
	Wait, WaitToEnter, Refuse uintptr
}

// Python is what the functions use of a libpython.
type Python struct {
	True, None uintptr // immortal, so they are returned without a new reference

	Vectorcall uintptr // PyObject_Vectorcall
	FromLong   uintptr // PyLong_AsVoidPtr
	ToLong     uintptr // PyLong_FromSsize_t
	Monotonic  uintptr // PyTime_MonotonicRaw
	Detach     uintptr // PyEval_SaveThread
	Attach     uintptr // PyEval_RestoreThread
	Unpark     uintptr // _PyParkingLot_Unpark
	WaitEvent  uintptr // PyEvent_Wait

	Stopped uint32 // not 0 once the interpreter has stopped; set atomically
	Never   uint8  // a PyEvent that nobody sets
}
