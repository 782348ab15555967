//go:build linux && amd64

package steps

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/pysync/pysync/internal/check/stepping/x86"
	"github.com/pysync/pysync/internal/native/dl"
)

// A kernel is the part of a machine that stands in for the system.
type kernel struct {
	timed  bool // the run has read the clock
	slow   bool
	sleeps int // orders them
	stderr []byte
}

// clock is the time on every clock of every machine. It starts ahead of the real ones,
// which the library may have read before, and x86.Install guards it.
var clock = time.Duration(time.Now().Add(24 * time.Hour).UnixNano())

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

func (m *machine) resetKernel() {
	m.kernel = kernel{}
	clock = clock.Truncate(time.Second) + time.Second
}

func (m *machine) now(t *thread) time.Duration {
	if !m.timed {
		m.timed = true
		if m.slow = m.chosen(point{thread: slowly}, 1<<slowly) != 0; m.slow {
			m.remark(t, "reads the clock; from here on, "+slowSwitch.String()+" pass at each change of thread")
		}
	}
	clock += tick
	return clock
}

const (
	errOwnThreads = Unsupported("the library works with threads other than its callers, which cannot be stepped")
	errStranded   = Unsupported("the library wakes a thread that an earlier failure left behind, and that cannot go on")
)

// stranded has the futexes on which such threads sleep. x86.Install guards it.
var stranded = map[uint64]bool{}

// setHooks chooses the functions that are not stepped.
func (m *machine) setHooks() {
	m.hooks = m.callbacks()
	getTime := func(t *thread) {
		*(*unix.Timespec)(x86.Pointer(t.cpu.R[x86.RSI])) = unix.NsecToTimespec(int64(m.now(t)))
		t.reply(0)
	}
	getTimeOfDay := func(t *thread) {
		*(*unix.Timeval)(x86.Pointer(t.cpu.R[x86.RDI])) = unix.NsecToTimeval(int64(m.now(t)))
		t.reply(0)
	}
	m.hooks[m.symbol("clock_gettime")], m.hooks[m.symbol("gettimeofday")] = getTime, getTimeOfDay
	if vdso, err := dl.Open("linux-vdso.so.1", false); err == nil { // some languages go past libc
		m.hooks[uint64(vdso.Symbol("__vdso_clock_gettime"))] = getTime
	}
	m.hooks[m.symbol("pthread_create")] = func(*thread) { panic(errOwnThreads) }
	m.hooks[m.symbol("abort")] = func(*thread) { m.abort() }
	// These are one step each: no two calls of them take the same path, and
	// the rest of this process must never wait for a thread that is stopped in one.
	for _, name := range []string{"malloc", "calloc", "realloc", "free", "posix_memalign", "aligned_alloc", "memalign"} {
		function := m.symbol(name)
		m.hooks[function] = func(t *thread) {
			t.reply(uint64(dl.Call(uintptr(function), uintptr(t.cpu.R[x86.RDI]), uintptr(t.cpu.R[x86.RSI]), uintptr(t.cpu.R[x86.RDX]))))
		}
	}
	delete(m.hooks, 0) // for the names that are missing
}

func (m *machine) abort() {
	said, _, _ := strings.Cut(strings.TrimSpace(string(m.stderr)), "\n")
	panic(abort(cmp.Or(said, "it ends the process")))
}

// A sleep is a thread's wait in a system call.
type sleep struct {
	deadline time.Duration
	late     uint64 // what the call returns then

	futex, bitset uint64
	order         int
	over          func() bool // for a wait on files, which sets the result itself
}

func (m *machine) sleep(t *thread, s sleep) {
	if s.deadline-clock > longestNap {
		s.deadline = never
	}
	m.sleeps++
	s.order, t.sleep, t.pausing = m.sleeps, &s, true
	m.remark(t, "sleeps")
}

func (m *machine) timeOut(t *thread) {
	clock, t.cpu.R[x86.RAX] = max(clock, t.sleep.deadline), t.sleep.late
	t.wake()
	m.remark(t, "times out")
}

// deadline reads a timespec, which may be NULL, and which counts from start.
func deadline(timespec uint64, start time.Duration) time.Duration {
	if timespec == 0 || x86.Load(timespec, 8) > uint64((never-start)/time.Second)-2 {
		return never
	}
	return start + time.Duration((*unix.Timespec)(x86.Pointer(timespec)).Nano())
}

func failed(errno unix.Errno) uint64 { return -uint64(errno) }

// syscall makes the system call that t has just stepped over.
func (m *machine) syscall(t *thread) {
	r := &t.cpu.R
	number, args := r[x86.RAX], [6]uint64{r[x86.RDI], r[x86.RSI], r[x86.RDX], r[x86.R10], r[x86.R8], r[x86.R9]}
	result := &r[x86.RAX]
	switch *result = 0; number {
	case unix.SYS_FUTEX:
		*result = m.futex(t, args)
	case unix.SYS_SCHED_YIELD, unix.SYS_RT_SIGPROCMASK:
		t.site.matters = false
	// A nap that nothing can end early is a long yield. If it is repeated for ever, the thread spins.
	case unix.SYS_NANOSLEEP:
		m.nap(t, deadline(args[0], clock))
	case unix.SYS_CLOCK_NANOSLEEP:
		m.nap(t, deadline(args[2], clock*time.Duration(1-args[1]&unix.TIMER_ABSTIME)))
	case unix.SYS_CLOCK_GETTIME:
		*(*unix.Timespec)(x86.Pointer(args[1])) = unix.NsecToTimespec(int64(m.now(t)))
	case unix.SYS_GETTID:
		*result = uint64(t.id)
	case unix.SYS_EXIT, unix.SYS_EXIT_GROUP:
		m.abort()
	case unix.SYS_READ:
		file := []unix.PollFd{{Fd: int32(args[0]), Events: unix.POLLIN}}
		if flags, err := unix.FcntlInt(uintptr(args[0]), unix.F_GETFL, 0); err != nil || flags&unix.O_NONBLOCK != 0 {
			*result = forward(number, args)
		} else {
			m.waitForFiles(t, file, never, func(int) uint64 { return forward(number, args) })
		}
	case unix.SYS_POLL, unix.SYS_PPOLL:
		until := never
		if number == unix.SYS_PPOLL {
			until = deadline(args[2], clock)
		} else if milliseconds := int32(args[2]); milliseconds >= 0 {
			until = clock + time.Duration(milliseconds)*time.Millisecond
		}
		m.waitForFiles(t, unsafe.Slice((*unix.PollFd)(x86.Pointer(args[0])), args[1]), until, func(ready int) uint64 { return uint64(ready) })
	case unix.SYS_WRITE:
		if args[0] == uint64(unix.Stderr) { // it may be the reason for an abort
			m.stderr = append(m.stderr, unsafe.Slice((*byte)(x86.Pointer(args[1])), min(args[2], uint64(1000-len(m.stderr))))...)
			*result = args[2]
			return
		}
		fallthrough
	case unix.SYS_MMAP, unix.SYS_MUNMAP, unix.SYS_MPROTECT, unix.SYS_MADVISE, unix.SYS_BRK, unix.SYS_MEMBARRIER,
		unix.SYS_GETPID, unix.SYS_GETRANDOM, unix.SYS_GETCPU, unix.SYS_SCHED_GETAFFINITY, unix.SYS_GETRUSAGE, unix.SYS_PRLIMIT64,
		unix.SYS_OPENAT, unix.SYS_CLOSE, unix.SYS_FSTAT, unix.SYS_NEWFSTATAT, unix.SYS_STATX, unix.SYS_LSEEK, unix.SYS_READLINK, unix.SYS_GETCWD,
		unix.SYS_WRITEV, unix.SYS_EVENTFD2, unix.SYS_PIPE, unix.SYS_PIPE2:
		*result = forward(number, args)
	default:
		panic(Unsupported(fmt.Sprintf("the library makes system call %d, at %s, for which there is no stand-in", number, m.describe(t.site))))
	}
}

// forward makes a system call that does not block, and that any thread may make.
func forward(number uint64, a [6]uint64) uint64 {
	result, _, errno := unix.Syscall6(uintptr(number), uintptr(a[0]), uintptr(a[1]), uintptr(a[2]), uintptr(a[3]), uintptr(a[4]), uintptr(a[5]))
	if errno != 0 {
		return failed(errno)
	}
	return uint64(result)
}

func (m *machine) nap(t *thread, until time.Duration) {
	if until-clock > longestNap {
		m.sleep(t, sleep{deadline: never})
	} else {
		clock = max(clock, until)
	}
}

func (m *machine) waitForFiles(t *thread, files []unix.PollFd, until time.Duration, result func(ready int) uint64) {
	over := func() bool {
		ready, _ := unix.Poll(files, 0) // a bad file is ready
		if ready > 0 {
			t.cpu.R[x86.RAX] = result(ready)
		}
		return ready > 0
	}
	if !over() && until > clock {
		m.sleep(t, sleep{deadline: until, over: over})
	}
}

// The operations on a futex, without their flags.
const (
	futexWait           = 0
	futexWake           = 1
	futexRequeue        = 3
	futexCompareRequeue = 4
	futexWaitBitset     = 9
	futexWakeBitset     = 10
)

func (m *machine) futex(t *thread, args [6]uint64) uint64 {
	address, op, value, bitset, start := args[0], args[1]&0x7f, uint32(args[2]), uint64(math.MaxUint32), clock
	if op == futexWaitBitset || op == futexWakeBitset {
		bitset, start = args[5]&bitset, 0
	}
	switch op {
	case futexWait, futexWaitBitset:
		m.noteAccess(t, address, 4, false)
		if x86.Load(address, 4) != uint64(value) {
			return failed(unix.EAGAIN)
		}
		m.sleep(t, sleep{deadline: deadline(args[3], start), late: failed(unix.ETIMEDOUT), futex: address, bitset: bitset})
		return 0
	case futexCompareRequeue:
		if x86.Load(address, 4) != uint64(uint32(args[5])) {
			return failed(unix.EAGAIN)
		}
	case futexWake, futexWakeBitset, futexRequeue:
	default:
		panic(Unsupported(fmt.Sprintf("the library uses futex operation %d, at %s, for which there is no stand-in", op, m.describe(t.site))))
	}
	if stranded[address] {
		panic(errStranded)
	}
	var moves, found uint32
	if op == futexRequeue || op == futexCompareRequeue {
		moves = uint32(args[3])
	}
	sleepers := slices.DeleteFunc(slices.Clone(m.threads), func(t *thread) bool {
		return t.sleep == nil || t.sleep.futex != address || t.sleep.bitset&bitset == 0
	})
	slices.SortFunc(sleepers, func(a, b *thread) int { return a.sleep.order - b.sleep.order })
	for _, sleeper := range sleepers[:min(uint64(len(sleepers)), uint64(value)+uint64(moves))] {
		if found++; found <= value {
			sleeper.wake()
		} else {
			sleeper.sleep.futex = args[4]
		}
	}
	if args[2] = uint64(value - min(found, value)); args[2] > 0 && int64(forward(unix.SYS_FUTEX, args)) > 0 {
		panic(errOwnThreads)
	}
	return uint64(found)
}

// wokenFromOutside waits as long as a round does before it calls a sleep a lost wake-up,
// and reports whether something other than the race's threads has meanwhile tried to end one.
func (m *machine) wokenFromOutside() bool {
	words := func() (all []uint64) {
		for _, t := range m.threads {
			if t.sleep != nil && t.sleep.futex != 0 {
				all = append(all, x86.Load(t.sleep.futex, 4))
			}
		}
		return all
	}
	before := words()
	time.Sleep(longestNap)
	m.findEnabled()
	return m.enabled != 0 || !slices.Equal(before, words())
}
