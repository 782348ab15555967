// Package pure is CPython's locks in Go, with no cgo and no dependency outside
// the standard library: a one-byte [Mutex], [Event] and [OnceFlag], an
// [RWMutex], [RecursiveMutex], [SeqLock] and [RawMutex], the critical sections
// of PEP 703, and the parking lot beneath them.
//
// Under the same schedule and clock they return the same results, wake the
// same waiters and leave the same state words as CPython 3.13.15, or as
// the later version that [Follow] names. The Context methods, [Cond] and
// [WaitGroup] are additions on the same parking lot.
//
// Zero values are ready to use, and no value may be copied after first use.
// A negative timeout means for ever, and zero means try once. Misuse, such as
// unlocking what is not locked, panics and leaves the state unchanged.
//
// A method whose name ends in As blocks on behalf of a [Thread], whose critical
// sections are suspended while it sleeps. A nil Thread is allowed, and gives
// the plain method.
//
// The build tag pygil_disabled makes a contended Mutex yield 40 times before
// it parks, as in a free-threaded CPython. It changes nothing else.
//
// Inside a testing/synctest bubble every wait is durable, and timeouts follow
// the bubble's clock.
package pure

// noCopy makes go vet report copies of the struct that contains it.
type noCopy struct{}

func (*noCopy) Lock()   {}
func (*noCopy) Unlock() {}
