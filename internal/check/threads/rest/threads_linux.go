package rest

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

func threadID() int { return unix.Gettid() }

func readyThread() (allow func()) {
	// Linux would make each of the thread's timeouts and naps 50 µs late, which is most of a round's time.
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, uintptr(time.Microsecond), 0, 0, 0) // late ones will do
	var urgent, before unix.Sigset_t
	urgent.Val[0] = 1 << (unix.SIGURG - 1)
	_ = unix.PthreadSigmask(unix.SIG_BLOCK, &urgent, &before) // fails only for a wrong first argument
	return func() { _ = unix.PthreadSigmask(unix.SIG_SETMASK, &before, nil) }
}

// Nap sleeps for d, which an idle Go runtime would round up to whole milliseconds.
func Nap(d time.Duration) {
	left := unix.NsecToTimespec(int64(d))
	for errors.Is(unix.Nanosleep(&left, &left), unix.EINTR) {
	}
}

func canInspectThreads() error {
	_, err := readTask(threadID(), "syscall")
	return err
}

func readTask(thread int, file string) (string, error) {
	text, err := os.ReadFile(fmt.Sprintf("/proc/self/task/%d/%s", thread, file))
	return string(text), err
}

// A sleep is a thread's stay in a system call. Threads cannot be read at one instant, so each is
// read twice: those that show the same sleep were all asleep when the first pass ended.
type sleep struct {
	thread, call int
	switches     string // the thread's counts of them
	caller       string // the Go function that made the call, if one did
}

// sleepOf returns the zero sleep for a thread that is awake.
func sleepOf(thread int) sleep {
	status, _ := readTask(thread, "status")
	if !strings.Contains(status, "\nState:\tS") {
		return sleep{}
	}
	call, _ := readTask(thread, "syscall")
	fields := strings.Fields(call) // the number, six arguments, the stack, the caller
	if len(fields) != 9 {
		return sleep{}
	}
	_, switches, _ := strings.Cut(status, "\nvoluntary_ctxt_switches:")
	number, _ := strconv.Atoi(fields[0])
	pc, _ := strconv.ParseUint(fields[8], 0, 64) // Linux has written both
	return sleep{thread, number, switches, runtime.FuncForPC(uintptr(pc)).Name()}
}

// asleepInC returns how many of the threads sleep in a system call that C made.
func asleepInC(threads []int) (n int) {
	var first []sleep
	for _, thread := range threads {
		first = append(first, sleepOf(thread))
	}
	for _, s := range first {
		// A thread also sleeps in the Go runtime: in a callback, or for its turn after the call has returned.
		if s.thread != 0 && s.caller == "" && s == sleepOf(s.thread) {
			n++
		}
	}
	return n
}

// othersSleep reports whether there was an instant at which every other thread of the
// process slept, and none in a nap that would end by itself. The runtime's monitor is left out.
func othersSleep() bool {
	time.Sleep(time.Microsecond) // an idle runtime asks which files are ready
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	look := func() (all []sleep) {
		tasks, _ := os.ReadDir("/proc/self/task")
		for _, task := range tasks {
			thread, _ := strconv.Atoi(task.Name())
			s := sleepOf(thread)
			switch {
			case thread == threadID(), s.caller == "runtime.usleep":
			case s.thread == 0, s.call == unix.SYS_NANOSLEEP, s.call == unix.SYS_CLOCK_NANOSLEEP:
				return nil
			default:
				all = append(all, s)
			}
		}
		return all
	}
	first := look()
	return first != nil && slices.Equal(first, look())
}
