package futex

import (
	"math"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/pysync/pysync/internal/dev/watch"
)

const pageSize = 4096

var shippedRecheck = recheck

func TestMain(m *testing.M) {
	recheck = math.MaxInt64
	role := os.Getenv(roleVar)
	if role != "" {
		playRole(role, os.Getenv(fileVar))
		return
	}
	os.Exit(m.Run())
}

func newFile(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "shared")
	require.NoError(t, os.WriteFile(path, make([]byte, pageSize), 0o600))
	return path
}

func mmap(path string, prot int) ([]byte, error) {
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	return unix.Mmap(int(f.Fd()), 0, pageSize, prot, unix.MAP_SHARED)
}

const readWrite = unix.PROT_READ | unix.PROT_WRITE

func mapFile(t *testing.T, path string, prot int) []byte {
	mem, err := mmap(path, prot)
	require.NoError(t, err)
	t.Cleanup(func() {
		if !t.Failed() { // Otherwise waiters may be left in it.
			require.NoError(t, unix.Munmap(mem))
		}
	})
	return mem
}

func mapMutex(t *testing.T, path string) *Mutex {
	m, err := MutexAt(mapFile(t, path, readWrite), 0)
	require.NoError(t, err)
	return m
}

func wordAt(mem []byte, offset int) *uint32 { return (*uint32)(unsafe.Pointer(&mem[offset])) }

// untilAsleep waits for n sleepers on addr, in any process. Requeueing them
// onto the same word makes the kernel count them and wakes none.
func untilAsleep(t *testing.T, addr *uint32, scope Scope, n int) {
	t.Helper()
	const opRequeue = 3
	watch.Until(t, "sleepers in the kernel", func() bool {
		got, _, errno := unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(addr)), opRequeue|scope.flag(),
			0, math.MaxInt32, uintptr(unsafe.Pointer(addr)), 0)
		require.Zero(t, errno)
		return int(got) == n
	})
}

func untilGated(t *testing.T, n int) {
	t.Helper()
	watch.Until(t, "waiters at the gates", func() bool {
		gatesMu.Lock()
		defer gatesMu.Unlock()
		users := 0
		for _, g := range gates {
			users += g.users
		}
		return users == n
	})
}

func requireIdle(t *testing.T) {
	t.Helper()
	gatesMu.Lock()
	defer gatesMu.Unlock()
	require.Empty(t, gates)
	require.Empty(t, threads)
}

// underSignals signals the thread running f until f returns, so a timeout that
// starts again at each signal never ends. It returns how long f took.
func underSignals(t *testing.T, f func()) time.Duration {
	tids := make(chan int, 1)
	took := watch.Go(func() time.Duration {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		tids <- unix.Gettid()
		start := time.Now()
		f()
		return time.Since(start)
	})
	tid := <-tids
	watch.Until(t, "the signalled wait to end", func() bool {
		require.NoError(t, unix.Tgkill(os.Getpid(), tid, unix.SIGURG))
		return len(took) > 0
	})
	return <-took
}

// Each overflows something: 32-bit seconds (to negative, to zero), or
// nanoseconds once the clock is added.
var endless = []time.Duration{-1, math.MinInt64, 1 << 31 * time.Second, 1 << 32 * time.Second, math.MaxInt64}
