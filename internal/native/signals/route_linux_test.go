//go:build amd64 || arm64

package signals

import (
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/internal/native/dl"
)

// These tests need no Python, so they can run the assembly of either processor. Their
// foreign handler is C's alarm, which leaves the signal's number where they can read it.
type rig struct {
	*Keeper
	libc dl.Handle
}

func newRig(t *testing.T) rig {
	libc, err := dl.Open("libc.so.6", false)
	if err != nil {
		t.Skip(err)
	}
	runtime.LockOSThread()
	r := rig{Keep(libc.Symbol), libc}
	t.Cleanup(r.ReclaimAll)
	return r
}

func (r rig) take(sig syscall.Signal) {
	a := r.get(int(sig))
	a.handler = r.libc.Symbol("alarm")
	r.set(int(sig), a)
}

func (r rig) handled() bool { return int32(dl.Call(r.libc.Symbol("alarm"), 0)) != 0 }

func TestRouteGoesByWhereTheSignalStruck(t *testing.T) {
	const sig = syscall.SIGXCPU
	heard := make(chan os.Signal, 1)
	signal.Notify(heard, sig)
	defer signal.Stop(heard)
	r := newRig(t)
	defer r.Reclaim(int(sig))
	r.take(sig)
	require.True(t, r.ShareFault(int(sig)))

	dl.Call(r.raise, uintptr(sig))
	assert.True(t, r.handled(), "in C")
	require.NoError(t, syscall.Tgkill(os.Getpid(), syscall.Gettid(), sig))
	watch.Recv(t, "Go's handler", heard)
	assert.False(t, r.handled(), "in Go")
}

func TestToMainInterruptsTheMainThread(t *testing.T) {
	const sig = syscall.SIGXCPU
	r := newRig(t)
	require.True(t, r.Lend(int(sig)))
	r.take(sig)
	r.Steer(int(sig))
	assert.False(t, r.IsGos(int(sig)))

	woken := make(chan struct{})
	sender := watch.Start(1, func(int) {
		watch.Until(t, "the main thread to wake", func() bool {
			dl.Call(r.raise, uintptr(sig)) // on this thread alone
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
	r.Reclaim(int(sig))
	assert.True(t, r.IsGos(int(sig)))
	assert.True(t, r.handled())
}
