//go:build amd64 || arm64

package signals

import (
	"bytes"
	"cmp"
	"errors"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/dl"
)

// These tests need no Python, so they can run the assembly of either processor. Their foreign
// handler is C's alarm, which leaves the signal's number where they can read it.

const libc dl.Handle = 0

var alarm, getpid = libc.Symbol("alarm"), libc.Symbol("getpid")

//go:uintptrescapes
func callC(name string, args ...uintptr) uintptr { return dl.Call(libc.Symbol(name), args...) }

// start stands for the start of an interpreter, with the caller as its main thread.
func start(t *testing.T, ours bool) {
	runtime.LockOSThread()
	Start(ours)
	require.True(t, redirected)
	t.Cleanup(Stop)
}

func inKernel(sig syscall.Signal) action { return sigaction(int(sig), nil) }

// signalInC is C's signal, which sets neither SA_ONSTACK nor SA_SIGINFO.
func signalInC(sig syscall.Signal, handler uintptr) (old uintptr) {
	return callC("signal", uintptr(sig), handler)
}

func sigactionInC(sig syscall.Signal, a *cAction) (old cAction) {
	callC("sigaction", uintptr(sig), uintptr(unsafe.Pointer(a)), uintptr(unsafe.Pointer(&old)))
	return old
}

func raiseInC(sig syscall.Signal) { callC("raise", uintptr(sig)) }

func handled() bool { return int32(dl.Call(alarm, 0)) != 0 }

func notify(t *testing.T, sig syscall.Signal) <-chan os.Signal {
	heard := make(chan os.Signal, 1)
	signal.Notify(heard, sig)
	t.Cleanup(func() { signal.Stop(heard) })
	return heard
}

// build compiles testdata/probe.c.
func build(t *testing.T, flags ...string) string {
	library := filepath.Join(t.TempDir(), "probe.so")
	flags = append(flags, "-shared", "-fPIC", "-Wall", "-Wextra", "-Werror", "-o", library, "testdata/probe.c")
	output, err := exec.Command(cmp.Or(os.Getenv("CC"), "cc"), flags...).CombinedOutput()
	if errors.Is(err, exec.ErrNotFound) {
		t.Skip(err)
	}
	require.NoError(t, err, "%s", output)
	return library
}

func open(t *testing.T, library string, mode uintptr) dl.Handle {
	handle := callC("dlopen", uintptr(unsafe.Pointer(&append([]byte(library), 0)[0])), mode)
	require.NotZero(t, handle)
	return dl.Handle(handle)
}

// It comes first, so that two libraries are loaded and bound before anything is redirected.
func TestAHandlerIsSafeWithinTheCallThatInstallsIt(t *testing.T) {
	const lazy, now, deepBind = 1, 2, 8
	libraries := map[string]dl.Handle{
		"bound earlier":            open(t, build(t, "-fno-plt", "-Wl,-z,now,-z,relro"), now),
		"loaded earlier, but lazy": open(t, build(t), lazy),
	}
	start(t, true)
	libraries["loaded later, with RTLD_DEEPBIND"] = open(t, build(t), now|deepBind)
	segv := inKernel(syscall.SIGSEGV)
	for name, library := range libraries {
		ask := func(way uintptr, sig syscall.Signal, handler uintptr) (a action, exists bool) {
			status := dl.Call(library.Symbol("install_and_ask"), way, uintptr(sig), handler,
				uintptr(unsafe.Pointer(&a)))
			return a, int32(status) == 0
		}
		ways := 0
		for way := range uintptr(11) {
			a, exists := ask(way, syscall.SIGUSR2, alarm)
			if !exists {
				continue
			}
			ways++
			assert.NotZero(t, a.flags&onStack, "%s, way %d", name, way)
			raiseInC(syscall.SIGUSR2)
			assert.True(t, handled(), "%s, way %d", name, way)

			a, _ = ask(way, syscall.SIGSEGV, alarm)
			assert.Equal(t, standIns.route, a.handler, "%s, way %d", name, way)
			assert.Panics(t, func() { _ = *nowhere })
			for _, handler := range []uintptr{defaultHandler, ignoreHandler} {
				a, _ = ask(way, syscall.SIGSEGV, handler)
				assert.Equal(t, segv, a, "%s, way %d", name, way)
			}
		}
		assert.GreaterOrEqual(t, ways, 7, name)
	}

	probe := libraries["bound earlier"]
	before := inKernel(syscall.SIGTERM)
	for _, how := range []uintptr{0, 1} { // fork and vfork
		assert.EqualValues(t, 0, int32(dl.Call(probe.Symbol("ignore_in_child"), how)), "a child gets what it asks for")
		assert.Equal(t, before, inKernel(syscall.SIGTERM))
		assert.True(t, IsGos(int(syscall.SIGTERM)))
	}
	assert.EqualValues(t, 0, int32(dl.Call(probe.Symbol("refuses_bad_signals"))))
	assert.EqualValues(t, 3, int32(dl.Call(probe.Symbol("survive_faults"), 3)), "by longjmp")
}

var nowhere *int

// As under systemd's MemoryDenyWriteExecute.
func TestRedirectionNeedsNoWritableCode(t *testing.T) {
	const child, setMDWE, refuseExecGain = "PYSYNC_TEST_MDWE", 65, 1
	if os.Getenv(child) != "" {
		if unix.Prctl(setMDWE, refuseExecGain, 0, 0, 0) != nil {
			t.Skip("this kernel cannot forbid it")
		}
		start(t, true)
		signalInC(syscall.SIGUSR1, getpid)
		assert.NotZero(t, inKernel(syscall.SIGUSR1).flags&onStack)
		return
	}
	cmd := exec.Command(os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), child+"=1")
	output, err := cmd.CombinedOutput()
	if errors.Is(err, syscall.ENOEXEC) || bytes.Contains(output, []byte("--- SKIP")) { // the first, under qemu
		t.Skipf("%v\n%s", err, output)
	}
	assert.NoError(t, err, "%s", output)
}

func TestCFindsWhatItInstalledAndCanPutItBack(t *testing.T) {
	start(t, true)
	for _, sig := range []syscall.Signal{syscall.SIGUSR1, syscall.SIGBUS} {
		gos := inKernel(sig)
		first := cAction{handler: alarm, mask: [16]set{4}, flags: noChildWait}
		original := sigactionInC(sig, &first)
		assert.Equal(t, goAction.handler, original.handler)
		assert.Zero(t, inKernel(sig).flags&noChildWait)
		saved := sigactionInC(sig, &cAction{handler: getpid})
		assert.Equal(t, first.mask, saved.mask)
		assert.Equal(t, first.flags, saved.flags&^hasRestorer)
		raiseInC(sig)
		assert.False(t, handled())
		sigactionInC(sig, &saved)
		raiseInC(sig)
		assert.True(t, handled())
		signalInC(sig, original.handler) // which loses the flags
		assert.Equal(t, gos, inKernel(sig))
	}
}

func TestCKeepsASignalThatItHandlesUntilTheStop(t *testing.T) {
	before := inKernel(syscall.SIGUSR2)
	for _, ours := range []bool{true, false} {
		start(t, ours)
		signalInC(syscall.SIGUSR2, alarm)
		assert.Equal(t, alarm, inKernel(syscall.SIGUSR2).handler)
		Stop()
		assert.Equal(t, before, inKernel(syscall.SIGUSR2))
	}
}

func TestAHandlerForOneUseGivesWayToGos(t *testing.T) {
	start(t, true)
	for _, sig := range []syscall.Signal{syscall.SIGUSR1, syscall.SIGBUS} {
		before := inKernel(sig)
		sigactionInC(sig, &cAction{handler: alarm, flags: oneShot})
		raiseInC(sig)
		assert.True(t, handled())
		assert.Equal(t, before, inKernel(sig))
	}
}

func TestGoAloneGetsItsSignalToPreempt(t *testing.T) {
	start(t, true)
	before := inKernel(syscall.SIGURG)
	signalInC(syscall.SIGURG, getpid)
	assert.Equal(t, before, inKernel(syscall.SIGURG))
}

func TestWhatCameEarlierIsRepaired(t *testing.T) {
	segv := inKernel(syscall.SIGSEGV)
	sigaction(int(syscall.SIGSEGV), &action{})
	sigaction(int(syscall.SIGIO), &action{handler: getpid})
	start(t, false)
	assert.Equal(t, segv, inKernel(syscall.SIGSEGV))
	assert.Equal(t, action{handler: getpid, flags: onStack | withInfo, mask: frequent}, inKernel(syscall.SIGIO))
	signalInC(syscall.SIGIO, defaultHandler)
	assert.True(t, IsGos(int(syscall.SIGIO)))
}

func TestOnlyPythonMayIgnoreAndOnlyWhatGoCanSpare(t *testing.T) {
	for _, ours := range []bool{true, false} {
		start(t, ours)
		signalInC(syscall.SIGUSR1, ignoreHandler)
		assert.Equal(t, ours, IsGos(int(syscall.SIGUSR1)), "in another's Python, any call may be Python's")
		for _, sig := range []syscall.Signal{syscall.SIGUSR1, syscall.SIGCHLD} {
			Lend(int(sig))
			signalInC(sig, ignoreHandler)
			assert.Equal(t, sig == syscall.SIGCHLD, IsGos(int(sig)))
		}
		Stop()
	}
}

func TestGosOwnCallsPassAndLast(t *testing.T) {
	const sig = syscall.SIGVTALRM
	start(t, true)
	signalInC(sig, getpid)
	signal.Ignore(sig)
	assert.EqualValues(t, ignoreHandler, inKernel(sig).handler)
	signalInC(sig, defaultHandler)
	assert.EqualValues(t, ignoreHandler, inKernel(sig).handler, "the default is whatever the host does")
	heard := notify(t, sig)
	Stop()
	raise(int(sig))
	watch.Recv(t, "Go's handler", heard)
}

func TestTheHostsOwnHandlerIsPythonsDefault(t *testing.T) {
	const sig = syscall.SIGPWR
	Protect()
	signalInC(sig, getpid)
	defer signalInC(sig, defaultHandler)
	hosts := inKernel(sig)
	start(t, true)
	signalInC(sig, alarm)
	signalInC(sig, defaultHandler)
	assert.Equal(t, hosts, inKernel(sig))
	signalInC(sig, alarm)
	Stop()
	assert.Equal(t, hosts, inKernel(sig))
}

func TestRouteGoesByWhereTheSignalStruck(t *testing.T) {
	const sig = syscall.SIGXFSZ
	heard := notify(t, sig)
	start(t, true)
	raiseInC(sig) // dropped
	signalInC(sig, alarm)
	raiseInC(sig)
	assert.True(t, handled(), "in C")
	assert.Empty(t, heard)
	raise(int(sig))
	watch.Recv(t, "Go's handler", heard)
	assert.False(t, handled(), "in Go")
}

func TestThreadsChangeOneSignalAtOnce(t *testing.T) {
	const sig = syscall.SIGUSR1
	start(t, true)
	watch.All(t, 4, func(i int) {
		for range 300 {
			signalInC(sig, []uintptr{defaultHandler, getpid}[i%2])
			assert.NotZero(t, inKernel(sig).flags&onStack)
		}
	})
	assert.Equal(t, inKernel(sig).handler, sigactionInC(sig, nil).handler)
}

// handleInPython has alarm stand for Python's handler.
func handleInPython(sig syscall.Signal) {
	signalInC(sig, alarm)
	LearnHandler(int(sig))
	Lend(int(sig))
	signalInC(sig, alarm)
}

func TestToMainInterruptsTheMainThread(t *testing.T) {
	const sig = syscall.SIGXCPU
	start(t, true)
	handleInPython(sig)
	assert.True(t, AnyHandled())

	woken := make(chan struct{})
	sender := watch.Start(1, func(int) {
		watch.Until(t, "the main thread to wake", func() bool {
			raiseInC(sig) // on this thread alone
			select {
			case <-woken:
				return true
			default:
				return false
			}
		})
	})
	callC("sleep", uintptr(watch.Limit.Seconds())+10)
	close(woken)
	watch.Recv(t, "the sender", sender)
	signalInC(sig, defaultHandler)
	assert.True(t, IsGos(int(sig)))
	assert.False(t, AnyHandled())
	assert.True(t, handled())
}

// Calling the handler stands for a thread that had entered it, and was then kept waiting.
func TestAHandlerThatIsStillRunningPassesItsSignalToGo(t *testing.T) {
	const sig = syscall.SIGXCPU
	heard := notify(t, sig)
	start(t, true)
	handleInPython(sig)
	entered := inKernel(sig).handler
	signalInC(sig, defaultHandler)
	watch.All(t, 1, func(int) { dl.Call(entered, uintptr(sig)) })
	watch.Recv(t, "Go's handler", heard)
	assert.False(t, handled())
}

// os.system saves the action of SIGINT, and on a daemon thread may put it back after the stop.
func TestPythonsHandlerIsGosOnceItHasStopped(t *testing.T) {
	const sig = syscall.SIGXCPU
	heard := notify(t, sig)
	start(t, true)
	gos := inKernel(sig)
	handleInPython(sig)
	saved := sigactionInC(sig, nil)
	Reclaim()
	raise(int(sig))
	watch.Recv(t, "Go's handler", heard)
	Stop()
	sigactionInC(sig, &saved)
	assert.Equal(t, gos, inKernel(sig))
	assert.False(t, handled())
}

func TestWithoutRedirectionAThreadThatLeavesPythonRepairsTheHandlers(t *testing.T) {
	start(t, true)
	redirected = false
	defer func() { redirected = true }()
	thread, before := stateOfThread(), inKernel(syscall.SIGBUS)
	sigaction(int(syscall.SIGBUS), &action{handler: getpid})
	sigaction(int(syscall.SIGTERM), &action{})
	sigaction(int(syscall.SIGUSR1), &action{handler: getpid})
	thread.Restore()
	assert.Equal(t, before, inKernel(syscall.SIGBUS))
	assert.True(t, IsGos(int(syscall.SIGTERM)))
	assert.NotZero(t, inKernel(syscall.SIGUSR1).flags&onStack)
}

func TestThreadGetsItsStackAndMaskBack(t *testing.T) {
	runtime.LockOSThread()
	before := stateOfThread()
	memory := make([]byte, 1<<17)
	swapStack(&stack{start: uintptr(unsafe.Pointer(&memory[0])), size: uintptr(len(memory))})
	const spared set = 1 << (syscall.SIGUSR1 - 1)
	mask := before.mask | spared | frequent
	swapMask(&mask)

	before.Repair()
	assert.Equal(t, Thread{stack: before.stack, mask: before.mask | spared}, stateOfThread())
	before.Restore()
	assert.Equal(t, Thread{stack: before.stack, mask: before.mask}, stateOfThread())
	runtime.KeepAlive(memory)
}

// A function without these would work in most runs, or until it is no longer inlined.
func TestWhatCRunsNeedsNoGoroutine(t *testing.T) {
	for _, name := range []string{"table.go", "standin_linux.go", "sys_linux.go"} {
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.ParseComments)
		require.NoError(t, err)
		for _, declaration := range file.Decls {
			function, ok := declaration.(*ast.FuncDecl)
			if !ok || function.Body == nil {
				continue
			}
			require.NotNil(t, function.Doc, function.Name)
			var comments []string
			for _, comment := range function.Doc.List {
				comments = append(comments, comment.Text)
			}
			assert.Subset(t, comments, []string{"//go:nosplit", "//go:norace"}, function.Name)
		}
	}
}
