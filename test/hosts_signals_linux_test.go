package test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/pythons"
	"github.com/pysync/pysync/internal/dev/watch"
)

func notify(sig os.Signal) <-chan os.Signal {
	c := make(chan os.Signal, 1)
	signal.Notify(c, sig)
	return c
}

func kill(sig syscall.Signal) { _ = syscall.Kill(os.Getpid(), sig) }

func brokenPipe(t *testing.T) *os.File {
	r, w, err := os.Pipe()
	require.NoError(t, err)
	require.NoError(t, r.Close())
	return w
}

// inAThread runs work() in a thread of Python's, and raises what that does.
const inAThread = `
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor() as pool:
    pool.submit(work).result()
`

func TestFailedWriteOnAPythonThreadIsAnException(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		pipe := brokenPipe(t)
		require.NoError(t, expose(lib, "call_go", func() {}))
		for _, first := range []string{"pass", "call_go()"} { // after a call, Go keeps a hold on the thread
			work := fmt.Sprintf("import os\ndef work(): %s; os.write(%d, b'x')", first, pipe.Fd())
			assert.ErrorContains(t, lib.Run(work+inAThread), "BrokenPipeError")
		}
		assert.ErrorContains(t, lib.Run("work()"), "BrokenPipeError")

		file, err := os.Create(t.TempDir() + "/large")
		require.NoError(t, err)
		require.NoError(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1 << 30, Max: 1 << 30}))
		assert.ErrorContains(t, lib.Run(fmt.Sprintf("def work(): os.pwrite(%d, b'x', 1 << 31)", file.Fd())+inAThread),
			"File too large")

		// Go's own rules hold: Notify hears of its writes, and its children are not born deaf.
		heard := notify(syscall.SIGPIPE)
		_, err = pipe.WriteString("x")
		assert.ErrorIs(t, err, syscall.EPIPE)
		watch.Recv(t, "SIGPIPE", heard)
		assert.ErrorContains(t, exec.Command("sh", "-c", "kill -PIPE $$").Run(), "broken pipe")
	})
}

var printer = newHost("printer", func(lib *pysync.Library) error {
	err := lib.Initialize()
	fmt.Println("to nobody")
	return err
})

func TestGoStillDiesOfABrokenStdout(t *testing.T) {
	forPythons(t, func(t *testing.T, p pythons.Python) {
		cmd := printer.command(t, p)
		cmd.Stdout = brokenPipe(t)
		assert.ErrorContains(t, cmd.Run(), "signal: broken pipe")
	})
}

var nowhere *int

func recoversFromNil() (recovered bool) {
	defer func() { recovered = recover() != nil }()
	return *nowhere < 0
}

var faulter = newHost("faulter", func(lib *pysync.Library) error {
	if err := errors.Join(lib.Initialize(), lib.Run(os.Getenv("CODE"))); err != nil {
		return err
	}
	fmt.Println("recovered:", recoversFromNil())
	return lib.Run("import ctypes\ndef culprit(): ctypes.string_at(1)\nculprit()")
})

func TestFaulthandlerGetsOnlyTheFaultsOutsideGo(t *testing.T) {
	site := t.TempDir()
	require.NoError(t,
		os.WriteFile(site+"/sitecustomize.py", []byte("import faulthandler; faulthandler.enable()"), 0o600))
	forPythons(t, func(t *testing.T, p pythons.Python) {
		for _, env := range []string{
			"PYTHONFAULTHANDLER=1", "PYTHONDEVMODE=1", "PYTHONPATH=" + site,
			"CODE=import faulthandler as f; f.enable(); f.disable(); f.enable(); f.enable()",
		} {
			output, end := faulter.run(t, p, env)
			assert.True(t, strings.HasPrefix(output, "recovered: true\nFatal Python error: Segmentation fault"),
				"%s:\n%s", env, output)
			assert.Contains(t, output, "in culprit", env)
			assert.Equal(t, "exit status 2", end, env)
		}
	})
}

// cpython 83085
func TestPythonBorrowsASignalAndGivesItBack(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		heard := notify(syscall.SIGTERM)
		goHasIt := func(when string) {
			kill(syscall.SIGTERM)
			watch.Recv(t, "Go to get the signal "+when, heard)
		}
		const borrow = "import signal; got = []; old = signal.signal(signal.SIGTERM, lambda *_: got.append(1))"
		assert.ErrorContains(t, lib.Run(borrow), "only works in main thread")
		goHasIt("at first")

		require.NoError(t, runOnMain(lib, borrow))
		kill(syscall.SIGTERM)
		untilPython(t, lib, "got") // while the main thread is idle
		assert.Empty(t, heard)
		require.NoError(t, runOnMain(lib,
			"signal.signal(signal.SIGTERM, old); assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL"))
		goHasIt("after the old handler is put back")

		require.NoError(t, runOnMain(lib, "import sys; signal.signal(signal.SIGTERM, lambda *_: sys.exit())"))
		goHasIt("from a handler that wants to exit")

		assert.ErrorContains(t, runOnMain(lib, "signal.signal(signal.SIGSEGV, print)"), "belongs to the Go runtime")
		assert.ErrorContains(t, runOnMain(lib, "signal.signal(99, print)"), "out of range")
		assert.ErrorContains(t, runOnMain(lib, "signal.signal(signal.SIGTERM, 'x')"), "TypeError")
		require.NoError(t, runOnMain(lib, "signal.signal(signal.SIGPIPE, signal.SIG_IGN)"))
		require.NoError(t, lib.Finalize())
		goHasIt("after Finalize")
		assert.ErrorContains(t, exec.Command("sh", "-c", "kill -PIPE $$").Run(), "broken pipe")
	})
}

// struck sends SIGTERM after one of the C calls that it takes to give it back.
const struck = `
import signal, sys
got = []
def give_back(strike_at):
    got.clear()
    signal.signal(signal.SIGTERM, lambda *_: got.append(1))
    steps = []
    def step(frame, event, arg):
        if event == "c_return":
            steps.append(arg)
            if len(steps) == strike_at:
                signal.raise_signal(signal.SIGTERM)
    sys.setprofile(step)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    sys.setprofile(None)
    if len(steps) < strike_at:
        raise StopIteration
`

func TestASignalIsHeardWhilePythonGivesItBack(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		heard := notify(syscall.SIGTERM)
		require.NoError(t, lib.Run(struck))
		byPython, byGo := 0, 0
		for step := 1; ; step++ {
			if err := runOnMain(lib, fmt.Sprintf("give_back(%d)", step)); err != nil {
				require.ErrorContains(t, err, "StopIteration")
				break
			}
			if lib.Run("assert got") == nil {
				byPython++
			} else {
				watch.Recv(t, fmt.Sprint("Go to get the signal of step ", step), heard)
				byGo++
			}
		}
		assert.Positive(t, byPython)
		assert.Positive(t, byGo)

		require.NoError(t, runOnMain(lib, "import _thread; _thread.interrupt_main(signal.SIGTERM)"))
		assert.NoError(t, lib.Run("assert not got"), "the old handler is gone")
		assert.Empty(t, heard, "a signal that is only simulated")
	})
}

// A handler raises at the first 30 points of the stop at which Python can run one. As Python is
// torn down, it asks for another signal, and then sends each from a finalizer.
const unruly = `
import _thread, atexit, functools, signal, sys
class Again:  # sets a signal off from C, which leaves it to whatever bytecode comes next
    __iter__ = staticmethod(functools.partial(map, _thread.interrupt_main, [signal.SIGHUP]))
def handler(*_, again=Again(), error=KeyboardInterrupt(), times=[1] * 30):
    if times and times.pop():
        [*again]
    raise error
class Output:
    def flush(self): sys.stdout = None; signal.signal(signal.SIGUSR1, print)
class Sender:
    def __del__(self, send=signal.raise_signal, numbers=(signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1)):
        for number in numbers: send(number)
sender = Sender()
signal.signal(signal.SIGTERM, signal.signal(signal.SIGTERM, print))
signal.signal(signal.SIGHUP, handler)
sys.unraisablehook = id
atexit.register(_thread.interrupt_main, signal.SIGHUP)
atexit.register(setattr, sys, "stdout", Output())`

func TestGoKeepsItsSignalsWhilePythonIsTornDown(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		heard := []<-chan os.Signal{notify(syscall.SIGTERM), notify(syscall.SIGHUP), notify(syscall.SIGUSR1)}
		require.NoError(t, runOnMain(lib, unruly))
		require.NoError(t, lib.Finalize())
		for _, c := range heard {
			watch.Recv(t, "Go to get the signal", c)
		}
	})
}

func TestInterruptMainDoesNothingWhileGoHasTheSignal(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		heard := notify(os.Interrupt)
		require.NoError(t, runOnMain(lib, `
import _thread, ctypes, signal, sys
printed = []
sys.unraisablehook = printed.append
for number in signal.valid_signals():
    _thread.interrupt_main(number)
ctypes.pythonapi.PyErr_SetInterrupt()
ctypes.pythonapi.PyErr_CheckSignals()
assert not printed, printed[0].exc_value`))
		assert.Empty(t, heard)
		assert.ErrorContains(t, runOnMain(lib,
			"signal.signal(signal.SIGINT, signal.default_int_handler); _thread.interrupt_main()"), "KeyboardInterrupt")
	})
}

// Where __enter__ is written in C, only the interpreter can let a handler run between it and the block.
const interruptedWith = `
import _thread, functools, operator, pysync, signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
def left_held(lock):
    class Interrupted:
        __enter__ = staticmethod(functools.partial(list, map(operator.call, [lock.__enter__, _thread.interrupt_main])))
        __exit__ = staticmethod(lock.__exit__)
    try:
        with Interrupted():
            (lambda: None)()
    except KeyboardInterrupt:
        return lock.locked()
ours, theirs = left_held(pysync.lock), left_held(threading.Lock())
assert ours is theirs is %s, (ours, theirs)`

// cpython 148874. docs/python-locks.md names the versions.
func TestCtrlCLeavesALockHeldOnlyWhereItLeavesThreadings(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		require.NoError(t, lib.Export("lock", lib.NewMutex()))
		leftHeld := "False"
		if strings.HasPrefix(lib.Version(), "3.14.") {
			leftHeld = "True"
		}
		assert.NoError(t, runOnMain(lib, fmt.Sprintf(interruptedWith, leftHeld)))
	})
}

// untilAsleep waits for a thread of this process to be in the kernel for a sleep.
func untilAsleep(t *testing.T, thread int) {
	watch.Until(t, "the thread to sleep", func() bool {
		call, err := os.ReadFile(fmt.Sprintf("/proc/self/task/%d/syscall", thread))
		if err != nil {
			t.Skip(err)
		}
		return strings.HasPrefix(string(call), strconv.Itoa(syscall.SYS_CLOCK_NANOSLEEP)+" ")
	})
}

func TestCtrlCInterruptsTheMainThread(t *testing.T) {
	eachUnstarted(t, func(t *testing.T, lib *pysync.Library) {
		heard := notify(os.Interrupt)
		require.NoError(t, lib.InitializeWith(pysync.Config{Signals: true}))
		var thread int
		require.NoError(t, lib.OnMain(func(*pysync.Thread) { thread = syscall.Gettid() }))
		slept := watch.Go(func() error { return runOnMain(lib, "import time; time.sleep(3600)") })
		untilAsleep(t, thread)
		kill(syscall.SIGINT)
		assert.ErrorContains(t, watch.Recv(t, "the sleep to end", slept), "KeyboardInterrupt")
		assert.Empty(t, heard)

		kill(syscall.SIGINT)
		watch.Recv(t, "Go to get what interrupts nothing", heard)
	})
}

var sleeper = newHost("sleeper", func(lib *pysync.Library) error {
	if err := lib.InitializeWith(pysync.Config{Signals: os.Getenv("SIGNALS") != ""}); err != nil {
		return err
	}
	kill(syscall.SIGINT)
	time.Sleep(time.Hour)
	return nil
})

func TestCtrlCEndsAnIdleHost(t *testing.T) {
	if signal.Ignored(os.Interrupt) {
		notify(os.Interrupt) // or the hosts would be born ignoring it
		t.Cleanup(func() { signal.Reset(os.Interrupt) })
	}
	forPythons(t, func(t *testing.T, p pythons.Python) {
		for _, env := range []string{"SIGNALS=", "SIGNALS=1"} {
			output, end := sleeper.run(t, p, env)
			assert.Equal(t, "signal: interrupt", output+end, env)
		}
	})
}

const forks = `
import os, signal, sys, time, warnings
warnings.simplefilter("ignore", DeprecationWarning)

def end_of(child, then=lambda pid: None):
    pid = os.fork()
    if pid == 0:
        try:
            child()
        finally:
            os._exit(9)
    then(pid)
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])

def work():
    for number in [signal.SIGTERM] * 10 + [signal.SIGUSR1, signal.SIGHUP]:  # at once, before the child has run
        assert end_of(lambda: time.sleep(100), lambda pid: os.kill(pid, number)) == -number
    def as_in_a_script():
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        assert signal.getsignal(signal.SIGPIPE) is signal.SIG_IGN
        signal.signal(signal.SIGUSR2, lambda *_: os._exit(0))
        signal.raise_signal(signal.SIGUSR2)
    assert end_of(as_in_a_script) == 0
    assert not signal.pthread_sigmask(signal.SIG_BLOCK, [])

work()
`

func TestForkedChildHasAScriptsSignals(t *testing.T) {
	eachUnstarted(t, func(t *testing.T, lib *pysync.Library) {
		heard := notify(syscall.SIGTERM)
		notify(syscall.SIGHUP)
		notify(os.Interrupt)
		require.NoError(t, lib.Initialize())
		require.NoError(t, lib.Run(forks+inAThread))
		assert.Empty(t, heard)

		for last, status := range map[string]int{"pass": 0, "sys.exit(7)": 7, "sys.stderr = None; 1 / 0": 1} {
			require.NoError(t, lib.Run("if (pid := os.fork()) == 0: "+last))
			assert.NoError(t, lib.Run(fmt.Sprint("assert os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]) == ",
				status)), "a child that leaves Run")
		}
	})
}
