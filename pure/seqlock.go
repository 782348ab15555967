package pure

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/core/race"
	"github.com/pysync/pysync/internal/core/seam"
)

// A SeqLock guards small data that is read far more often than written. Writers
// exclude each other, and readers take no lock but retry if a write overlapped.
//
// A reader runs at the same time as a writer, so a payload in plain variables
// is a data race even if the read is thrown away. Keep each word of it in a
// sync/atomic type, and act on what was read only after EndRead returns true.
//
// The end of a write synchronizes before every later LockWrite and BeginRead.
//
// It is CPython's _PySeqLock, and [SeqLock.Bits] shows the same word:
//
//	Bits  Meaning
//	even  no write is in progress; each finished write has added 2
//	odd   a write is in progress
type SeqLock struct {
	_        noCopy
	sequence uint32
}

// LockWrite waits for other writers and starts a write. It mirrors
// _PySeqLock_LockWrite.
func (s *SeqLock) LockWrite() {
	for v, ok, tries := seam.Load(&s.sequence), false, 0; ; tries++ {
		if v&1 != 0 {
			yieldWhile(&s.sequence, v, tries)
			v = seam.Load(&s.sequence)
			continue
		}
		v, ok = seam.CAS(&s.sequence, v, v+1)
		if ok {
			break
		}
		seam.Yield()
	}
	noteHolder(hang.SeqLock, unsafe.Pointer(s))
}

// UnlockWrite ends a write, and panics if there is none. It mirrors
// _PySeqLock_UnlockWrite.
func (s *SeqLock) UnlockWrite() { s.endWrite("SeqLock.UnlockWrite", 1) }

// AbandonWrite ends a write that changed nothing, so that reads begun before it
// stay valid. It panics if there is no write. It mirrors _PySeqLock_AbandonWrite.
func (s *SeqLock) AbandonWrite() { s.endWrite("SeqLock.AbandonWrite", -1) }

func (s *SeqLock) endWrite(call string, step int32) {
	v := seam.Load(&s.sequence)
	if v&1 == 0 {
		misuse.Panic(call, misuse.NoWrite)
	}
	noteRelease(hang.SeqLock, unsafe.Pointer(s))
	seam.Store(&s.sequence, v+uint32(step))
	wakeStalled(&s.sequence)
}

// BeginRead waits until no write is in progress, and returns the value to give
// to EndRead. It mirrors _PySeqLock_BeginRead.
func (s *SeqLock) BeginRead() uint32 {
	for tries := 0; ; tries++ {
		v := seam.Load(&s.sequence)
		if v&1 == 0 {
			race.Acquire(unsafe.Pointer(s))
			return v
		}
		yieldWhile(&s.sequence, v, tries)
	}
}

// EndRead reports whether what was read since BeginRead returned begun is
// consistent. It mirrors _PySeqLock_EndRead.
func (s *SeqLock) EndRead(begun uint32) bool {
	if seam.Load(&s.sequence) != begun {
		seam.Yield()
		return false
	}
	return true
}

// AfterFork resets s to 0 if a write is in progress, and reports whether one
// was, in which case the payload is suspect. The writer must be gone for good.
// It mirrors _PySeqLock_AfterFork.
func (s *SeqLock) AfterFork() bool {
	if hang.Holders {
		hang.Released(hang.SeqLock, unsafe.Pointer(s))
	}
	if !seam.ResetIfOdd(&s.sequence) {
		return false
	}
	wakeStalled(&s.sequence)
	return true
}

// Bits returns the sequence number.
func (s *SeqLock) Bits() uint32 { return seam.Peek(&s.sequence) }
