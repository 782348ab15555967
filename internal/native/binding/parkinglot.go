package binding

import (
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/native/gate"
	"github.com/pysync/pysync/pure"
)

// MaxUngated is how many goroutines may block in C in calls that cannot wait in
// Go. A raw park cannot, because C's Unpark has to find it in the queue.
const MaxUngated = 2048

var ungated atomic.Int32

func enterUngated() bool { return takeBelow(&ungated, MaxUngated) }

// takeBelow adds one to count unless it has reached limit.
func takeBelow(count *atomic.Int32, limit int32) bool {
	for n := count.Load(); n < limit; n = count.Load() {
		if count.CompareAndSwap(n, n+1) {
			return true
		}
	}
	return false
}

func leaveUngated() { ungated.Add(-1) }

// parkArgs maps the pointers that C carries for us to the values they stand
// for. A pointer that is not in it belongs to a waiter in C.
var parkArgs sync.Map

// Park sleeps on the size bytes at addr if they equal those at expected.
func (e *Engine) Park(t *Thread, addr, expected unsafe.Pointer, size uintptr, timeout time.Duration, arg any, detach bool) pure.ParkStatus {
	e.MustHave(CapParkingLot)
	t = e.detaching("ParkIfEqual", t, detach)
	e.use()
	defer e.done()
	if !enterUngated() {
		return pure.ParkRefused
	}
	defer leaveUngated()
	for limit := gate.StartTimeout(timeout); ; {
		// The signal may be the Go runtime's own, which is no news to anybody.
		if status := e.parkOnce(t, addr, expected, size, limit.Left(), arg, detach); status != pure.ParkIntr {
			return status
		}
	}
}

func (e *Engine) parkOnce(t *Thread, addr, expected unsafe.Pointer, size uintptr, timeout time.Duration, arg any, detach bool) pure.ParkStatus {
	// If addr is a mutex, its Unlock takes the pointer for one of these.
	token := unsafe.Pointer(&mutexEntry{fairAfter: 1<<63 - 1})
	parkArgs.Store(uintptr(token), arg)
	defer parkArgs.Delete(uintptr(token))
	var result int
	t.suspending()
	hang.Wait(hang.Park, addr, func() { result = e.calls.Park(t, addr, expected, size, timeout, token, detach) })
	e.tookSections(t)
	switch result {
	case parkOK:
		return pure.ParkOK
	case parkAgain:
		return pure.ParkAgain
	case parkTimeout:
		return pure.ParkTimeout
	default:
		return pure.ParkIntr
	}
}

// Unpark wakes the oldest waiter on addr.
func (e *Engine) Unpark(addr unsafe.Pointer, fn pure.UnparkFn) {
	e.MustHave(CapParkingLot)
	e.release(addr, func() {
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
	e.release(addr, func() { e.calls.UnparkAll(addr) })
}
