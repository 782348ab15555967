package pysync

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/seam"
)

// A SeqLock guards small data that is mostly read: writers exclude each other, and
// readers retry if a write overlapped. It is a _PySeqLock on the [Default] library.
// For how to read a payload without a data race, see
// [github.com/pysync/pysync/pure.SeqLock].
type SeqLock struct {
	_        noCopy
	sequence uint32
}

func (s *SeqLock) handle() SeqLockHandle { return SeqLockHandle{defaultLibrary, &s.sequence} }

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
type SeqLockHandle struct {
	lib      *Library
	sequence *uint32
}

// SeqLockAt returns a handle on the aligned, four-byte _PySeqLock at addr. It
// needs CapSeqLock.
func (l *Library) SeqLockAt(addr unsafe.Pointer) SeqLockHandle {
	return SeqLockHandle{l, wordAt[uint32](l, "Library.SeqLockAt", CapSeqLock, addr)}
}

// LockWrite waits for other writers and starts a write.
func (h SeqLockHandle) LockWrite() { h.lib.parts().Engine.SeqLockWrite(h.sequence) }

// UnlockWrite ends a write, and panics if there is none.
func (h SeqLockHandle) UnlockWrite() { h.lib.parts().Engine.SeqEndWrite(h.sequence, false) }

// AbandonWrite ends a write that changed nothing, and panics if there is none.
func (h SeqLockHandle) AbandonWrite() { h.lib.parts().Engine.SeqEndWrite(h.sequence, true) }

// BeginRead waits until no write is in progress, and returns the value for EndRead.
func (h SeqLockHandle) BeginRead() uint32 { return h.lib.parts().Engine.SeqBeginRead(h.sequence) }

// EndRead reports whether what was read since BeginRead returned begun is consistent.
func (h SeqLockHandle) EndRead(begun uint32) bool {
	return h.lib.parts().Engine.SeqEndRead(h.sequence, begun)
}

// AfterFork resets the lock if a write is in progress, and reports whether one was.
func (h SeqLockHandle) AfterFork() bool { return h.lib.parts().Engine.SeqAfterFork(h.sequence) }

// Bits returns the sequence number.
func (h SeqLockHandle) Bits() uint32 { return seam.Peek(h.sequence) }
