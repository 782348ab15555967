package rest

import (
	"errors"
	"maps"
	"runtime"
	"slices"
	"sync"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/pure"
)

// Watch returns calls whose Sleepers always counts. While one of them may block,
// it also holds back the Go runtime's preemption signal, which would send a
// waiter to the back of its queue at a moment that nobody chose.
func Watch(calls binding.Calls) (binding.Calls, error) {
	w := &watched{Calls: calls}
	if _, counted := calls.Sleepers(); !counted {
		if err := canInspectThreads(); err != nil {
			return nil, errors.Join(errors.New("cannot tell when threads sleep in this library: it does not export pysync_sleepers"), err)
		}
		w.threads = map[int]bool{}
	}
	return w, nil
}

type watched struct {
	binding.Calls
	mu      sync.Mutex
	threads map[int]bool // those inside a call; nil if the library counts for itself
}

func (w *watched) Sleepers() (int, bool) {
	if w.threads == nil {
		return w.Calls.Sleepers()
	}
	w.mu.Lock()
	threads := slices.Collect(maps.Keys(w.threads))
	w.mu.Unlock()
	return asleepInC(threads), true
}

func (w *watched) enter() (leave func()) {
	runtime.LockOSThread()
	allow := holdPreemption()
	w.note(true)
	return func() {
		w.note(false)
		allow()
		runtime.UnlockOSThread()
	}
}

func (w *watched) note(inside bool) {
	if w.threads == nil {
		return
	}
	id := threadID()
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.threads[id] = true; !inside {
		delete(w.threads, id)
	}
}

func (w *watched) MutexLock(t *binding.Thread, m *uint8) {
	defer w.enter()()
	w.Calls.MutexLock(t, m)
}

func (w *watched) MutexLockTimed(t *binding.Thread, m *uint8, timeout time.Duration, flags pure.LockFlags) pure.LockStatus {
	defer w.enter()()
	return w.Calls.MutexLockTimed(t, m, timeout, flags)
}

func (w *watched) EventWait(t *binding.Thread, e *uint8) {
	defer w.enter()()
	w.Calls.EventWait(t, e)
}

func (w *watched) EventWaitTimed(t *binding.Thread, e *uint8, timeout time.Duration, detach bool) bool {
	defer w.enter()()
	return w.Calls.EventWaitTimed(t, e, timeout, detach)
}

func (w *watched) OnceCall(t *binding.Thread, o *uint8, callback uintptr) {
	defer w.enter()()
	w.Calls.OnceCall(t, o, callback)
}

func (w *watched) RWLock(t *binding.Thread, rw *uintptr, write bool) {
	defer w.enter()()
	w.Calls.RWLock(t, rw, write)
}

func (w *watched) RecursiveLock(t *binding.Thread, m *binding.Recursive, id uint64) {
	defer w.enter()()
	w.Calls.RecursiveLock(t, m, id)
}

func (w *watched) RawLock(m *uintptr) {
	defer w.enter()()
	w.Calls.RawLock(m)
}

func (w *watched) Park(t *binding.Thread, addr, expected unsafe.Pointer, size uintptr, timeout time.Duration, arg unsafe.Pointer, detach bool) int {
	defer w.enter()()
	return w.Calls.Park(t, addr, expected, size, timeout, arg, detach)
}

func (w *watched) SectionBegin(t *binding.Thread, c *binding.Section) {
	defer w.enter()()
	w.Calls.SectionBegin(t, c)
}

func (w *watched) SectionEnd(t *binding.Thread, c *binding.Section) {
	defer w.enter()()
	w.Calls.SectionEnd(t, c)
}

func (w *watched) Attach(t *binding.Thread) {
	defer w.enter()()
	w.Calls.Attach(t)
}
