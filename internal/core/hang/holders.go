package hang

import (
	"slices"
	"strings"
	"sync"
	"time"
	"unsafe"
)

// A Hold is one acquisition that has not been released.
type Hold struct {
	Goroutine  string // as in Goroutine.Name
	Stack      string // where it was acquired
	Kind       Kind
	Lock       uintptr
	Since, For time.Duration // Since is on the clock of Goroutine.Since

	bubble int
}

var (
	mu sync.Mutex
	// holds is keyed by pointer, so that no other lock gets the address of one in it.
	holds = map[unsafe.Pointer][]Hold{}
	// threads has the goroutines that are running on a Python thread, by its ident.
	threads = map[uint64]string{}
)

// caller returns the first line of the calling goroutine's traceback, and the rest.
// Only a report uses the name in that line; no lock depends on it.
func caller() (header, frames string) {
	header, frames, _ = strings.Cut(stacks(false), "\n")
	return header, dropFrames(frames, 3) // stacks, caller, and its caller
}

// Acquired records that the calling goroutine has taken lock.
func Acquired(kind Kind, lock unsafe.Pointer) {
	header, frames := caller()
	h := Hold{
		Goroutine: nameIn(header), Stack: frames, Kind: kind, Lock: uintptr(lock), Since: time.Since(epoch),
		bubble: bubbleIn(header),
	}
	mu.Lock()
	defer mu.Unlock()
	// A hold that this one rules out was released by C or by Python.
	holds[lock] = append(slices.DeleteFunc(holds[lock],
		func(old Hold) bool { return kind != Read || old.Kind != Read }), h)
}

// Released records that lock is about to be released. Any goroutine may release it, so
// of several readers it takes the caller, or else the oldest.
func Released(kind Kind, lock unsafe.Pointer) {
	var name string
	if kind == Read {
		header, _ := caller()
		name = nameIn(header)
	}
	mu.Lock()
	defer mu.Unlock()
	all := holds[lock]
	if len(all) > 0 && all[0].Kind != kind {
		return // the call is misuse, and will change nothing
	}
	if len(all) <= 1 {
		delete(holds, lock)
		return
	}
	i := max(slices.IndexFunc(all, func(h Hold) bool { return h.Goroutine == name }), 0)
	holds[lock] = slices.Delete(all, i, i+1)
}

// Holds returns what has been acquired and not released, and for how long at that instant.
func Holds(at time.Time) (all []Hold) {
	header, _ := caller()
	mu.Lock()
	defer mu.Unlock()
	now := at.Sub(epoch)
	for _, some := range holds {
		for _, h := range some {
			h.For = max(now-h.Since, 0)
			if h.bubble != bubbleIn(header) {
				h.For = Unknown
			}
			all = append(all, h)
		}
	}
	return all
}

// OnThread records that the calling goroutine and a Python thread are one, until leave.
func OnThread(ident uint64) (leave func()) {
	header, _ := caller()
	mu.Lock()
	defer mu.Unlock()
	_, nested := threads[ident]
	if nested {
		return func() {}
	}
	threads[ident] = nameIn(header)
	return func() {
		mu.Lock()
		defer mu.Unlock()
		delete(threads, ident)
	}
}

// GoroutineOn returns the goroutine that is running on a Python thread, or "".
func GoroutineOn(ident uint64) string {
	mu.Lock()
	defer mu.Unlock()
	return threads[ident]
}
