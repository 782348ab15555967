//go:build linux && amd64

package steps

import (
	"fmt"
	"math"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/pysync/pysync/internal/check/stepping/x86"
)

// The operations on a futex, and their flags.
const (
	futexWait           = 0
	futexWake           = 1
	futexRequeue        = 3
	futexCompareRequeue = 4
	futexWaitBitset     = 9
	futexWakeBitset     = 10

	futexPrivate  = 128
	futexRealTime = 256
)

// A futex is a queue of sleepers. A private and a shared one at the same address are two.
type futex struct {
	address uint64
	private bool
}

// stranded has the futexes on which an earlier failure has left threads asleep. x86.Install guards it.
var stranded = map[futex]bool{}

const errStranded = Unsupported(
	"the library wakes a thread that an earlier failure left behind, and that cannot go on")

// futex makes that system call. Linux itself is given each call first, in a form that cannot
// sleep, so every error is the one that it returns. Only the queues and the clock are stood in for.
func (m *machine) futex(t *thread, args [6]uint64) uint64 {
	queue := futex{args[0], args[1]&futexPrivate != 0}
	op, bitset := uint32(args[1])&^(futexPrivate|futexRealTime), uint32(math.MaxUint32)
	if op == futexWaitBitset || op == futexWakeBitset {
		bitset = uint32(args[5])
	}
	var wakes, moves int
	switch op {
	case futexWait, futexWaitBitset:
		return m.futexWait(t, queue, bitset, args)
	case futexWake, futexWakeBitset:
		wakes = max(int(int32(args[2])), 1) // Linux wakes one before it looks at the count
	case futexRequeue, futexCompareRequeue:
		wakes, moves = int(int32(args[2])), int(int32(args[3]))
	default:
		m.refuse(t, fmt.Sprint("uses futex operation ", op))
	}
	if stranded[queue] {
		panic(errStranded)
	}
	others := forward(unix.SYS_FUTEX, args)
	if int64(others) > 0 {
		panic(errOwnThreads)
	}
	if others != 0 {
		return others
	}
	sleepers := slices.DeleteFunc(slices.Clone(m.threads), func(t *thread) bool {
		return t.sleep == nil || t.sleep.futex != queue || t.sleep.bitset&bitset == 0
	})
	slices.SortFunc(sleepers, func(a, b *thread) int { return a.sleep.order - b.sleep.order })
	sleepers = sleepers[:min(len(sleepers), wakes+moves)]
	for i, sleeper := range sleepers {
		if i < wakes {
			sleeper.wake()
		} else if args[4] != queue.address {
			m.sleeps++
			sleeper.sleep.futex.address, sleeper.sleep.order = args[4], m.sleeps
		}
	}
	return uint64(len(sleepers))
}

func (m *machine) futexWait(t *thread, queue futex, bitset uint32, args [6]uint64) uint64 {
	expected := uint32(args[2])
	var word uint32
	// This compares the word and moves nobody, so it fails but for EAGAIN only if the word cannot be read.
	read := forward(unix.SYS_FUTEX, [6]uint64{args[0], futexCompareRequeue | futexPrivate, 0, 0, args[0]})
	if read == 0 || read == failed(unix.EAGAIN) {
		m.noteAccess(t, queue.address, 4, false)
		word = uint32(x86.Load(queue.address, 4))
	}
	args[2] = uint64(^word)
	result := forward(unix.SYS_FUTEX, args)
	if result != failed(unix.EAGAIN) || word != expected {
		return result
	}
	start := zeroOf(unix.CLOCK_MONOTONIC)
	if uint32(args[1])&^futexPrivate == futexWait {
		start = clock
	} else if args[1]&futexRealTime != 0 {
		start = zeroOf(unix.CLOCK_REALTIME)
	}
	until, _ := deadline(args[3], start) // Linux has accepted it
	return m.wait(t, sleep{deadline: until, late: failed(unix.ETIMEDOUT), futex: queue, bitset: bitset})
}
