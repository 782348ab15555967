//go:build (linux || darwin) && (amd64 || arm64)

package signals

import "syscall"

const sigURG = int(syscall.SIGURG)

const (
	// Go makes panics of the first three.
	faults set = 1<<(syscall.SIGSEGV-1) | 1<<(syscall.SIGBUS-1) | 1<<(syscall.SIGFPE-1)
	aborts set = 1<<(syscall.SIGILL-1) | 1<<(syscall.SIGABRT-1)
	// Go preempts and profiles goroutines with these.
	frequent set = 1<<(syscall.SIGURG-1) | 1<<(syscall.SIGPROF-1)
	// A script ignores these, so that a write raises an exception instead.
	failedWrite set = 1<<(syscall.SIGPIPE-1) | 1<<(syscall.SIGXFSZ-1)
	unblockable set = 1<<(syscall.SIGKILL-1) | 1<<(syscall.SIGSTOP-1)

	// vital are those that Go has in every build mode.
	vital = faults | 1<<(syscall.SIGURG-1)
	// essential are those that must not be ignored. For SIGCHLD that would have the
	// system discard how Go's commands ended.
	essential = faults | frequent | 1<<(syscall.SIGCHLD-1)
	// shared are those that concern the code in which they strike.
	shared = faults | aborts | frequent | failedWrite
)
