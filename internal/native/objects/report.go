package objects

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/native/binding"
)

// A Witness is the hang.Interpreter of the Python in this process.
type Witness struct {
	// Open opens that Python, or reports that there is none.
	Open func() (Host, bool)

	mu      sync.Mutex
	pending *inquiry
	asking  atomic.Uintptr // the thread state of pending, while it is attached
}

// An inquiry is one attempt to attach. It cannot be called off, so reports share it
// until it ends, and a stuck GIL costs one OS thread however many there are.
type inquiry struct {
	done    chan struct{}
	threads []hang.Thread
	err     error
}

// Threads implements hang.Interpreter.
func (w *Witness) Threads(patience time.Duration) ([]hang.Thread, error) {
	host, ok := w.Open()
	if !ok {
		return nil, nil
	}
	if host.Engine().Interpreter.Attached() { // so nobody else could attach
		return host.threads(new(atomic.Uintptr))
	}
	w.mu.Lock()
	q := w.pending
	if q == nil {
		q = &inquiry{done: make(chan struct{})}
		w.pending = q
		go func() {
			q.threads, q.err = host.threads(&w.asking)
			w.mu.Lock()
			defer w.mu.Unlock()
			w.pending = nil
			close(q.done)
		}()
	} else {
		_ = host.Close() // the inquiry has it open too, so this cannot be refused
	}
	w.mu.Unlock()
	select {
	case <-q.done:
		return q.threads, q.err
	case <-time.After(patience):
		return nil, fmt.Errorf("no answer within %v: some thread is attached, and does not let go", patience)
	}
}

// threads asks Python, and closes h. Meanwhile its thread state is in asking.
func (h Host) threads(asking *atomic.Uintptr) (threads []hang.Thread, err error) {
	defer h.Close() //nolint:errcheck // if others have begun to wait in it, it stays open for them
	var text string
	refused := h.AttachInternal(func() {
		asking.Store(h.Engine().Interpreter.Own())
		defer asking.Store(0)
		text, err = askFile(h.API(), "stacks", "threads")
	})
	if refused != nil && !errors.Is(refused, binding.ErrNotRunning) {
		return nil, refused
	}
	for fields := strings.Split(text, "\x00"); len(fields) > 3; fields = fields[3:] {
		ident, _ := strconv.ParseUint(fields[0], 10, 64)
		threads = append(threads, hang.Thread{Ident: ident, Name: fields[1], Stack: fields[2]})
	}
	return threads, err
}

// posts returns what is in the wait table. r may be nil.
func (r *run) posts() []slot {
	if r == nil {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.module == nil {
		return nil
	}
	return r.module.waitTable.posts()
}

// Posts implements hang.Interpreter.
func (*Witness) Posts(at time.Time) (posts []hang.Post) {
	r := latest.Load()
	slots := r.posts()
	if slots == nil {
		return nil
	}
	now := r.clockAt(at)
	for _, s := range slots {
		since := time.Duration(s.since)
		posts = append(posts, hang.Post{
			Thread: s.thread, Holds: s.holds != 0, Kind: hang.Kind(s.kind), Lock: uintptr(s.lock),
			Stack: string(s.stack[:s.length]), Since: since, For: max(now-since, 0),
		})
	}
	return posts
}

// clockAt returns what Python's clock read at that instant. The thread may be held up between
// reading the two clocks, which only makes the answer too early, so it takes the latest of several.
func (r *run) clockAt(at time.Time) (then time.Duration) {
	now := new(time.Duration)
	for range 8 {
		r.api.Call("PyTime_MonotonicRaw", uintptr(unsafe.Pointer(now)))
		then = max(then, *now-time.Since(at))
	}
	return then
}

// Names implements hang.Interpreter.
func (*Witness) Names() map[uintptr]string {
	names := map[uintptr]string{}
	r := latest.Load()
	if r == nil {
		return names
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, e := range r.exports {
		names[uintptr(e.lock)] = "pysync." + e.name
	}
	for _, a := range r.imported {
		names[uintptr(a.address)] = a.name
	}
	return names
}
