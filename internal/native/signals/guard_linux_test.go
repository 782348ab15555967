//go:build amd64 || arm64

package signals

import (
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/dl"
)

// These tests need no Python, so they can run the assembly of either processor. Their
// foreign handler is C's alarm, which leaves the signal's number where they can read it.
type rig struct {
	*Guard
	libc  dl.Handle
	alarm uintptr
}

func newRig(t *testing.T, owned bool) rig {
	libc, err := dl.Open("libc.so.6", false)
	if err != nil {
		t.Skip(err)
	}
	runtime.LockOSThread()
	r := rig{Start(owned), libc, libc.Symbol("alarm")}
	t.Cleanup(r.Stop)
	return r
}

// signal is C's, which sets neither SA_ONSTACK nor SA_SIGINFO.
func (r rig) signal(sig syscall.Signal, handler uintptr) (old uintptr) {
	return dl.Call(r.libc.Symbol("signal"), uintptr(sig), handler)
}

func (r rig) raiseInC(sig syscall.Signal) { dl.Call(r.libc.Symbol("raise"), uintptr(sig)) }

func (r rig) handled() bool { return int32(dl.Call(r.alarm, 0)) != 0 }

func notify(t *testing.T, sig syscall.Signal) <-chan os.Signal {
	heard := make(chan os.Signal, 1)
	signal.Notify(heard, sig)
	t.Cleanup(func() { signal.Stop(heard) })
	return heard
}

func TestGoGetsBackWhatCResetsOrIgnores(t *testing.T) {
	r := newRig(t, true)
	for _, sig := range []syscall.Signal{syscall.SIGSEGV, syscall.SIGURG, syscall.SIGPROF, syscall.SIGCHLD, syscall.SIGPIPE, syscall.SIGTERM, 40} {
		before := get(int(sig))
		for _, handler := range []uintptr{0, ignoreHandler} {
			r.signal(sig, handler)
			r.Check()
			assert.Equal(t, before, get(int(sig)), sig)
		}
	}
	before := get(int(syscall.SIGUSR1))
	r.signal(syscall.SIGUSR1, r.signal(syscall.SIGUSR1, r.alarm))
	watch.Until(t, "the monitor to put Go's flags back", func() bool { return get(int(syscall.SIGUSR1)) == before })
}

func TestCKeepsASignalThatItHandlesUntilTheStop(t *testing.T) {
	const sig = int(syscall.SIGUSR2)
	before := get(sig)
	for _, owned := range []bool{true, false} {
		r := newRig(t, owned)
		swap(sig, action{handler: r.alarm, flags: noChildWait})
		r.Check()
		assert.Equal(t, action{handler: r.alarm, flags: onStack | withInfo, mask: frequent}, get(sig))
		r.Stop()
		assert.Equal(t, before, get(sig))
	}
}

func TestAnothersPythonMayIgnoreWhatGoCanSpare(t *testing.T) {
	segv := get(int(syscall.SIGSEGV))
	swap(int(syscall.SIGSEGV), action{}) // before we hear of that Python
	r := newRig(t, false)
	assert.Equal(t, segv, get(int(syscall.SIGSEGV)))
	r.signal(syscall.SIGUSR1, ignoreHandler)
	r.signal(syscall.SIGCHLD, ignoreHandler)
	r.Check()
	assert.False(t, IsGos(int(syscall.SIGUSR1)))
	assert.True(t, IsGos(int(syscall.SIGCHLD)))
}

func TestGosOwnChangesLast(t *testing.T) {
	const sig = syscall.SIGVTALRM
	r := newRig(t, true)
	r.Assign(int(sig), Ignore)
	signal.Ignore(sig)
	r.Reclaim(int(sig))
	r.signal(sig, 0)
	r.Check()
	assert.EqualValues(t, ignoreHandler, get(int(sig)).handler)
	heard := notify(t, sig)
	r.Stop() // perhaps before any check
	raise(int(sig))
	watch.Recv(t, "Go's handler", heard)
}

func TestPythonsDefaultIsWhateverTheHostDoes(t *testing.T) {
	const sig = syscall.SIGPWR
	r := newRig(t, true)
	signal.Ignore(sig)
	r.Assign(int(sig), Default)
	assert.EqualValues(t, ignoreHandler, get(int(sig)).handler)
}

// The host's own C code has a handler in front of Go's, as a crash reporter does.
func TestGoIsGuardedBehindAHandlerOfTheHosts(t *testing.T) {
	const bus, child = int(syscall.SIGBUS), int(syscall.SIGCHLD)
	heard := notify(t, syscall.SIGXFSZ)
	r := newRig(t, true)
	r.Stop()
	hosts := gosAction(r.libc.Symbol("getpid"))
	for _, sig := range []int{bus, child, int(syscall.SIGXFSZ)} {
		before := swap(sig, hosts)
		t.Cleanup(func() { swap(sig, before) })
	}
	r = newRig(t, true)
	r.Assign(child, Ignore)
	assert.Equal(t, hosts, get(child))
	r.signal(syscall.SIGCHLD, ignoreHandler)
	r.signal(syscall.SIGBUS, 0)
	r.signal(syscall.SIGXFSZ, r.alarm)
	r.Check()
	assert.Equal(t, hosts, get(child))
	assert.Equal(t, hosts, get(bus))
	raise(int(syscall.SIGXFSZ))
	require.False(t, r.handled(), "in Go")
	watch.Recv(t, "Go's handler", heard)
	r.Stop()
	assert.Equal(t, hosts, get(int(syscall.SIGXFSZ)))
}

func TestGoAloneGetsWhatARouteWouldTurnIntoAHang(t *testing.T) {
	r := newRig(t, true)
	for sig, flags := range map[syscall.Signal]uint64{syscall.SIGURG: 0, syscall.SIGBUS: 0x80000000} { // SA_RESETHAND
		before := get(int(sig))
		swap(int(sig), action{r.libc.Symbol("getpid"), before.flags | flags, before.restorer, 0})
		r.Check()
		assert.Equal(t, before, get(int(sig)), sig)
	}
}

func TestAChangeDuringARepairIsNotLost(t *testing.T) {
	const sig = int(syscall.SIGUSR1)
	r := newRig(t, true)
	r.locked(func() {
		swap(sig, action{})
		r.update(sig, func(now action) action {
			if now.handler == 0 {
				r.signal(syscall.SIGUSR1, r.alarm)
			}
			return r.repaired(sig, now)
		})
	})
	assert.Equal(t, r.alarm, get(sig).handler)
	assert.NotZero(t, get(sig).flags&onStack)
}

func TestRouteGoesByWhereTheSignalStruck(t *testing.T) {
	const sig = syscall.SIGXFSZ
	heard := notify(t, sig)
	r := newRig(t, true)
	r.signal(sig, r.alarm)
	r.Check()

	// A second library comes and goes, and puts back what it found.
	found := r.signal(sig, r.libc.Symbol("getpid"))
	r.Check()
	r.raiseInC(sig)
	require.False(t, r.handled())
	r.signal(sig, found)
	r.Check()

	r.raiseInC(sig)
	assert.True(t, r.handled(), "in C")
	assert.Empty(t, heard)
	raise(int(sig))
	watch.Recv(t, "Go's handler", heard)
	assert.False(t, r.handled(), "in Go")
}

// lend has alarm stand for Python's handler.
func (r rig) lend(sig syscall.Signal) {
	r.LearnHandler(int(sig), func() { swap(int(sig), gosAction(r.alarm)) })
	r.Assign(int(sig), Handle)
}

func TestToMainInterruptsTheMainThread(t *testing.T) {
	const sig = syscall.SIGXCPU
	r := newRig(t, true)
	r.lend(sig)
	assert.False(t, IsGos(int(sig)))

	woken := make(chan struct{})
	sender := watch.Start(1, func(int) {
		watch.Until(t, "the main thread to wake", func() bool {
			r.raiseInC(sig) // on this thread alone
			select {
			case <-woken:
				return true
			default:
				return false
			}
		})
	})
	dl.Call(r.libc.Symbol("sleep"), uintptr(watch.Limit.Seconds())+10)
	close(woken)
	watch.Recv(t, "the sender", sender)
	r.Assign(int(sig), Default)
	assert.True(t, IsGos(int(sig)))
	assert.True(t, r.handled())
}

// Calling the handler stands for a thread that had entered it, and was then kept waiting.
func TestAHandlerThatIsStillRunningPassesItsSignalToGo(t *testing.T) {
	const sig = syscall.SIGXCPU
	heard := notify(t, sig)
	r := newRig(t, true)
	r.lend(sig)
	entered := get(int(sig)).handler
	r.Assign(int(sig), Default)
	watch.All(t, 1, func(int) { dl.Call(entered, uintptr(sig)) })
	watch.Recv(t, "Go's handler", heard)
	assert.False(t, r.handled())
}

// os.system saves the action of SIGINT, and on a daemon thread may put it back after the stop.
func TestPythonsHandlerIsGosOnceItHasStopped(t *testing.T) {
	const sig = syscall.SIGXCPU
	heard := notify(t, sig)
	r := newRig(t, true)
	gos := get(int(sig))
	r.lend(sig)
	saved := get(int(sig))
	r.Stop()
	swap(int(sig), saved)
	raise(int(sig))
	if assert.False(t, r.handled()) {
		watch.Recv(t, "Go's handler", heard)
	}
	newRig(t, true)
	assert.Equal(t, gos, get(int(sig)), "after a new start")
}

func TestThreadGetsItsStackAndMaskBack(t *testing.T) {
	runtime.LockOSThread()
	before := SaveThread()
	memory := make([]byte, 1<<17)
	swapStack(&stack{start: uintptr(unsafe.Pointer(&memory[0])), size: uintptr(len(memory))})
	spared := setOf(int(syscall.SIGUSR1))
	mask := before.mask | spared | frequent
	swapMask(&mask)

	before.Repair()
	assert.Equal(t, threadState{before.stack, before.mask | spared}, stateOfThread())
	before.Restore()
	assert.Equal(t, before.threadState, stateOfThread())
	runtime.KeepAlive(memory)
}
