package outsider

import (
	"runtime"
	"sync/atomic"
	"unsafe"

	"example.com/outsider/parking"
)

// An RWMutex has one writer or many readers. Readers queue behind any sleeper.
type RWMutex struct{ word atomic.Uint32 }

const oneReader = 4

func (rw *RWMutex) wait(state uint32) {
	if state&parked != 0 || rw.word.CompareAndSwap(state, state|parked) {
		sleep(nil, &rw.word, state|parked, Forever, nil)
	}
}

// RLock takes rw for reading.
func (rw *RWMutex) RLock() {
	for {
		if state := rw.word.Load(); state&(held|parked) != 0 {
			rw.wait(state)
		} else if rw.word.CompareAndSwap(state, state+oneReader) {
			return
		}
	}
}

// RUnlock undoes one RLock.
func (rw *RWMutex) RUnlock() {
	if rw.word.Add(^uint32(oneReader-1)) == parked {
		parking.WakeAll(unsafe.Pointer(rw))
	}
}

// Lock takes rw for writing.
func (rw *RWMutex) Lock() {
	for {
		if state := rw.word.Load(); state&^parked != 0 {
			rw.wait(state)
		} else if rw.word.CompareAndSwap(state, state|held) {
			return
		}
	}
}

// Unlock undoes Lock.
func (rw *RWMutex) Unlock() {
	if rw.word.Swap(0)&parked != 0 {
		parking.WakeAll(unsafe.Pointer(rw))
	}
}

// Bits returns the state word.
func (rw *RWMutex) Bits() uintptr { return uintptr(rw.word.Load()) }

// A SeqLock is a counter that is odd during a write.
type SeqLock struct{ count atomic.Uint32 }

// LockWrite begins a write.
func (s *SeqLock) LockWrite() {
	for {
		if even := s.BeginRead(); s.count.CompareAndSwap(even, even+1) {
			return
		}
	}
}

// UnlockWrite ends a write.
func (s *SeqLock) UnlockWrite() { s.count.Store(s.count.Load() + 1) }

// AbandonWrite ends a write that changed nothing.
func (s *SeqLock) AbandonWrite() { s.count.Store(s.count.Load() - 1) }

// BeginRead waits for any write to end, and returns the count.
func (s *SeqLock) BeginRead() uint32 {
	for {
		if count := s.count.Load(); count%2 == 0 {
			return count
		}
		runtime.Gosched()
	}
}

// EndRead reports whether nothing was written since BeginRead returned count.
func (s *SeqLock) EndRead(count uint32) bool { return s.count.Load() == count }

// AfterFork forgets a write whose writer is gone, and reports whether there was one.
func (s *SeqLock) AfterFork() bool {
	writing := s.count.Load()%2 != 0
	if writing {
		s.count.Store(0)
	}
	return writing
}

// Bits returns the count.
func (s *SeqLock) Bits() uint32 { return s.count.Load() }
