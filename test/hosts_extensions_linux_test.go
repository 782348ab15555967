package test

import (
	"bytes"
	"flag"
	"fmt"
	"io"
	"os/exec"
	"runtime"
	"runtime/pprof"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/pythons"
	"github.com/pysync/pysync/internal/dev/watch"
)

// The kernel's struct sigaction.
type sigaction struct{ handler, flags, restorer, mask uintptr }

const saOnStack = 0x8000000

func actionOf(sig syscall.Signal) (a sigaction) {
	_, _, _ = syscall.RawSyscall6(syscall.SYS_RT_SIGACTION, uintptr(sig), 0, uintptr(unsafe.Pointer(&a)), 8, 0, 0)
	return a
}

// actions leaves out the two signals of the C library.
func actions() (all [65]sigaction) {
	for sig := range syscall.Signal(len(all)) {
		if sig != 32 && sig != 33 {
			all[sig] = actionOf(sig)
		}
		if all[sig].handler == 1 { // ignored, as under nohup, so the rest has no meaning
			all[sig] = sigaction{handler: 1}
		}
	}
	return all
}

// threadSignals returns the signal stack and the mask of the calling OS thread.
func threadSignals() (s struct {
	stack [3]uintptr
	mask  uint64
}) {
	_, _, _ = syscall.RawSyscall(syscall.SYS_SIGALTSTACK, 0, uintptr(unsafe.Pointer(&s.stack)), 0)
	_, _, _ = syscall.RawSyscall6(syscall.SYS_RT_SIGPROCMASK, 0, 0, uintptr(unsafe.Pointer(&s.mask)), 8, 0, 0)
	return s
}

func needModules(t *testing.T, lib *pysync.Library, names ...string) {
	for _, name := range names {
		if lib.Run(fmt.Sprintf("import importlib.util; assert importlib.util.find_spec(%q)", name)) != nil {
			t.Skipf("this interpreter has no %s", name)
		}
	}
}

// inC has what a C extension might do to the signals. Its handler is C's getpid.
const inC = `
import ctypes, faulthandler, signal, threading
libc = ctypes.CDLL(None)
libc.signal.argtypes, libc.signal.restype = [ctypes.c_int, ctypes.c_void_p], ctypes.c_void_p
GOS = [getattr(signal, "SIG" + name) for name in "SEGV BUS FPE URG PROF CHLD PIPE TERM USR1 RTMAX".split()]

def reset():
    for number in GOS: libc.signal(number, 0)
def ignore():
    for number in GOS: libc.signal(number, 1)
def put_back():
    for number in signal.SIGTERM, signal.SIGCHLD: libc.signal(number, libc.signal(number, libc.getpid))
def take():
    for number in GOS: libc.signal(number, libc.getpid)
memory = ctypes.create_string_buffer(1 << 17)
def swap_stack():
    assert libc.sigaltstack((ctypes.c_size_t * 3)(ctypes.addressof(memory), 0, len(memory)), None) == 0
def block():
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGSEGV, signal.SIGURG])
`

// eachEntry runs statements in each way that there is to enter Python, and then check
// on the same OS thread.
func eachEntry(t *testing.T, lib *pysync.Library, code string, check func(entry string)) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	require.NoError(t, lib.Run(code))
	check("Run")
	runPython(t, lib, code)
	check("Attach")
	require.NoError(t, runOnMain(lib, code))
	check("OnMain")
	require.NoError(t, lib.Pin(func() {
		require.NoError(t, lib.Run(code))
		check("Run inside Pin")
		runPython(t, lib, code)
	}))
	check("Pin")
	require.NoError(t, lib.Run("def work(): "+code+inAThread))
	check("a thread of Python's")
}

func TestGosSignalsSurviveC(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		heard := notify(syscall.SIGTERM)
		require.NoError(t, lib.Run(inC))
		runtime.LockOSThread()
		before, thread := actions(), threadSignals()
		for _, code := range []string{"reset()", "ignore()", "put_back()", "swap_stack(); block()"} {
			eachEntry(t, lib, code, func(entry string) {
				require.Equal(t, before, actions(), "%s in %s", code, entry)
				require.Equal(t, thread, threadSignals(), "%s in %s", code, entry)
			})
		}

		// The main thread, and a pinned one that makes no call but Attach.
		main := func() (s any) {
			require.NoError(t, lib.OnMain(func(*pysync.Thread) { s = threadSignals() }))
			return s
		}
		mains := main()
		require.NoError(t, lib.OnMain(func(*pysync.Thread) { runPython(t, lib, "swap_stack(); block()") }))
		assert.Equal(t, mains, main())
		require.NoError(t, lib.Pin(func() {
			runPython(t, lib, "swap_stack(); block()")
			watch.Until(t, "a later Attach to repair the thread", func() bool {
				attach(t, lib, func(*pysync.Thread) {})
				return threadSignals() == thread
			})
		}))

		// Control does not come back to Go.
		require.NoError(t, expose(lib, "look", func() { assert.Equal(t, before, actions()) }))
		require.NoError(t, lib.Run("def work(): reset(); look(); ignore(); look()"+inAThread))

		require.NoError(t, lib.Run("take()"))
		for sig, a := range actions() {
			assert.True(t, a.handler <= 1 || a.flags&saOnStack != 0, "signal %d", sig)
		}
		assert.True(t, recoversFromNil())
		assert.NoError(t, exec.Command("true").Run())
		require.NoError(t, lib.Finalize())
		assert.Equal(t, before, actions())
		kill(syscall.SIGTERM)
		watch.Recv(t, "Go to have its signal back", heard)
	})
}

func TestGosSignalsSurviveInAPythonThatTheHostStarted(t *testing.T) {
	eachUnstarted(t, func(t *testing.T, lib *pysync.Library) {
		runtime.LockOSThread()
		before, thread := actions(), threadSignals()
		callC(lib, "Py_InitializeEx", 0)
		const early = inC + "take()" // through the host's own binding
		require.Zero(t, int32(callC(lib, "PyRun_SimpleString", uintptr(unsafe.Pointer(cString(early))))))
		assert.True(t, recoversFromNil())
		require.NoError(t, lib.Run(inC+"reset(); take(); faulthandler.enable(); block()"))
		assert.True(t, recoversFromNil())
		assert.NotZero(t, actionOf(syscall.SIGCHLD).flags&saOnStack)
		assert.Equal(t, thread, threadSignals())
		require.Zero(t, int32(callC(lib, "Py_FinalizeEx")))
		assert.Equal(t, before, actions())
	})
}

// Python frees faulthandler's signal stack as it stops.
func TestFaulthandlerLeavesEachThreadItsSignalStack(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		heard := notify(syscall.SIGUSR1)
		runtime.LockOSThread()
		before, thread := actions(), threadSignals()
		require.NoError(t, lib.Run(inC+`
assert not faulthandler.is_enabled()
import tempfile
log = tempfile.TemporaryFile()
def work():
    faulthandler.register(signal.SIGUSR1, log, chain=True)
    stack = (ctypes.c_size_t * 3)()
    libc.sigaltstack(None, stack)
    assert not stack[0], "a daemon thread would keep it"`+inAThread))
		require.NoError(t,
			lib.Run("faulthandler.register(signal.SIGUSR2); faulthandler.enable(); "+
				"signal.raise_signal(signal.SIGUSR1); assert log.tell()"))
		watch.Recv(t, "the signal that faulthandler passes on", heard)
		assert.Equal(t, thread, threadSignals())
		assert.True(t, recoversFromNil())
		require.NoError(t, lib.Finalize())
		assert.Equal(t, thread, threadSignals())
		assert.Equal(t, before, actions())
	})
}

func TestReadlineGivesSIGWINCHBackAtEachStop(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		if err := lib.Run("import readline"); err != nil {
			t.Skip(err)
		}
		heard := notify(syscall.SIGWINCH)
		for range 2 {
			require.NoError(t, lib.Finalize())
			assert.Equal(t, actionOf(syscall.SIGTERM), actionOf(syscall.SIGWINCH))
			require.NoError(t, lib.Initialize())
			require.NoError(t, lib.Run("import readline"))
			kill(syscall.SIGWINCH)
			watch.Recv(t, "the signal that readline passes on", heard)
		}
	})
}

// busy has goroutines compute on small stacks, recover from nil dereferences and collect garbage, until stop is called.
// They panic if a signal's frame has overwritten a stack.
func busy() (stop func()) {
	var stopped atomic.Bool
	done := watch.Start(4, func(i int) {
		for !stopped.Load() {
			<-watch.Start(8, func(int) {
				var canary [512]byte
				for range 20 {
					runtime.Gosched()
					recoversFromNil()
					if bytes.Count(canary[:], []byte{0}) != len(canary) {
						panic("a goroutine's stack was overwritten")
					}
				}
			})
			if i == 0 {
				runtime.GC()
			}
		}
	})
	return func() { stopped.Store(true); <-done }
}

// gevent 622
func TestGoRunsCommandsAfterGeventHasTakenSIGCHLD(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		needModules(t, lib, "gevent")
		gos := actionOf(syscall.SIGCHLD)
		const command = "import gevent.subprocess; assert gevent.subprocess.run(['sh', '-c', 'exit 3']).returncode == 3"
		require.NoError(t, runOnMain(lib, command))
		require.NotEqual(t, gos.handler, actionOf(syscall.SIGCHLD).handler)
		require.NotZero(t, actionOf(syscall.SIGCHLD).flags&saOnStack)
		stop := busy()
		for range 20 {
			require.NoError(t, exec.Command("true").Run())
		}
		stop()
		require.NoError(t, runOnMain(lib, command))
		require.NoError(t, lib.Finalize())
		assert.Equal(t, gos, actionOf(syscall.SIGCHLD))
	})
}

// The remedy is that of docs/python-locks.md.
func TestAnExportedLockUnderGevent(t *testing.T) {
	eachPython(t, func(t *testing.T, lib *pysync.Library) {
		needModules(t, lib, "gevent")
		lock := lib.NewMutex()
		require.NoError(t, lib.Export("lock", lock))
		lock.Lock()
		require.NoError(t, expose(lib, "unlock_in_go", lock.Unlock))
		require.NoError(t, runOnMain(lib, `
from gevent import monkey; monkey.patch_all()
import gevent
from pysync import lock

other = gevent.spawn(unlock_in_go)
assert not lock.acquire(timeout=0.01) and not other.ready(), "the wait has let no greenlet run"

while not lock.acquire(blocking=False):
    gevent.sleep(0.001)
assert other.ready()
lock.release()`))
	})
}

var busyRuns = flag.Int("busy-runs", 1, "how often TestBusyHostStartsAndStopsCleanly runs its host on each interpreter")

var busyHost = newHost("busy", func(lib *pysync.Library) error {
	if err := pprof.StartCPUProfile(io.Discard); err != nil {
		return err
	}
	defer busy()()
	var stopped atomic.Bool
	commands := watch.Go(func() (err error) {
		for err == nil && !stopped.Load() {
			err = exec.Command("true").Run()
		}
		return err
	})
	if err := lib.Initialize(); err != nil {
		return err
	}
	if err := runOnMain(lib, `
import ctypes, faulthandler, importlib.util, os, signal, sys, warnings
warnings.simplefilter("ignore", RuntimeWarning)  # gevent turns the GIL on
def load(name):
    if importlib.util.find_spec(name):
        return importlib.import_module(name)
    print(name, end=" ", file=sys.stderr)
numpy, gevent, readline, uvloop = map(load, ["numpy", "gevent", "readline", "uvloop"])
for _ in range(20):
    faulthandler.disable()
    faulthandler.enable()
faulthandler.register(signal.SIGUSR1, open(os.devnull, "w"))
if numpy: numpy.linalg.inv(numpy.eye(50))
if gevent: gevent.spawn(gevent.sleep, 0.001).get()
async def command():
    import asyncio
    child = await asyncio.create_subprocess_exec("false")
    assert await child.wait() == 1
libc = ctypes.CDLL(None)
for _ in range(10):
    if uvloop:
        uvloop.run(command())
    else:  # as each of libuv's loops does
        libc.signal(signal.SIGCHLD, libc.getpid)
        os.waitpid(os.posix_spawnp("false", ["false"], {}), 0)
        libc.signal(signal.SIGCHLD, None)
os.kill(os.getpid(), signal.SIGUSR1)
os.kill(os.getpid(), signal.SIGWINCH)`); err != nil {
		return err
	}
	during := recoversFromNil()
	if err := lib.Finalize(); err != nil {
		return err
	}
	stopped.Store(true)
	fmt.Printf("| %v %v %v, ", during, recoversFromNil(), <-commands)
	return nil
})

func TestBusyHostStartsAndStopsCleanly(t *testing.T) {
	forPythons(t, func(t *testing.T, p pythons.Python) {
		var missing, results string
		for run := range *busyRuns {
			output, end := busyHost.run(t, p)
			missing, results, _ = strings.Cut(output, "| ")
			require.Regexp(t, "^(numpy )?(gevent )?(readline )?(uvloop )?$", missing, "run %d", run)
			require.Equal(t, "true true <nil>, exit status 0", results+end, "run %d", run)
		}
		if missing != "" {
			t.Skipf("it ran cleanly, but without %swhich this interpreter lacks", missing)
		}
	})
}
