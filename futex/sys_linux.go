package futex

import (
	"fmt"
	"math"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const supported = true

// From futex(2); x/sys does not have them.
const (
	opWake       = 1
	opWakeOp     = 5
	opWaitBitset = 9
	flagPrivate  = 128
	matchAny     = math.MaxUint32
	orWithZero   = 2 << 28 // FUTEX_OP(FUTEX_OP_OR, 0, FUTEX_OP_CMP_EQ, 0)
)

func (s Scope) flag() uintptr {
	if s == Private {
		return flagPrivate
	}
	return 0
}

// sysWait uses FUTEX_WAIT_BITSET because its deadline is absolute: starting
// again after a signal cannot move it.
func sysWait(addr *uint32, expected uint32, timeout time.Duration, scope Scope) (Status, error) {
	var until *unix.Timespec
	if timeout >= 0 {
		var ts unix.Timespec // The zero time has passed, which suits a zero timeout.
		finite := true
		if timeout > 0 {
			if err := unix.ClockGettime(unix.CLOCK_MONOTONIC, &ts); err != nil {
				return 0, fmt.Errorf("reading the clock: %w", err)
			}
			ts, finite = addTimeout(ts, timeout)
		}
		if finite {
			until = &ts
		}
	}
	for {
		_, _, errno := unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(addr)), opWaitBitset|scope.flag(),
			uintptr(expected), uintptr(unsafe.Pointer(until)), 0, matchAny)
		switch errno {
		case 0:
			return Woken, nil
		case unix.EAGAIN:
			return Changed, nil
		case unix.ETIMEDOUT:
			return TimedOut, nil
		case unix.EINTR:
		default:
			return 0, errno
		}
	}
}

// addTimeout reports false if the sum does not fit. The clock counts from
// boot, so that takes 68 years of uptime with 32-bit seconds and 292 without.
func addTimeout(now unix.Timespec, timeout time.Duration) (unix.Timespec, bool) {
	sum := now.Nano() + int64(timeout)
	ts := unix.NsecToTimespec(sum)
	return ts, sum >= 0 && ts.Nano() == sum
}

func sysWake(addr *uint32, n int, scope Scope) (int, error) {
	woken, _, errno := unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(addr)), opWake|scope.flag(), uintptr(n), 0,
		0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(woken), nil
}

// writable has the kernel OR zero into the word, atomically: where a store
// from Go would crash, that fails with EFAULT. It wakes only Private waiters,
// and a Mutex has none.
func writable(addr *uint32) bool {
	_, _, errno := unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(addr)), opWakeOp|flagPrivate,
		0, 0, uintptr(unsafe.Pointer(addr)), orWithZero)
	return errno != unix.EFAULT
}
