//go:build linux && amd64

package steps

import (
	"runtime"
	"slices"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/stepping/x86"
	"github.com/pysync/pysync/internal/native/dl"
)

// A thread is one thread of a race. It has a stack of its own, and borrows the identity and
// the thread-local variables of a real thread, which sleeps meanwhile.
type thread struct {
	number uint8
	calls  []program.Call // the first thread's end with Race.After
	cpu    *x86.CPU
	id     int    // the real thread's
	stack  uint64 // its top. The arguments that a call points to lie above it
	leave  func()

	index, end int   // calls[index:end] are under way or to come
	site       *site // what it runs next; nil between two calls
	leg        int32 // see point
	stretch    int   // changes whenever it begins a call or wakes
	sleep      *sleep
	stopped    bool // at the point before or within site
	spinning   bool
	signalled  bool // in its present call
	pausing    bool // it has come to a point without a site

	// What one call leaves for a later one.
	unparked    int64
	sequence    uint64
	threadState uint64
	pairs       []bool // for each open critical section
}

func (t *thread) reset() {
	t.index, t.end, t.leg, t.spinning = 0, 0, 0, false
}

func (t *thread) wake() {
	t.sleep = nil
	t.stretch++
}

// The machine's memory is the locks, and then for each thread a guard, a stack and its arguments.
const (
	pageSize   = 4096
	locksSize  = 4 * pageSize
	threadSize = 4 << 20
	guardSize  = 16 * pageSize
	// It goes here if there is room, so that a library which hashes addresses does the same in every process.
	usualAddress = 1 << 36
)

func newMachine(race program.Race, lib Library, opts Options) (*machine, error) {
	size := locksSize + len(race.Threads)*threadSize
	base, err := unix.MmapPtr(-1, 0, x86.Pointer(usualAddress), uintptr(size), unix.PROT_READ|unix.PROT_WRITE,
		unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil, err
	}
	memory := unsafe.Slice((*byte)(base), size)
	m := &machine{
		race: race, lib: lib, opts: opts, objects: race.Objects(), memory: memory, locks: uint64(uintptr(base)),
		symbols: map[string]uint64{}, sites: map[siteKey]*site{}, words: map[uint64]use{}, stops: map[int]point{},
	}
	m.setHooks()
	at := m.locks
	for _, o := range m.objects {
		for at += 32; at%program.Buckets != uint64(opts.Bucket+race.DeclOf(o).Bucket)%program.Buckets; {
			at += 8
		}
		m.address[o] = at
	}
	for number, calls := range race.Threads {
		if number == 0 {
			calls = slices.Concat(calls, race.After)
		}
		start := locksSize + number*threadSize
		_ = unix.Mprotect(memory[start:][:guardSize], unix.PROT_NONE) // the stack serves without it
		t := &thread{number: uint8(number), calls: calls, stack: m.locks + uint64(start+threadSize-pageSize)}
		m.borrow(t)
		m.threads = append(m.threads, t)
	}
	return m, nil
}

// borrow starts t's real thread, with a thread state if the race needs one.
func (m *machine) borrow(t *thread) {
	ready, leave := make(chan struct{}), make(chan struct{})
	var left sync.WaitGroup
	left.Go(func() {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		if m.race.Attached {
			defer dl.Call(m.lib.Symbol("PyGILState_Release"), dl.Call(m.lib.Symbol("PyGILState_Ensure")))
		}
		t.cpu, t.id = x86.NewCPU(x86.ThreadBase()), unix.Gettid()
		close(ready)
		<-leave
	})
	<-ready
	t.leave = func() { close(leave); left.Wait() }
}

// close frees the machine, unless the library may still point to what an unfinished thread has.
func (m *machine) close() {
	if slices.ContainsFunc(m.threads, func(t *thread) bool { return t.index < t.end }) {
		for _, t := range m.threads {
			if t.sleep != nil {
				stranded[t.sleep.futex] = true
			}
		}
		return
	}
	for _, t := range m.threads {
		t.leave()
	}
	_ = unix.MunmapPtr(x86.Pointer(m.locks), uintptr(len(m.memory))) // it was mapped
}
