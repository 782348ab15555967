package seam

import (
	"time"
	"unsafe"
)

// An Op is a kind of step on shared memory.
type Op uint8

// The steps, with the operands that Driver.Step gets for them.
const (
	OpLoad          Op = iota
	OpStore            // a is the new value
	OpSwap             // a is the new value
	OpCAS              // a is the expected value, b the new one
	OpAdd              // a is the addend
	OpTakeBucket       // the address is that of a BucketLock
	OpReleaseBucket    // likewise
)

// A Driver runs the twin one step at a time. Only one goroutine runs under it
// at any moment.
type Driver interface {
	// Step returns when the caller may perform op on the size bytes at p.
	// Operations on words are then done by the production code; bucket locks
	// exist only in the driver.
	Step(op Op, p unsafe.Pointer, size uintptr, a, b uint64)

	// Sleep and Wake replace the Sema methods Wait and Post.
	Sleep(s *Sema, timeout time.Duration, cancel <-chan struct{}) Wakeup
	Wake(s *Sema)

	// Borrow and Return replace a Pool, and bracket the life of the Sema in
	// the pooled value. Borrow gives back a value that was returned to that
	// pool, or else one of that size from fresh.
	Borrow(pool unsafe.Pointer, size uintptr, fresh func() *Sema) *Sema
	Return(pool unsafe.Pointer, s *Sema)

	// These replace the functions of the same names.
	Now() time.Duration
	Yield()
	SpinCount() int
	SignalHandlerFailed() bool
	Finalizing() bool
	WorldStopped() bool
	Detach()
	Attach()
}
