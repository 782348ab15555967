package binding

import (
	"math"
	"sync"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/native/gate"
	"github.com/pysync/pysync/pure"
)

// MaxUngated is how many goroutines may block in C in calls that cannot wait in
// Go. A raw park cannot, because C's Unpark has to find it in the queue.
const MaxUngated = 2048

var ungated = gate.Limit{Max: MaxUngated}

// parkArgs maps the pointers that C carries for us to the values they stand
// for. A pointer that is not in it belongs to a waiter in C.
var parkArgs sync.Map

// Park sleeps on the size bytes at addr if they equal those at expected.
func (e *Engine) Park(t *Thread, addr, expected unsafe.Pointer, size uintptr, timeout time.Duration, arg any,
	detach bool) pure.ParkStatus {
	t = e.detaching("ParkIfEqual", t, detach)
	if !ungated.Take() {
		return pure.ParkRefused
	}
	defer ungated.Give()
	// If addr is a mutex, its Unlock takes the pointer for one of these.
	token := unsafe.Pointer(&mutexEntry{fairAfter: math.MaxInt64})
	parkArgs.Store(uintptr(token), arg)
	defer parkArgs.Delete(uintptr(token))
	var result int
	limit := gate.Timeout{Total: timeout}
	must(e.blocking(t, func() {
		hang.Wait(hang.Park, addr, func() {
			// A signal may be the Go runtime's own, which is no news to anybody.
			for again := true; again; again = result == parkIntr && !e.Bare {
				result = e.calls.Park(t, addr, expected, size, limit.Left(), token, detach)
			}
		})
	}))
	switch result {
	case parkOK:
		return pure.ParkOK
	case parkAgain:
		return pure.ParkAgain
	case parkTimeout:
		return pure.ParkTimeout
	}
	return pure.ParkIntr
}

// Unpark wakes the oldest waiter on addr.
func (e *Engine) Unpark(addr unsafe.Pointer, fn pure.UnparkFn) {
	e.MustHave(CapParkingLot)
	e.release(gate.Word{Addr: addr, Kind: hang.Park}, func() {
		withCallback(hang.Park, addr, func(id uintptr) { e.calls.Unpark(addr, id) }, func(found callbackArgs) bool {
			if fn != nil {
				arg, _ := parkArgs.Load(found.parkArg)
				fn(arg, found.more)
			}
			return true
		})
	})
}

// UnparkAll wakes every waiter on addr.
func (e *Engine) UnparkAll(addr unsafe.Pointer) {
	e.MustHave(CapParkingLot)
	e.release(gate.Word{Addr: addr, Kind: hang.Park}, func() { e.calls.UnparkAll(addr) })
}
