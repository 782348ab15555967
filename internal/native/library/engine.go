package library

import (
	"context"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/pure"
)

// An Engine performs the operations of a library on bare state words. A nil
// thread is a caller with no thread state.
type Engine interface {
	MutexLock(t *binding.Thread, m *uint8)
	MutexLockTimed(t *binding.Thread, m *uint8, timeout time.Duration, flags pure.LockFlags) pure.LockStatus
	MutexLockContext(ctx context.Context, t *binding.Thread, m *uint8) error
	MutexTryUnlock(m *uint8) bool
	MutexIsLocked(m *uint8) bool

	EventIsSet(e *uint8) bool
	EventNotify(e *uint8)
	EventWaitTimed(t *binding.Thread, e *uint8, timeout time.Duration, detach bool) bool
	EventWaitContext(ctx context.Context, t *binding.Thread, e *uint8) error

	OnceDone(o *uint8) bool
	OnceDo(t *binding.Thread, o *uint8, fn func() error) error

	RWTryLock(rw *uintptr, write bool) bool
	RWLock(ctx context.Context, t *binding.Thread, rw *uintptr, write bool) error
	RWUnlock(rw *uintptr, write bool)

	RecursiveLock(t *binding.Thread, m *binding.Recursive, id uint64)
	RecursiveLockTimed(t *binding.Thread, m *binding.Recursive, id uint64, timeout time.Duration, flags pure.LockFlags) pure.LockStatus
	RecursiveUnlock(m *binding.Recursive, id uint64)
	RecursiveTryUnlock(m *binding.Recursive, id uint64) bool
	RecursiveIsLockedBy(m *binding.Recursive, id uint64) bool

	SeqLockWrite(s *uint32)
	SeqEndWrite(s *uint32, abandon bool)
	SeqBeginRead(s *uint32) uint32
	SeqEndRead(s *uint32, begun uint32) bool
	SeqAfterFork(s *uint32) bool

	RawLock(m *uintptr)
	RawUnlock(m *uintptr)

	Park(t *binding.Thread, addr, expected unsafe.Pointer, size uintptr, timeout time.Duration, arg any, detach bool) pure.ParkStatus
	Unpark(addr unsafe.Pointer, fn pure.UnparkFn)
	UnparkAll(addr unsafe.Pointer)

	Begin(call string, t *binding.Thread, c *binding.Section, a, b unsafe.Pointer, onObjects bool)
	End(t *binding.Thread, c *binding.Section)
	Suspend(t *binding.Thread)
	Resume(t *binding.Thread)
	Attach(t *binding.Thread, fn func(*binding.Thread)) error
}
