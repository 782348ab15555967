package rest

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

func threadID() int { return unix.Gettid() }

func holdPreemption() (allow func()) {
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

func readTask(thread int, file string) ([]byte, error) {
	return os.ReadFile(fmt.Sprintf("/proc/self/task/%d/%s", thread, file))
}

// asleepInC returns how many of the threads sleep in a system call that C made.
// They cannot be read at one instant, so each is read twice: those that were not
// switched in between were all asleep when the first pass ended.
func asleepInC(threads []int) (n int) {
	first := map[int]string{}
	for _, thread := range threads {
		sleep := sleepNumber(thread)
		// A thread also sleeps in the Go runtime: in a callback, or for its turn after the call has returned.
		_, goCaller, waits := systemCall(thread)
		if sleep != "" && waits && goCaller == nil {
			first[thread] = sleep
		}
	}
	for thread, sleep := range first {
		if sleep == sleepNumber(thread) {
			n++
		}
	}
	return n
}

// sleepNumber returns a thread's counts of switches if it sleeps, and else "".
func sleepNumber(thread int) string {
	status, _ := readTask(thread, "status")
	if !bytes.Contains(status, []byte("\nState:\tS")) {
		return ""
	}
	_, switches, _ := bytes.Cut(status, []byte("\nvoluntary_ctxt_switches:"))
	return string(switches)
}

// systemCall returns the one in which a thread waits, and the Go function that made it, if one did.
func systemCall(thread int) (number int, caller *runtime.Func, ok bool) {
	call, _ := readTask(thread, "syscall")
	fields := bytes.Fields(call) // the number, six arguments, the stack, the caller
	if len(fields) != 9 {
		return 0, nil, false
	}
	number, _ = strconv.Atoi(string(fields[0]))
	pc, err := strconv.ParseUint(string(fields[8]), 0, 64)
	return number, runtime.FuncForPC(uintptr(pc)), err == nil
}

// othersSleep reports whether there was an instant at which every other thread of the
// process slept, and none in a nap that would end by itself. The runtime's monitor is left out.
func othersSleep() bool {
	time.Sleep(time.Microsecond) // an idle runtime asks which files are ready
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	look := func() (all []string, ok bool) {
		tasks, err := os.ReadDir("/proc/self/task")
		for _, task := range tasks {
			thread, _ := strconv.Atoi(task.Name())
			if thread == threadID() {
				continue
			}
			sleep := sleepNumber(thread)
			number, caller, waits := systemCall(thread)
			if waits && caller != nil && caller.Name() == "runtime.usleep" {
				continue
			} else if sleep == "" || !waits || number == unix.SYS_NANOSLEEP || number == unix.SYS_CLOCK_NANOSLEEP {
				return nil, false
			}
			all = append(all, task.Name()+sleep)
		}
		return all, err == nil
	}
	first, ok := look()
	if !ok {
		return false
	}
	second, ok := look()
	return ok && slices.Equal(first, second)
}
