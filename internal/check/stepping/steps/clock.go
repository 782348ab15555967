//go:build linux && amd64

package steps

import (
	"fmt"
	"math"
	"time"

	"golang.org/x/sys/unix"

	"github.com/pysync/pysync/internal/check/stepping/x86"
)

// clock is the monotonic time of every machine, and x86.Install guards it. The real-time clock is
// that and boot. Both start a day ahead of the system's, which the library may have read before.
var clock, boot = func() (time.Duration, time.Duration) {
	var uptime unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &uptime) // every Linux has that clock
	return time.Duration(uptime.Nano()) + 24*time.Hour, time.Duration(time.Now().Unix()-uptime.Sec) * time.Second
}()

const (
	tick = time.Microsecond // passes at each reading of the clock
	// In a slow run, this passes whenever another thread's turn comes. Every waiter
	// is then old enough for a hand-off, and a brief timeout is over.
	slowSwitch = 2 * time.Millisecond
	spinTime   = 100 * time.Microsecond // passes while a thread that spins is off the processor
	// A longer sleep does not end by itself. In a round, too, it would be a lost wake-up.
	longestNap = 100 * time.Millisecond
	never      = time.Duration(math.MaxInt64)
)

// zeroOf returns the monotonic time at which the clock of that id showed 0.
func zeroOf(id uint64) time.Duration {
	switch int32(id) {
	case unix.CLOCK_REALTIME, unix.CLOCK_REALTIME_COARSE, unix.CLOCK_TAI:
		return -boot
	case unix.CLOCK_MONOTONIC, unix.CLOCK_MONOTONIC_RAW, unix.CLOCK_MONOTONIC_COARSE, unix.CLOCK_BOOTTIME,
		unix.CLOCK_PROCESS_CPUTIME_ID, unix.CLOCK_THREAD_CPUTIME_ID:
		return 0
	}
	panic(Unsupported(fmt.Sprintf("the library uses clock %d, for which there is no stand-in", int32(id))))
}

// now reads the clock of that id for t.
func (m *machine) now(t *thread, id uint64) int64 {
	if !m.timed {
		m.timed = true
		m.slow = m.chosen(point{thread: slowly}, 1<<slowly) != 0
		if m.slow {
			m.remark(t, "reads the clock; from here on, "+slowSwitch.String()+" pass at each change of thread")
		}
	}
	clock += tick
	return int64(clock - zeroOf(id))
}

// getTime does clock_gettime, whose arguments are the same for the function and the system call.
func (m *machine) getTime(t *thread) {
	*(*unix.Timespec)(x86.Pointer(t.cpu.R[x86.RSI])) = unix.NsecToTimespec(m.now(t, t.cpu.R[x86.RDI]))
}

// deadline reads a timespec, which may be NULL, and which counts from start. It is false for one that Linux refuses.
func deadline(timespec uint64, start time.Duration) (at time.Duration, valid bool) {
	if timespec == 0 {
		return never, true
	}
	given := (*unix.Timespec)(x86.Pointer(timespec))
	switch {
	case given.Sec < 0, uint64(given.Nsec) >= uint64(time.Second):
		return 0, false
	case given.Sec > 1<<32: // over a century, and near where a Duration ends
		return never, true
	}
	return start + time.Duration(given.Nano()), true
}

// nap is a sleep that nothing can end early, and so a long yield. If it is repeated for ever, the thread spins.
func (m *machine) nap(t *thread, timespec uint64, start time.Duration) uint64 {
	until, valid := deadline(timespec, start)
	switch {
	case timespec == 0:
		return failed(unix.EFAULT)
	case !valid:
		return failed(unix.EINVAL)
	case until > clock+longestNap:
		m.sleep(t, sleep{deadline: never})
	default:
		clock = max(clock, until)
	}
	return 0
}
