package futex

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"
	"unsafe"
)

// The states of the word. Processes built from different releases meet in it,
// so these are version 1 of a stored format: another protocol must use other
// values, which this one refuses.
const (
	free      = 0
	held      = 1 // Unlock need not wake anyone.
	contended = 2 // Held, and Unlock must wake one sleeper if there is any.
)

// Mutex is a 4-byte lock that also works between processes, in memory that
// they share; see [MutexAt]. The zero value is unlocked. It must not be copied
// after first use. Each Unlock happens before the next successful lock returns.
//
// It is not fair, not re-entrant and has no owner. If the holder dies it stays
// locked: [Mutex.LockTimed] lets a survivor give up, and one that knows the
// holder to be dead may repair the data and call Unlock in its place.
//
// Any number of goroutines may wait. One for each mutex holds an OS thread, up
// to 1,024 threads in a process (128 on a 32-bit system); waiters on further
// mutexes poll.
//
// Misuse panics with an error that names the call, and leaves the word as it was.
type Mutex struct {
	word uint32
}

// MutexAt returns the Mutex in mem[offset:offset+4], which must be aligned to
// 4 bytes, writable, and either zero or already in use as a Mutex. It leaves
// the bytes as they are. Keep them mapped until every call on it has returned.
func MutexAt(mem []byte, offset int) (*Mutex, error) {
	m, err := mutexAt(mem, offset)
	return m, callError("MutexAt", err)
}

func mutexAt(mem []byte, offset int) (*Mutex, error) {
	if !supported {
		return nil, errUnsupported
	}
	if offset < 0 || offset > len(mem)-4 {
		return nil, fmt.Errorf("4 bytes at offset %d do not fit in %d bytes", offset, len(mem))
	}
	// The cast is sound: the bytes are in range and a Mutex holds no pointer.
	m := (*Mutex)(unsafe.Pointer(&mem[offset]))
	if err := check(&m.word, Shared); err != nil {
		return nil, err
	}
	if !writable(&m.word) {
		return nil, errors.New("the memory is read-only, unmapped or past the end of its file")
	}
	state := m.Bits()
	if state > contended {
		return nil, badState(state)
	}
	return m, nil
}

// Lock waits until it holds m.
func (m *Mutex) Lock() {
	if !supported || !atomic.CompareAndSwapUint32(&m.word, free, held) {
		m.lockSlow()
	}
	if raceEnabled {
		raceAcquire(m)
	}
}

// TryLock takes m if it is free, and reports whether it did.
func (m *Mutex) TryLock() bool {
	if !supported {
		panic(callError("Mutex.TryLock", errUnsupported))
	}
	ok := atomic.CompareAndSwapUint32(&m.word, free, held)
	if raceEnabled && ok {
		raceAcquire(m)
	}
	return ok
}

// LockTimed waits at most timeout for m, and reports whether it holds it.
// A negative timeout means for ever; zero is the same as TryLock.
func (m *Mutex) LockTimed(timeout time.Duration) bool {
	const call = "Mutex.LockTimed"
	if !supported {
		panic(callError(call, errUnsupported))
	}
	ok := m.TryLock()
	if ok || timeout == 0 {
		return ok
	}
	ok = m.contend(call, timeout)
	if raceEnabled && ok {
		raceAcquire(m)
	}
	return ok
}

// Unlock releases m. Any goroutine of any process may call it. It panics if m
// is not locked.
func (m *Mutex) Unlock() {
	if raceEnabled {
		raceRelease(m)
	}
	if !supported || !atomic.CompareAndSwapUint32(&m.word, held, free) {
		m.unlockSlow()
	}
}

// Bits returns the state word: 0 free, 1 held, 2 held and possibly waited for.
func (m *Mutex) Bits() uint32 { return atomic.LoadUint32(&m.word) }

//go:noinline
func (m *Mutex) lockSlow() { m.contend("Mutex.Lock", -1) }

func (m *Mutex) unlockSlow() {
	const call = "Mutex.Unlock"
	must(call, check(&m.word, Shared))
	for {
		state := m.Bits()
		switch {
		case state == free:
			must(call, errors.New("the mutex is not locked"))
		case state > contended:
			must(call, badState(state))
		case atomic.CompareAndSwapUint32(&m.word, state, free):
			// The next holder may have unmapped the word already, so a
			// failure here is no fault. Sleepers look again in any case.
			_, _ = sysWake(&m.word, 1, Shared)
			return
		}
	}
}

func badState(state uint32) error {
	return fmt.Errorf("the word holds %#x, which is not a mutex state", state)
}

func must(call string, err error) {
	if err != nil {
		panic(callError(call, err))
	}
}
