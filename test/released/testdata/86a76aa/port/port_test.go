// Package port has broken locks, each built on other parts of Go. Saved replay ids
// are schedules of this very text, and saved traces name its lines: do not edit it.
package port

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/pure"
)

// spinner looks and then stores, where it must compare and swap.
type spinner struct{ held atomic.Uint32 }

func (s *spinner) Lock() {
	for s.held.Load() != 0 {
		runtime.Gosched()
	}
	s.held.Store(1)
}
func (s *spinner) Unlock()       { s.held.Store(0) }
func (s *spinner) Bits() uintptr { return uintptr(s.held.Load()) }

// monitor does not look again after it is woken.
type monitor struct {
	mu   sync.Mutex
	free *sync.Cond
	held atomic.Uint32
}

func (m *monitor) Lock() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.held.Load() != 0 {
		m.free.Wait()
	}
	m.held.Store(1)
}

func (m *monitor) Unlock() {
	m.mu.Lock()
	m.held.Store(0)
	m.mu.Unlock()
	m.free.Signal()
}
func (m *monitor) Bits() uintptr { return uintptr(m.held.Load()) }

// bell is rung by a goroutine, and a ring that nobody waits for yet is lost.
type bell struct {
	held atomic.Uint32
	ring chan struct{}
}

func (b *bell) Lock() {
	for !b.held.CompareAndSwap(0, 1) {
		<-b.ring
	}
}

func (b *bell) Unlock() {
	b.held.Store(0)
	go func() {
		select {
		case b.ring <- struct{}{}:
		default:
		}
	}()
}
func (b *bell) Bits() uintptr { return uintptr(b.held.Load()) }

// token says that it has the lock when its time runs out.
type token struct {
	slot    chan struct{}
	held    atomic.Uint32
	context bool
}

func (k *token) Lock()   { k.LockTimed(-1, 0) }
func (k *token) Unlock() { k.held.Store(0); <-k.slot }

func (k *token) LockTimed(timeout time.Duration, _ pure.LockFlags) pure.LockStatus {
	var late <-chan time.Time
	var done <-chan struct{}
	if timeout >= 0 && k.context {
		ctx, cancel := context.WithTimeout(context.Background(), timeout)
		defer cancel()
		done = ctx.Done()
	} else if timeout >= 0 {
		late = time.After(timeout)
	}
	select {
	case k.slot <- struct{}{}:
	case <-late:
	case <-done:
	}
	k.held.Store(1)
	return pure.LockAcquired
}
func (k *token) TryLock() bool   { return k.LockTimed(0, 0) == pure.LockAcquired }
func (k *token) TryUnlock() bool { k.Unlock(); return true }
func (k *token) IsLocked() bool  { return k.held.Load() != 0 }
func (k *token) Bits() uint8     { return uint8(k.held.Load()) }

func raw(t *testing.T, lock func() conformance.RawMutex) {
	port := conformance.Port{Name: "saved", RawMutex: func(unsafe.Pointer) conformance.RawMutex { return lock() }}
	conformance.Test(t, port, conformance.Options{Only: []string{"search/raw/two"}})
}

func timed(t *testing.T, context bool) {
	port := conformance.Port{Name: "saved", Mutex: func(unsafe.Pointer) conformance.Mutex {
		return &token{slot: make(chan struct{}, 1), context: context}
	}}
	conformance.Test(t, port, conformance.Options{Only: []string{"search/mutex/timed"}})
}

func TestSpinner(t *testing.T) { raw(t, func() conformance.RawMutex { return new(spinner) }) }
func TestTimer(t *testing.T)   { timed(t, false) }
func TestContext(t *testing.T) { timed(t, true) }

func TestMonitor(t *testing.T) {
	raw(t, func() conformance.RawMutex {
		m := new(monitor)
		m.free = sync.NewCond(&m.mu)
		return m
	})
}

func TestBell(t *testing.T) {
	raw(t, func() conformance.RawMutex { return &bell{ring: make(chan struct{})} })
}
