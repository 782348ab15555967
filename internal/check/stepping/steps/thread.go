//go:build linux && amd64

package steps

import (
	"runtime"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/stepping/x86"
	"github.com/pysync/pysync/internal/check/threads/port"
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

	jobs   chan func()       // for the real thread
	locals map[uint64]uint64 // see local

	index, end int   // calls[index:end] are under way or to come
	site       *site // what it runs next; nil between two calls
	leg        int32 // see point
	stretch    int   // changes whenever it begins a call or wakes
	sleep      *sleep
	stopped    bool // at the point before or within site
	spinning   bool
	blocked    uint64 // its signal mask
	signalled  bool   // in its present call
	pausing    bool   // it has come to a point without a site

	// What one call leaves for a later one.
	unparked    int64
	sequence    uint64
	threadState uint64
	pairs       []bool // for each open critical section
}

func (t *thread) unfinished() bool { return t.index < t.end }

func (t *thread) wake() {
	t.sleep = nil
	t.stretch++
}

// The machine's memory is four words for the hooks, the locks, and then for each thread a guard,
// a stack and its arguments.
const (
	pageSize   = 4096
	locksSize  = 4 * pageSize
	threadSize = 4 << 20
	guardSize  = 16 * pageSize
	// It goes here if there is room, so that a library which hashes addresses does the same in every process.
	usualAddress = 1 << 36
)

func newMachine(race program.Race, side *port.Side, layout port.Layout) (*machine, error) {
	size := locksSize + len(race.Threads)*threadSize
	base, err := unix.MmapPtr(-1, 0, x86.Pointer(usualAddress), uintptr(size), unix.PROT_READ|unix.PROT_WRITE,
		unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil, err
	}
	memory := unsafe.Slice((*byte)(base), size)
	m := &machine{
		race: race, side: side, signals: TakesSignals(side), objects: race.Objects(),
		memory: memory, base: uint64(uintptr(base)),
		symbols: map[string]uint64{}, sites: map[siteKey]*site{}, words: map[uint64]*use{},
	}
	m.setHooks()
	words := unsafe.Slice((*uint64)(base), locksSize/8)
	for _, o := range m.objects {
		words = layout.Next(o, words[port.LockWords:])
		m.address[o] = uint64(uintptr(unsafe.Pointer(&words[0])))
	}
	for number, calls := range race.Threads {
		if number == 0 {
			calls = slices.Concat(calls, race.After)
		}
		start := locksSize + number*threadSize
		_ = unix.Mprotect(memory[start:][:guardSize], unix.PROT_NONE) // the stack serves without it
		t := &thread{number: uint8(number), calls: calls, stack: m.base + uint64(start+threadSize-pageSize)}
		m.borrow(t)
		m.threads = append(m.threads, t)
	}
	return m, nil
}

// borrow starts t's real thread, with a thread state if the race needs one.
func (m *machine) borrow(t *thread) {
	t.jobs, t.locals = make(chan func()), map[uint64]uint64{}
	m.borrowed.Go(func() {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		if m.race.Attached {
			defer dl.Call(m.side.Symbol("PyGILState_Release"), dl.Call(m.side.Symbol("PyGILState_Ensure")))
		}
		for job := range t.jobs {
			job()
		}
	})
	t.onRealThread(func() { t.cpu, t.id = x86.NewCPU(x86.ThreadBase()), unix.Gettid() })
}

func (t *thread) onRealThread(job func()) {
	t.jobs <- job
	t.jobs <- func() {} // which is taken once job has returned
}

// local does __tls_get_addr, which is at function. The first use of a variable takes a lock of the loader's, for
// which any thread that this process starts would wait. So that is not stepped, but left to the real thread.
func (t *thread) local(function uint64) {
	variable := t.cpu.R[x86.RDI]
	if t.locals[variable] == 0 {
		t.onRealThread(func() { t.locals[variable] = uint64(dl.Call(uintptr(function), uintptr(variable))) })
	}
	t.reply(t.locals[variable])
}

// close frees the machine, unless the library may still point to what an unfinished thread has.
func (m *machine) close() {
	if slices.ContainsFunc(m.threads, (*thread).unfinished) {
		for _, t := range m.threads {
			if t.sleep != nil {
				stranded[t.sleep.futex] = true
			}
		}
		return
	}
	for _, t := range m.threads {
		close(t.jobs)
	}
	m.borrowed.Wait()
	_ = unix.MunmapPtr(x86.Pointer(m.base), uintptr(len(m.memory))) // it was mapped
}
