//go:build linux && amd64

package steps

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/stepping/x86"
	"github.com/pysync/pysync/internal/dev/watch"
)

// A system is Linux or the stand-in, with two pages of its own, of which the second cannot be read.
type system struct {
	memory uint64
	call   func(number uint64, args [6]uint64) uint64 // for a call that does not sleep
}

func newSystem(t *testing.T, call func(uint64, [6]uint64) uint64) system {
	memory, err := unix.Mmap(-1, 0, 2*pageSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	require.NoError(t, err)
	require.NoError(t, unix.Mprotect(memory[pageSize:], unix.PROT_NONE))
	t.Cleanup(func() { require.NoError(t, unix.Munmap(memory)) })
	memory[0] = 0 // so that the page is this process's own
	return system{uint64(uintptr(unsafe.Pointer(&memory[0]))), call}
}

// A timeout is a timespec, which counts from the present time on a clock, or from 0 if that is -1.
type timeout struct{ clock, sec, nsec int64 }

var timeouts = []*timeout{
	nil, nil, {-1, 0, 0}, {-1, 0, 1000}, {-1, -1, 0}, {-1, 0, -1}, {-1, 0, 1e9}, {-1, math.MaxInt64, 0},
	{unix.CLOCK_MONOTONIC, 3600, 0}, {unix.CLOCK_REALTIME, 3600, 0},
	{unix.CLOCK_MONOTONIC, 0, 0}, {unix.CLOCK_REALTIME, 0, 0},
}

func (s system) timespec(t *timeout) (address uint64) {
	if t == nil {
		return 0
	}
	address = s.memory + 256
	spec := (*unix.Timespec)(x86.Pointer(address))
	*spec = unix.Timespec{}
	if t.clock >= 0 {
		s.call(unix.SYS_CLOCK_GETTIME, [6]uint64{uint64(t.clock), address})
	}
	spec.Sec += t.sec
	spec.Nsec += t.nsec
	return address
}

// A request is a system call, whose addresses are each system's own.
type request struct {
	name   string
	number uint64
	args   func(system) [6]uint64
}

func pick[T any](random *rand.Rand, values ...T) T { return values[random.IntN(len(values))] }

// Threads wait at offset 0 and are moved to 64. Moves the other way would leave their order to Linux's hash.
func randomRequest(random *rand.Rand) request {
	flags := pick[uint64](random, futexPrivate, futexPrivate, futexPrivate, 0, 0, futexPrivate|futexRealTime)
	at := pick[uint64](random, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, pageSize)
	bitset := pick[uint64](random, math.MaxUint32, math.MaxUint32, 1, 2, 0)
	counts := []uint64{0, 1, 1, 2, math.MaxInt32, math.MaxUint32, math.MaxUint64, 1 << 32}
	count, moves, value := pick(random, counts...), pick(random, counts...), pick[uint64](random, 0, 0, 0, 1<<32, 1)
	limit := pick(random, timeouts...)
	op := pick[uint64](random, futexWait, futexWait, futexWaitBitset, futexWaitBitset, futexWaitBitset,
		futexWake, futexWakeBitset, futexRequeue, futexCompareRequeue)
	if op == futexWake && at == 0 {
		at = pick[uint64](random, 0, 64)
	}
	name := fmt.Sprintf("futex(+%d, %d|%d, value %#x or count %#x, %v or moves %#x, bitset %#x)",
		at, op, flags, value, count, limit, moves, bitset)
	return request{name, unix.SYS_FUTEX, func(s system) [6]uint64 {
		switch op {
		case futexWait, futexWaitBitset:
			return [6]uint64{s.memory + at, op | flags, value, s.timespec(limit), 0, bitset}
		case futexWake, futexWakeBitset:
			return [6]uint64{s.memory + at, op | flags, count, 0, 0, bitset}
		}
		return [6]uint64{s.memory + at, op | flags, count, moves, s.memory + 64, value}
	}}
}

// A comparison makes the same calls on Linux and on the stand-in, each on a new thread.
type comparison struct {
	*testing.T
	m              *machine
	linux, standIn system
	asleep         map[*thread]<-chan uint64 // with the result of the real thread beside each
	history        []string
}

func compare(t *testing.T) *comparison {
	c := &comparison{T: t, m: &machine{words: map[uint64]*use{}}, asleep: map[*thread]<-chan uint64{}}
	c.linux = newSystem(t, forward)
	c.standIn = newSystem(t, func(number uint64, args [6]uint64) uint64 {
		return c.onStandIn(number, args).cpu.R[x86.RAX]
	})
	return c
}

func (c *comparison) onStandIn(number uint64, args [6]uint64) *thread {
	t := &thread{cpu: new(x86.CPU), site: new(site), calls: make([]program.Call, 1)}
	c.m.threads = append(c.m.threads, t)
	t.cpu.R[x86.RAX] = number
	for i, register := range []int{x86.RDI, x86.RSI, x86.RDX, x86.R10, x86.R8, x86.R9} {
		t.cpu.R[register] = args[i]
	}
	t.cpu.R[x86.RAX] = c.m.syscall(t)
	if t.sleep != nil && t.sleep.deadline != never {
		c.m.timeOut(t)
	}
	return t
}

// sleepersInLinux counts them by moving each to where it is.
func (c *comparison) sleepersInLinux() (count int) {
	for _, at := range []uint64{c.linux.memory, c.linux.memory + 64} {
		for _, flags := range []uint64{0, futexPrivate} {
			count += int(forward(unix.SYS_FUTEX, [6]uint64{at, futexRequeue | flags, 0, math.MaxInt32, at}))
		}
	}
	return count
}

func (c *comparison) make(r request) {
	c.history = append(c.history, r.name)
	args := r.args(c.linux)
	c.asleep[c.onStandIn(r.number, r.args(c.standIn))] = watch.Go(func() uint64 {
		runtime.LockOSThread() // for good, so the thread ends with its mask
		_ = unix.PthreadSigmask(unix.SIG_BLOCK, &unix.Sigset_t{Val: [16]uint64{math.MaxUint64}}, nil)
		return forward(r.number, args)
	})
	for t, result := range c.asleep {
		if t.sleep == nil {
			delete(c.asleep, t)
			inLinux := watch.Recv(c.T, fmt.Sprint("a thread to return in Linux after ", c.history), result)
			require.Equal(c, int64(inLinux), int64(t.cpu.R[x86.RAX]), "%q", c.history)
		}
	}
	watch.Until(c.T, fmt.Sprint("as many threads to sleep in Linux after ", c.history), func() bool {
		return c.sleepersInLinux() == len(c.asleep)
	})
}

func TestAFutexMeansWhatItMeansInLinux(t *testing.T) {
	slept := 0
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		c := compare(t)
		for range 16 {
			c.make(randomRequest(random))
			slept += len(c.asleep)
		}
		for _, at := range []uint64{0, 64} {
			for _, flags := range []uint64{0, futexPrivate} {
				c.make(request{"the last wake-ups", unix.SYS_FUTEX, func(s system) [6]uint64 {
					return [6]uint64{s.memory + at, futexWake | flags, math.MaxInt32}
				}})
			}
		}
		require.Empty(t, c.asleep)
	}
	require.Greater(t, slept, 1000, "too few calls slept for the order of waking to show")
}

func TestNapsAndPollsTakeTheTimesThatLinuxTakes(t *testing.T) {
	c := compare(t)
	short := slices.DeleteFunc(slices.Clone(timeouts), func(t *timeout) bool { return t == nil || t.sec > 0 })
	for _, limit := range short {
		name := fmt.Sprint(limit)
		id := uint64(max(limit.clock, 0))
		c.make(request{"clock_nanosleep until " + name, unix.SYS_CLOCK_NANOSLEEP, func(s system) [6]uint64 {
			return [6]uint64{id, unix.TIMER_ABSTIME, s.timespec(limit)}
		}})
		if limit.clock < 0 {
			c.make(request{"nanosleep " + name, unix.SYS_NANOSLEEP, func(s system) [6]uint64 {
				return [6]uint64{s.timespec(limit)}
			}})
			c.make(request{"ppoll " + name, unix.SYS_PPOLL, func(s system) [6]uint64 {
				return [6]uint64{0, 0, s.timespec(limit)}
			}})
		}
	}
	require.InDelta(t, time.Now().Unix(), c.m.now(new(thread), unix.CLOCK_REALTIME)/1e9, 30*24*3600)
}
