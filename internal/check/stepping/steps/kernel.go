//go:build linux && amd64

package steps

import (
	"cmp"
	"fmt"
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
	sleeps int  // orders them
	early  bool // a wait has ended early
	stderr []byte
}

const errOwnThreads = Unsupported("the library works with threads other than its callers, which cannot be stepped")

// refuse ends the stepping at something that t does.
func (m *machine) refuse(t *thread, what string) {
	panic(Unsupported(fmt.Sprintf("the library %s, at %s, for which there is no stand-in", what, m.describe(t.site))))
}

// setHooks chooses the functions that are not stepped.
func (m *machine) setHooks() {
	m.hooks = m.callbacks()
	getTime := func(t *thread) {
		m.getTime(t)
		t.reply(0)
	}
	getTimeOfDay := func(t *thread) {
		*(*unix.Timeval)(x86.Pointer(t.cpu.R[x86.RDI])) = unix.NsecToTimeval(m.now(t, unix.CLOCK_REALTIME))
		t.reply(0)
	}
	m.hooks[m.symbol("clock_gettime")], m.hooks[m.symbol("gettimeofday")] = getTime, getTimeOfDay
	m.hooks[m.symbol("time")] = func(t *thread) {
		seconds := uint64(m.now(t, unix.CLOCK_REALTIME) / 1e9)
		if t.cpu.R[x86.RDI] != 0 {
			x86.Store(t.cpu.R[x86.RDI], 8, seconds)
		}
		t.reply(seconds)
	}
	vdso, err := dl.Open("linux-vdso.so.1", false)
	if err == nil { // some languages go past libc
		m.hooks[uint64(vdso.Symbol("__vdso_clock_gettime"))] = getTime
	}
	m.hooks[m.symbol("pthread_create")] = func(*thread) { panic(errOwnThreads) }
	getLocal := m.symbol("__tls_get_addr")
	m.hooks[getLocal] = func(t *thread) { t.local(getLocal) }
	m.hooks[m.symbol("abort")] = func(*thread) { m.abort() }
	// These are one step each: no two calls of them take the same path, and
	// the rest of this process must never wait for a thread that is stopped in one.
	for _, name := range []string{
		"malloc", "calloc", "realloc", "free", "posix_memalign", "aligned_alloc", "memalign",
	} {
		function := m.symbol(name)
		m.hooks[function] = func(t *thread) {
			t.reply(uint64(dl.Call(uintptr(function), uintptr(t.cpu.R[x86.RDI]), uintptr(t.cpu.R[x86.RSI]),
				uintptr(t.cpu.R[x86.RDX]))))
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

	futex  futex
	bitset uint32
	order  int
	over   func() bool // for a wait on files, which sets the result itself
}

func (m *machine) sleep(t *thread, s sleep) {
	if s.deadline > clock+longestNap {
		s.deadline = never
	}
	m.sleeps++
	s.order, t.sleep, t.pausing = m.sleeps, &s, true
	m.remark(t, "sleeps")
}

// wait is a sleep that may end early, and returns the result of its system call. One wait of a
// run may be interrupted by a signal or, on a futex, end for no reason. It does so at once:
// the thread may then be held back, which no other thread can tell from a longer sleep.
func (m *machine) wait(t *thread, s sleep) (result uint64) {
	var ending uint8
	if !m.early {
		var endings uint8
		if m.signals && t.blocked&catchable != catchable {
			endings = 1 << bySignal
		}
		if s.over == nil {
			endings |= 1 << forNoReason
		}
		ending = m.chosen(point{t.site, t.leg, t.number, inKernel}, endings)
	}
	switch ending {
	case 0:
		m.sleep(t, s)
		return 0
	case 1 << bySignal:
		m.remark(t, "sleeps, and is interrupted by a signal")
		t.signalled, result = true, failed(unix.EINTR)
	default:
		m.remark(t, "sleeps, and wakes for no reason")
	}
	m.early, t.pausing = true, true
	t.wake()
	return result
}

func (m *machine) timeOut(t *thread) {
	clock, t.cpu.R[x86.RAX] = max(clock, t.sleep.deadline), t.sleep.late
	t.wake()
	m.remark(t, "times out")
}

func failed(errno unix.Errno) uint64 { return -uint64(errno) }

// syscall makes the system call that t has just stepped over, and returns its result. If
// t then sleeps, that is the result of being woken.
func (m *machine) syscall(t *thread) uint64 {
	r := &t.cpu.R
	number, args := r[x86.RAX], [6]uint64{r[x86.RDI], r[x86.RSI], r[x86.RDX], r[x86.R10], r[x86.R8], r[x86.R9]}
	switch number {
	case unix.SYS_FUTEX:
		return m.futex(t, args)
	case unix.SYS_SCHED_YIELD:
		t.site.matters = false
	case unix.SYS_RT_SIGPROCMASK:
		t.site.matters = false
		t.maskSignals(args[0], args[1], args[2])
	case unix.SYS_NANOSLEEP:
		return m.nap(t, args[0], clock)
	case unix.SYS_CLOCK_NANOSLEEP:
		if args[1]&unix.TIMER_ABSTIME != 0 {
			return m.nap(t, args[2], zeroOf(args[0]))
		}
		return m.nap(t, args[2], clock)
	case unix.SYS_CLOCK_GETTIME:
		m.getTime(t)
	case unix.SYS_GETTID:
		return uint64(t.id)
	case unix.SYS_EXIT, unix.SYS_EXIT_GROUP:
		m.abort()
	case unix.SYS_CLONE, unix.SYS_CLONE3:
		panic(errOwnThreads)
	case unix.SYS_READ:
		flags, err := unix.FcntlInt(uintptr(args[0]), unix.F_GETFL, 0)
		if err != nil || flags&unix.O_NONBLOCK != 0 {
			return forward(number, args)
		}
		file := []unix.PollFd{{Fd: int32(args[0]), Events: unix.POLLIN}}
		return m.waitForFiles(t, file, never, func(int) uint64 { return forward(number, args) })
	case unix.SYS_POLL, unix.SYS_PPOLL:
		until, valid := never, true
		milliseconds := int32(args[2])
		if number == unix.SYS_PPOLL {
			until, valid = deadline(args[2], clock)
		} else if milliseconds >= 0 {
			until = clock + time.Duration(milliseconds)*time.Millisecond
		}
		if !valid {
			return failed(unix.EINVAL)
		}
		files := unsafe.Slice((*unix.PollFd)(x86.Pointer(args[0])), args[1])
		return m.waitForFiles(t, files, until, func(ready int) uint64 { return uint64(ready) })
	case unix.SYS_WRITE:
		if args[0] == uint64(unix.Stderr) { // it may be the reason for an abort
			kept := min(args[2], uint64(1000-len(m.stderr)))
			m.stderr = append(m.stderr, unsafe.Slice((*byte)(x86.Pointer(args[1])), kept)...)
			return args[2]
		}
		return forward(number, args)
	case unix.SYS_MMAP, unix.SYS_MUNMAP, unix.SYS_MPROTECT, unix.SYS_MADVISE, unix.SYS_BRK, unix.SYS_MEMBARRIER,
		unix.SYS_GETPID, unix.SYS_GETRANDOM, unix.SYS_GETCPU, unix.SYS_SCHED_GETAFFINITY, unix.SYS_GETRUSAGE,
		unix.SYS_PRLIMIT64, unix.SYS_OPENAT, unix.SYS_CLOSE, unix.SYS_FSTAT, unix.SYS_NEWFSTATAT, unix.SYS_STATX,
		unix.SYS_LSEEK, unix.SYS_READLINK, unix.SYS_GETCWD, unix.SYS_WRITEV, unix.SYS_EVENTFD2, unix.SYS_PIPE,
		unix.SYS_PIPE2:
		return forward(number, args)
	case unix.SYS_FUTEX_WAITV:
		m.refuse(t, "calls futex_waitv")
	default:
		m.refuse(t, fmt.Sprint("makes system call ", number))
	}
	return 0
}

// catchable is the mask of the standard signals, but for SIGKILL and SIGSTOP.
const catchable = 0x7ffbfeff

// maskSignals does sigprocmask.
func (t *thread) maskSignals(how, set, old uint64) {
	before := t.blocked
	if set != 0 {
		given := x86.Load(set, 8)
		t.blocked = [...]uint64{before | given, before &^ given, given}[how%3] // SIG_BLOCK, SIG_UNBLOCK, SIG_SETMASK
	}
	if old != 0 {
		x86.Store(old, 8, before)
	}
}

// forward makes a system call that does not block, and that any thread may make.
func forward(number uint64, a [6]uint64) uint64 {
	result, _, errno := unix.Syscall6(uintptr(number), uintptr(a[0]), uintptr(a[1]), uintptr(a[2]), uintptr(a[3]),
		uintptr(a[4]), uintptr(a[5]))
	if errno != 0 {
		return failed(errno)
	}
	return uint64(result)
}

// waitForFiles waits until one of files is ready, and then has result make the call's.
func (m *machine) waitForFiles(t *thread, files []unix.PollFd, until time.Duration, result func(int) uint64) uint64 {
	over := func() bool {
		ready, _ := unix.Poll(files, 0) // a bad file is ready
		if ready > 0 {
			t.cpu.R[x86.RAX] = result(ready)
		}
		return ready > 0
	}
	switch {
	case over():
		return t.cpu.R[x86.RAX]
	case until <= clock:
		return 0
	}
	return m.wait(t, sleep{deadline: until, over: over})
}

// wokenFromOutside waits as long as a round does before it calls a sleep a lost wake-up,
// and reports whether something other than the race's threads has meanwhile tried to end one.
func (m *machine) wokenFromOutside() bool {
	words := func() (all []uint64) {
		for _, t := range m.threads {
			if t.sleep != nil && t.sleep.futex.address != 0 {
				all = append(all, x86.Load(t.sleep.futex.address, 4))
			}
		}
		return all
	}
	before := words()
	time.Sleep(longestNap)
	m.findEnabled()
	return m.enabled != 0 || !slices.Equal(before, words())
}
