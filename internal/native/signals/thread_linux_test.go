//go:build amd64 || arm64

package signals

import (
	"runtime"
	"syscall"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/native/dl"
)

func stateOfThread() Thread { return Thread{stack: swapStack(nil), mask: swapMask(nil)} }

func TestKeptThreadSeesWhatLibcChanges(t *testing.T) {
	Protect()
	if !counting {
		t.Skip("this C library's functions cannot be counted")
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	const block = 0
	before, usr1, old := stateOfThread(), &[16]set{1 << (syscall.SIGUSR1 - 1)}, new([16]set)
	mask := func(function string, how uintptr) int32 {
		return int32(dl.Call(libc.Symbol(function), how, uintptr(unsafe.Pointer(usr1)), uintptr(unsafe.Pointer(old))))
	}
	altStack := func(flags int32) int32 {
		memory := make([]byte, 1<<16)
		t.Cleanup(func() { runtime.KeepAlive(memory) })
		s := &stack{uintptr(unsafe.Pointer(&memory[0])), flags, uintptr(len(memory))}
		return int32(dl.Call(libc.Symbol("sigaltstack"), uintptr(unsafe.Pointer(s)), 0))
	}

	var k Thread
	for name, change := range map[string]func(){
		"pthread_sigmask": func() { assert.Zero(t, mask("pthread_sigmask", block)) },
		"sigprocmask":     func() { assert.Zero(t, mask("sigprocmask", block)); assert.Equal(t, before.mask, old[0]) },
		"sighold":         func() { dl.Call(sighold, uintptr(syscall.SIGUSR1)) },
		"sigaltstack":     func() { assert.Zero(t, altStack(0)) },
		"a raw call":      func() { k.MakeDue(); swapMask(&usr1[0]) },
	} {
		k.Save()
		change()
		changed := stateOfThread()
		k.Restore()
		assert.NotEqual(t, before, changed, name)
		assert.Equal(t, before, stateOfThread(), name)
	}
	assert.EqualValues(t, syscall.EINVAL, mask("pthread_sigmask", 99))
	assert.EqualValues(t, -1, mask("sigprocmask", 99))
	assert.EqualValues(t, -1, altStack(99))
}

func TestKeptThreadSeesAHandlerThatLeavesByLongjmp(t *testing.T) {
	raiseAndLeave := open(t, build(t), 1).Symbol("raise_and_leave")
	start(t, true)
	var k Thread
	before := stateOfThread()
	dl.Call(raiseAndLeave, uintptr(syscall.SIGUSR2), 0)
	for _, thenRemoved := range []bool{false, true} {
		k.Save()
		dl.Call(raiseAndLeave, uintptr(syscall.SIGUSR2), 1)
		if thenRemoved {
			signalInC(syscall.SIGUSR2, defaultHandler)
		}
		assert.NotEqual(t, before, stateOfThread())
		k.Restore()
		assert.Equal(t, before, stateOfThread())
	}
}
