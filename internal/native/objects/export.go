package objects

import (
	"errors"
	"strconv"
	"sync/atomic"
	"unsafe"

	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/dl"
)

// A Kind is a kind of lock that can be exported.
type Kind uintptr

// The kinds, in the order of exports.py.
const (
	Mutex Kind = iota
	RecursiveMutex
	Event
	RWMutex
)

type exportKey struct {
	kind Kind
	lock unsafe.Pointer
}

// An export is a lock for which Python has objects.
type export struct {
	// tally is what Python has of the lock, in the bits of its word. A mutex counts only
	// inside a with statement: otherwise it may be Go's to release, as a signal. So
	// the high half says only that Python took it by a plain acquire, and has not released it.
	tally atomic.Uint64 // first, so that its address is the export's
	exportKey
	name    string // the latest
	objects int
}

// Export makes lock an attribute of the module pysync. The caller is attached.
func (h Host) Export(name string, kind Kind, lock unsafe.Pointer) error {
	r := h.current()
	m, err := once(r, &r.module, func() (*module, error) { return load(r.api) })
	if err != nil {
		return err
	}
	problem, err := ask(r.api, m.exports, "name_error", name)
	if err != nil {
		return err
	}
	if problem != "" {
		return errors.New(problem)
	}
	tally := r.keep(name, exportKey{kind, lock})
	if _, err := ask(r.api, m.exports, "export", name, uintptr(kind), uintptr(lock), tally); err != nil {
		return err
	}
	// Looking at two for each one added keeps the dead in proportion to the living.
	for range 2 {
		text, _ := ask(r.api, m.exports, "forgotten") // a failure only keeps some bytes longer
		dead, _ := strconv.ParseUint(text, 10, 64)
		r.forget(uintptr(dead))
	}
	return nil
}

// Wake has a thread that waits for an exported lock run its Python code again.
func (Host) Wake(ident uintptr) {
	r := latest.Load()
	for _, post := range r.posts() {
		if post.thread == uint64(ident) && post.holds == 0 {
			r.OwnEngine().UnparkAll(dl.Pointer(uintptr(post.lock)))
		}
	}
}

// keep counts one more object of a lock, and returns the address of its tally.
func (r *run) keep(name string, key exportKey) uintptr {
	r.mu.Lock()
	defer r.mu.Unlock()
	e := r.exports[key]
	if e == nil {
		e = &export{exportKey: key}
	}
	e.name = name
	e.objects++
	r.exports[key] = e
	return uintptr(unsafe.Pointer(e))
}

// forget undoes a keep. It ignores 0.
func (r *run) forget(tally uintptr) {
	e := (*export)(dl.Pointer(tally))
	if e == nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	e.objects--
	if e.objects == 0 {
		delete(r.exports, e.exportKey)
	}
}

// releaseExports frees the locks of threads that Python has left behind, and reports
// whether any of those was waiting.
func (r *run) releaseExports() (waiters bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.module == nil {
		return false
	}
	// First the dead leave the queues, so that nothing more is handed to them. They must
	// not try to attach: by the time they run, there may be another interpreter.
	atomic.StoreUint32(&r.module.python.Stopped, 1)
	waited := r.module.waitTable.waits()
	for _, e := range r.exports {
		_, some := waited[uintptr(e.lock)]
		if some {
			r.OwnEngine().UnparkAll(e.lock)
		}
	}
	waited = r.module.waitTable.waits()
	for _, e := range r.exports {
		held := uintptr(uint32(e.tally.Load()))
		won, some := waited[uintptr(e.lock)]
		if won { // by a thread that never got the GIL back
			held = 1
		} else if held != 0 {
			r.forced = append(r.forced, "pysync."+e.name)
		}
		if held != 0 || some {
			e.release(r.OwnEngine(), held)
		}
	}
	return len(waited) > 0
}

// release takes held out of the lock's word, and has every waiter look at it again.
func (e *export) release(engine *binding.Engine, held uintptr) {
	defer engine.UnparkAll(e.lock)
	switch {
	case e.kind == RWMutex:
		// The parked bit goes too. A dead writer's would keep readers out for ever.
		const locked, parked = 1, 2
		for word := (*uintptr)(e.lock); ; {
			v := atomic.LoadUintptr(word)
			readers := v &^ (locked | parked)
			if atomic.CompareAndSwapUintptr(word, v, readers-min(readers, held&^locked)|v&locked&^held) {
				return
			}
		}
	case e.kind == Event || held == 0:
	case e.kind == RecursiveMutex:
		m := (*binding.Recursive)(e.lock)
		m.Extra = 0
		atomic.StoreUint64(&m.Owner, 0)
		fallthrough
	default:
		engine.MutexTryUnlock((*uint8)(e.lock))
	}
}
