package rest

import (
	"bytes"
	"fmt"
	"os"
	"runtime"
	"strconv"

	"golang.org/x/sys/unix"
)

func threadID() int { return unix.Gettid() }

func holdPreemption() (allow func()) {
	var urgent, before unix.Sigset_t
	urgent.Val[0] = 1 << (unix.SIGURG - 1)
	_ = unix.PthreadSigmask(unix.SIG_BLOCK, &urgent, &before) // fails only for a wrong first argument
	return func() { _ = unix.PthreadSigmask(unix.SIG_SETMASK, &before, nil) }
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
	first := make([]string, len(threads))
	for i, thread := range threads {
		if first[i] = sleepNumber(thread); first[i] != "" && !calledFromC(thread) {
			first[i] = ""
		}
	}
	for i, thread := range threads {
		if first[i] != "" && first[i] == sleepNumber(thread) {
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

// calledFromC tells a sleep in the library from one in the Go runtime, where a
// thread waits in a callback, or for its turn after the call has returned.
func calledFromC(thread int) bool {
	call, _ := readTask(thread, "syscall")
	fields := bytes.Fields(call) // the number, six arguments, the stack, the caller
	if len(fields) != 9 {
		return false
	}
	caller, err := strconv.ParseUint(string(fields[8]), 0, 64)
	return err == nil && runtime.FuncForPC(uintptr(caller)) == nil
}
