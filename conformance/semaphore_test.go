package conformance_test

import (
	"sync"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/conformance"
)

//go:linkname semacquire sync.runtime_Semacquire
func semacquire(*uint32)

//go:linkname semrelease sync.runtime_Semrelease
func semrelease(count *uint32, handOff bool, skip int)

// A semaphoreRW sleeps on the runtime's semaphore, which shows in a dump as the runtime's own waits do.
type semaphoreRW struct {
	mu       sync.Mutex
	bits     uintptr // 1 for the writer, 2 if somebody sleeps, and 4 for each reader
	sleepers []*semaphoreWaiter
}

type semaphoreWaiter struct {
	share     uintptr
	semaphore uint32
}

func (l *semaphoreRW) admits(share uintptr) bool {
	return l.bits&^2 == 0 || share == 4 && l.bits&1 == 0
}

func (l *semaphoreRW) take(share uintptr) {
	w := &semaphoreWaiter{share: share}
	l.mu.Lock()
	if len(l.sleepers) == 0 && l.admits(share) {
		l.bits += share
	} else {
		l.bits, l.sleepers = l.bits|2, append(l.sleepers, w)
		l.mu.Unlock()
		semacquire(&w.semaphore)
		return
	}
	l.mu.Unlock()
}

func (l *semaphoreRW) give(share uintptr) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.bits -= share; len(l.sleepers) > 0 && l.admits(l.sleepers[0].share); l.sleepers = l.sleepers[1:] {
		l.bits += l.sleepers[0].share
		semrelease(&l.sleepers[0].semaphore, false, 0)
	}
	if len(l.sleepers) == 0 {
		l.bits &^= 2
	}
}

func (l *semaphoreRW) Lock()    { l.take(1) }
func (l *semaphoreRW) RLock()   { l.take(4) }
func (l *semaphoreRW) Unlock()  { l.give(1) }
func (l *semaphoreRW) RUnlock() { l.give(4) }

func (l *semaphoreRW) Bits() uintptr {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.bits
}

func TestAWaiterOnTheRuntimesSemaphoreIsAsleep(t *testing.T) {
	port := conformance.Port{RWMutex: func(unsafe.Pointer) conformance.RWMutex { return new(semaphoreRW) }}
	report := check(t, port, conformance.Options{Only: []string{"scenarios/rwmutex"}})
	assert.Empty(t, failures(report))
	assert.Equal(t, conformance.Passed, statuses(report)[conformance.LayerScenarios])
}
