package loaded

import (
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/byteop"
	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/dl"
	"github.com/pysync/pysync/internal/native/stacks"
)

// Making and freeing a thread state is slow, and without a GIL it takes time in proportion to the heap. So
// each OS thread keeps its state for its next Attach, by two rules:
//
//   - Between calls the state is empty, and Python does not take it for the thread's. So no other binding
//     finds it, and nothing points to it once Python has stopped.
//   - A thread does not end before its state is freed. Python knows a thread by an address, which the next
//     thread would get, and the two would share an allocator.
type keeper struct {
	once                     sync.Once
	key                      uint32 // a pthread_key_t, whose value is the thread's *kept
	getSpecific, setSpecific uintptr
	runtime                  uintptr // _PyRuntime
	ready                    atomic.Bool

	all sync.Map // of each *kept that a thread's key may point to
}

// A kept is one OS thread's state.
type kept struct {
	// exit is a PyMutex that is held while the state is valid. The key's destructor locks it, so
	// a thread that ends waits there, and shows that by the parked bit.
	exit   uint8
	valid  atomic.Bool
	opened atomic.Bool // exit has been unlocked, so if it is locked again the thread is done with it
	inUse  atomic.Bool
	*binding.Stay
	*capi.Parts
}

const (
	exitLocked, exitParked = 1, 2

	reapPeriod = 250 * time.Millisecond
)

// ownKept returns the record of the calling OS thread, or nil.
func (p *keeper) ownKept() *kept {
	if !p.ready.Load() {
		return nil
	}
	return (*kept)(dl.Pointer(dl.Call(p.getSpecific, uintptr(p.key))))
}

// takeKept attaches the calling OS thread with its kept state, or returns nil.
func (o *object) takeKept() *kept {
	k := o.keeper.ownKept()
	if k == nil || !k.valid.Load() || k.inUse.Load() {
		return nil
	}
	k.inUse.Store(true)
	k.Signals.Save()
	dl.Call(o.calls.restoreThread, k.State)
	// Other threads can give an idle state an exception, or a trace function.
	if !o.api.Empty(k.Parts) {
		o.discard(k)
		return nil
	}
	return k
}

// discard frees the caller's state, and detaches it.
func (o *object) discard(k *kept) {
	const wasUnlocked = 1 // PyGILState_UNLOCKED
	o.letGo(k)
	o.calls.Release(wasUnlocked)
}

// letGo leaves a state to Python, and lets its thread end.
func (o *object) letGo(k *kept) {
	if k.valid.Swap(false) {
		o.openExit(k)
	}
}

func (o *object) openExit(k *kept) {
	o.calls.MutexUnlock(&k.exit)
	k.opened.Store(true)
}

// forgetKept leaves all states to Python. If ident is not 0, the idle ones pass for that thread's.
func (o *object) forgetKept(ident uintptr) {
	for key := range o.keeper.all.Range {
		k := key.(*kept)
		if ident != 0 && k.valid.Load() && !k.inUse.Load() {
			k.Ident = ident
		}
		o.letGo(k)
	}
}

// makeRoomForStates has Python enlarge its table of thread states, which never shrinks. Without a GIL it does
// that by stopping every thread, and so waits for a goroutine that is attached. The table starts with 8 places,
// which idle states would soon use up. The caller is attached.
func (o *object) makeRoomForStates() {
	if o.about.FreeThreaded {
		for range 128 { // with the caller's, that doubles it to 256
			defer o.visitMain(o.calls.Own()).Leave()
		}
	}
}

// keep makes the caller's new state its kept one, unless it must end with the call.
func (o *object) keep(s *binding.Stay) {
	p, api, layout := &o.keeper, o.api, o.StateLayout()
	// Only the watcher tells us that the states are gone. A debug build asserts that a state stays on its thread.
	// And a thread that another may be joining must not be held up as it ends.
	if layout == nil || o.watch() != nil || !o.watcher.watching.Load() || api.Symbol("_Py_NegativeRefcount") != 0 ||
		!stacks.OfCaller().Detached {
		return
	}
	p.once.Do(func() {
		p.getSpecific, p.setSpecific = api.Symbol("pthread_getspecific"), api.Symbol("pthread_setspecific")
		p.runtime = api.Symbol("_PyRuntime")
		p.ready.Store(int32(api.Call("pthread_key_create", uintptr(unsafe.Pointer(&p.key)), o.calls.mutexLock)) == 0)
	})
	old := p.ownKept()
	if !p.ready.Load() || old != nil && old.valid.Load() {
		return
	}
	parts, setOwn := layout.Examine(s.State, api.Call("pthread_self")), o.findOwnSlot(s.State)
	if parts == nil || setOwn == nil {
		return
	}
	o.reap(parts)

	k := &kept{exit: exitLocked, Stay: s, Parts: parts}
	k.inUse.Store(true)
	k.valid.Store(true)
	k.Leave = func() {
		if !k.valid.Load() || !api.Empty(parts) {
			o.discard(k)
			return
		}
		parts.Unbind()
		setOwn(0)
		k.inUse.Store(false)
		dl.Call(o.calls.saveThread)
	}
	dl.Call(p.setSpecific, uintptr(p.key), uintptr(unsafe.Pointer(k)))
	p.all.Delete(old)
	p.all.Store(k, true)
}

// findOwnSlot finds, by trial, where Python notes that state is the calling OS thread's, and returns a function
// that writes there. Up to 3.14 that is a pthread key, and from 3.15 on a thread-local variable.
func (o *object) findOwnSlot(state uintptr) func(uintptr) {
	p, variables := &o.keeper, o.threadLocals()
	for i := range uintptr(128) { // POSIX promises that many keys
		var set func(uintptr)
		switch {
		case dl.Call(p.getSpecific, i) == state:
			set = func(value uintptr) { dl.Call(p.setSpecific, i, value) }
		case i < uintptr(len(variables)) && variables[i] == state:
			set = func(value uintptr) { variables[i] = value }
		default:
			continue
		}
		set(0)
		found := o.calls.Own() == 0
		set(state)
		if found {
			return set
		}
	}
	return nil
}

// threadLocals returns the first of libpython's thread-local variables, if the C library can tell.
func (o *object) threadLocals() []uintptr {
	const linkMap, tlsData = 2, 10 // RTLD_DL_LINKMAP and RTLD_DI_TLS_DATA
	if o.build.Minor < 15 || o.api.Symbol("dladdr1") == 0 {
		return nil
	}
	library, info := new(uintptr), new([4]*[16]uintptr)
	o.api.Call("dladdr1", o.calls.ownState, uintptr(unsafe.Pointer(info)), uintptr(unsafe.Pointer(library)), linkMap)
	o.api.Call("dlinfo", *library, tlsData, uintptr(unsafe.Pointer(info)))
	return info[0][:]
}

// ended yields the states whose threads are waiting to end, and drops the records of those that have.
func (p *keeper) ended(yield func(*kept) bool) {
	for key := range p.all.Range {
		k := key.(*kept)
		if k.opened.Load() && byteop.Load(&k.exit) == exitLocked {
			p.all.Delete(k)
		}
		if byteop.Load(&k.exit)&exitParked != 0 && !yield(k) {
			return
		}
	}
}

// reap frees the states of the threads that are waiting to end. The caller is attached with own.
// It takes each state on first, for Python empties the free lists of the attached state, whichever it frees.
func (o *object) reap(own *capi.Parts) {
	state := o.calls.Own()
	for k := range o.keeper.ended {
		if k.valid.Swap(false) {
			k.Unbind()
			copy(k.Stack, own.Stack)
			o.api.Call("PyThreadState_Swap", k.State)
			o.deleteAndReturn(k.State, state)
			o.openExit(k)
		}
	}
}

// reapOften sees to the threads that end when no new thread comes to reap them, for as long as
// module is the watcher's.
func (o *object) reapOften(module capi.Object) {
	for o.watcher.module.Load() == module {
		time.Sleep(reapPeriod)
		for range o.keeper.ended {
			_ = o.AttachInternal(func() {
				k := o.keeper.ownKept()
				if k != nil && k.State == o.calls.Own() {
					o.reap(k.Parts)
				}
			})
			break
		}
	}
}
