// Package pure is CPython's locks in Go, with no cgo and no dependency outside
// the standard library: a one-byte [Mutex], [Event] and [OnceFlag], an
// [RWMutex], [RecursiveMutex], [SeqLock] and [RawMutex], the critical sections
// of PEP 703, and the parking lot beneath them.
//
// They return the results and leave the state words of CPython 3.13.15, or of
// the later version that [Follow] names. Where C lets threads race for a Mutex or
// an RWMutex, goroutines take turns, so that none starves. The Context methods,
// [Cond] and [WaitGroup] are additions on the same parking lot.
//
// Zero values are ready to use, and no value may be copied after first use.
// A negative timeout means for ever, and zero means try once. Misuse, such as
// unlocking what is not locked, panics and leaves the state unchanged.
//
// A method whose name ends in As blocks on behalf of a [Thread], whose critical
// sections are suspended while it sleeps. A nil Thread is allowed, and gives
// the plain method.
//
// Inside a testing/synctest bubble every wait is durable, and timeouts follow
// the bubble's clock.
package pure

// noCopy makes go vet report copies of the struct that contains it.
type noCopy struct{}

func (*noCopy) Lock()   {}
func (*noCopy) Unlock() {}
