package futex

import (
	"os"
	"os/exec"
	"runtime"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/watch"
)

const (
	roleVar = "FUTEX_TEST_ROLE"
	fileVar = "FUTEX_TEST_FILE"

	counters   = 4
	increments = 25_000
	rounds     = 1_000
)

// page is what the two processes share.
type page struct {
	mu    Mutex
	count uint32
	step  uint32
}

func pageAt(mem []byte) *page { return (*page)(unsafe.Pointer(&mem[0])) }

func (p *page) await(step uint32) {
	for seen := atomic.LoadUint32(&p.step); seen != step; seen = atomic.LoadUint32(&p.step) {
		_, err := Wait(&p.step, seen, -1, Shared)
		must("test", err)
	}
}

func (p *page) announce(step uint32) {
	atomic.StoreUint32(&p.step, step)
	_, err := Wake(&p.step, 1, Shared)
	must("test", err)
}

func (p *page) add(int) {
	for i := range increments {
		p.mu.Lock()
		before := p.count
		if i%64 == 0 {
			runtime.Gosched() // Gives a second holder the time to lose an update.
		}
		p.count = before + 1
		p.mu.Unlock()
	}
}

func playRole(role, path string) {
	mem, err := mmap(path, readWrite)
	must("test", err)
	p := pageAt(mem)
	switch role {
	case "count":
		<-watch.Start(counters, p.add)
	case "answer":
		for i := range uint32(rounds) {
			p.await(2*i + 1)
			p.count *= 3
			p.announce(2*i + 2)
		}
	case "hold":
		p.mu.Lock()
		p.announce(1)
		p.await(2)
	default:
		panic("unknown role " + role)
	}
}

func startChild(t *testing.T, role, path string) *exec.Cmd {
	self, err := os.Executable()
	require.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), self)
	cmd.Env = append(os.Environ(), roleVar+"="+role, fileVar+"="+path)
	cmd.Stderr = os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	require.NoError(t, cmd.Start())
	return cmd
}

func newPage(t *testing.T) (*page, string) {
	path := newFile(t)
	return pageAt(mapFile(t, path, readWrite)), path
}

func TestTwoProcessesCountExactly(t *testing.T) {
	p, path := newPage(t)
	p.mu.Lock()
	child := startChild(t, "count", path)
	done := watch.Start(counters, p.add)
	untilAsleep(t, &p.mu.word, Shared, 2) // One of each process, so they do overlap.
	p.mu.Unlock()
	watch.Recv(t, "our share", done)
	require.NoError(t, watch.Recv(t, "the child", watch.Go(child.Wait)))
	assert.EqualValues(t, 2*counters*increments, p.count)
	assert.Zero(t, p.mu.Bits())
}

func TestTwoProcessesShakeHands(t *testing.T) {
	p, path := newPage(t)
	child := startChild(t, "answer", path)
	untilAsleep(t, &p.step, Shared, 1)
	watch.All(t, 1, func(int) {
		for i := range uint32(rounds) {
			p.count = i
			p.announce(2*i + 1)
			p.await(2*i + 2)
			assert.Equal(t, 3*i, p.count)
		}
	})
	require.NoError(t, watch.Recv(t, "the child", watch.Go(child.Wait)))
}

func kill(t *testing.T, child *exec.Cmd) {
	require.NoError(t, child.Process.Kill())
	require.ErrorContains(t, child.Wait(), "killed")
}

func TestDeadHolderLeavesItLocked(t *testing.T) {
	p, path := newPage(t)
	child := startChild(t, "hold", path)
	watch.All(t, 1, func(int) { p.await(1) })
	waiter := watch.Go(func() bool { return p.mu.LockTimed(-1) })
	untilAsleep(t, &p.mu.word, Shared, 1)
	kill(t, child)

	assert.False(t, p.mu.LockTimed(20*time.Millisecond))
	assert.False(t, mapMutex(t, path).TryLock(), "the file keeps the state")
	require.Empty(t, waiter)

	p.mu.Unlock()
	assert.True(t, watch.Recv(t, "the waiter", waiter))
}

func TestDeadWaiterDoesNoHarm(t *testing.T) {
	p, path := newPage(t)
	p.mu.Lock()
	child := startChild(t, "hold", path)
	untilAsleep(t, &p.mu.word, Shared, 1)
	waiter := watch.Go(func() bool { return p.mu.LockTimed(-1) })
	untilAsleep(t, &p.mu.word, Shared, 2)
	kill(t, child)
	p.mu.Unlock()
	assert.True(t, watch.Recv(t, "the waiter", waiter))
}
