package binding

import (
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
)

// C gets one function per signature, and a number that says which call it is for.
var (
	relays    sync.Map // of uintptr to *relay
	lastRelay atomic.Uintptr
)

// A relay carries a callback from C over to the goroutine that asked for it.
type relay struct {
	called chan callbackArgs // closed when the C call has returned
	answer chan bool
}

type callbackArgs struct {
	parkArg uintptr
	more    bool
}

// withCallback makes call, which is about lock, and runs body if C calls back.
//
// Goexit cannot be stopped, so the only way to keep it out of C's frames is to
// have none on the stack. The C call therefore gets a goroutine of its own, and
// body stays on the caller's, with its OS thread and its deferred calls. If body
// does not return, C hears false.
func withCallback(kind hang.Kind, lock unsafe.Pointer, call func(id uintptr), body func(callbackArgs) bool) {
	r := &relay{make(chan callbackArgs), make(chan bool)}
	id := lastRelay.Add(1)
	relays.Store(id, r)
	defer relays.Delete(id)
	go func() {
		call(id)
		close(r.called)
	}()
	var args callbackArgs
	var called bool
	hang.Wait(kind, lock, func() { args, called = <-r.called })
	if !called {
		return
	}
	result := false
	defer func() {
		r.answer <- result
		<-r.called
	}()
	result = body(args)
}

func callBack(id uintptr, args callbackArgs) bool {
	value, _ := relays.Load(id)
	r := value.(*relay)
	r.called <- args
	return <-r.answer
}

// OnceCallback is the body of the engines' _Py_once_fn_t.
func OnceCallback(id uintptr) int {
	if callBack(id, callbackArgs{}) {
		return 0
	}
	return -1
}

// UnparkCallback is the body of the engines' _Py_unpark_fn_t.
func UnparkCallback(id, parkArg uintptr, more bool) {
	callBack(id, callbackArgs{parkArg, more})
}

// PendingCallbacks returns how many callbacks and park arguments are registered.
func PendingCallbacks() (n int) {
	count := func(_, _ any) bool { n++; return true }
	relays.Range(count)
	parkArgs.Range(count)
	return n
}
