package pysync

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/pure"
)

// A SeqLock guards small data that is mostly read: writers exclude each other, and
// readers retry if a write overlapped. It is a _PySeqLock on the [Default] library.
// For how to read a payload without a data race, see
// [pure.SeqLock].
type SeqLock struct {
	_        noCopy
	sequence uint32
}

func (s *SeqLock) handle() SeqLockHandle { return SeqLockHandle{onDefault[pure.SeqLock](&s.sequence)} }

// LockWrite waits for other writers and starts a write.
func (s *SeqLock) LockWrite() { s.handle().LockWrite() }

// UnlockWrite ends a write, and panics if there is none.
func (s *SeqLock) UnlockWrite() { s.handle().UnlockWrite() }

// AbandonWrite ends a write that changed nothing, and panics if there is none.
func (s *SeqLock) AbandonWrite() { s.handle().AbandonWrite() }

// BeginRead waits until no write is in progress, and returns the value for EndRead.
func (s *SeqLock) BeginRead() uint32 { return s.handle().BeginRead() }

// EndRead reports whether what was read since BeginRead returned begun is consistent.
func (s *SeqLock) EndRead(begun uint32) bool { return s.handle().EndRead(begun) }

// AfterFork resets s to 0 if a write is in progress, and reports whether one was.
// The writer must be gone for good.
func (s *SeqLock) AfterFork() bool { return s.handle().AfterFork() }

// Bits returns the sequence number.
func (s *SeqLock) Bits() uint32 { return seam.Peek(&s.sequence) }

// A SeqLockHandle is to a [SeqLock] what a [MutexHandle] is to a Mutex. As in C,
// waiting for a write to end never detaches a thread.
type SeqLockHandle struct{ handle[uint32, pure.SeqLock] }

// SeqLockAt returns a handle on the aligned, four-byte _PySeqLock at addr. It
// needs CapSeqLock.
func (l *Library) SeqLockAt(addr unsafe.Pointer) SeqLockHandle {
	return SeqLockHandle{handleAt[uint32, pure.SeqLock](l, "Library.SeqLockAt", CapSeqLock, addr)}
}

// LockWrite waits for other writers and starts a write.
func (h SeqLockHandle) LockWrite() {
	if h.c == nil {
		h.twin().LockWrite()
	} else {
		h.c.SeqLockWrite(h.bits)
	}
}

// UnlockWrite ends a write, and panics if there is none.
func (h SeqLockHandle) UnlockWrite() {
	if h.c == nil {
		h.twin().UnlockWrite()
	} else {
		h.c.SeqUnlockWrite(h.bits)
	}
}

// AbandonWrite ends a write that changed nothing, and panics if there is none.
func (h SeqLockHandle) AbandonWrite() {
	if h.c == nil {
		h.twin().AbandonWrite()
	} else {
		h.c.SeqAbandonWrite(h.bits)
	}
}

// BeginRead waits until no write is in progress, and returns the value for EndRead.
func (h SeqLockHandle) BeginRead() uint32 {
	if h.c == nil {
		return h.twin().BeginRead()
	}
	return h.c.SeqBeginRead(h.bits)
}

// EndRead reports whether what was read since BeginRead returned begun is consistent.
func (h SeqLockHandle) EndRead(begun uint32) bool {
	if h.c == nil {
		return h.twin().EndRead(begun)
	}
	return h.c.SeqEndRead(h.bits, begun)
}

// AfterFork resets the lock if a write is in progress, and reports whether one was.
func (h SeqLockHandle) AfterFork() bool {
	if h.c == nil {
		return h.twin().AfterFork()
	}
	return h.c.SeqAfterFork(h.bits)
}

// Bits returns the sequence number.
func (h SeqLockHandle) Bits() uint32 { return seam.Peek(h.bits) }
