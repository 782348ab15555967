package rest

import (
	"fmt"
	"runtime"
	"sync"
)

// Threads counts the OS threads that sleep in one C library.
type Threads struct {
	own    func() (n int, counted bool)
	inside sync.Map // has the id of each thread that is in a call
}

// NewThreads takes the library's own count, and asks the kernel if the library keeps none.
func NewThreads(own func() (n int, counted bool)) (*Threads, error) {
	_, counted := own()
	err := canInspectThreads()
	if !counted && err != nil {
		const why = "cannot tell when threads sleep in this library: it does not export pysync_sleepers"
		return nil, fmt.Errorf("%s, and %w", why, err)
	}
	return &Threads{own: own}, nil
}

// Enter comes before a call that may sleep. Until leave, it holds back the Go runtime's preemption
// signal, which would send a waiter to the back of its queue at a moment that nobody chose.
// It also makes the thread's timers punctual, for good.
func (t *Threads) Enter() (leave func()) {
	runtime.LockOSThread()
	allow, id := readyThread(), threadID()
	t.inside.Store(id, nil)
	return func() {
		t.inside.Delete(id)
		allow()
		runtime.UnlockOSThread()
	}
}

// Sleepers returns the count.
func (t *Threads) Sleepers() int {
	n, counted := t.own()
	if counted {
		return n
	}
	var ids []int
	for id := range t.inside.Range {
		ids = append(ids, id.(int))
	}
	return asleepInC(ids)
}
