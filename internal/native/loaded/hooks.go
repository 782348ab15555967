package loaded

import (
	"slices"
	"sync"

	"github.com/pysync/pysync/internal/native/capi"
)

// hooks are what the rest of pysync has asked to be told of the interpreter's life.
type hooks struct {
	mu              sync.Mutex
	stop, afterStop []func()
}

// API returns Python's C API. It is the same for all who have the file open.
func (o *object) API() *capi.API { return o.api }

// AtStop has fn called once, when the interpreter that now runs is about to be
// torn down, whoever stops it. By then Python's threads have been joined and Attach
// is refused. fn is attached, and is the last that may touch an object. The latest
// to be added is called first. The caller of AtStop must be inside Attach.
func (o *object) AtStop(fn func()) {
	o.hooks.mu.Lock()
	defer o.hooks.mu.Unlock()
	o.hooks.stop = append(o.hooks.stop, fn)
}

// AfterStop is like AtStop, but fn is called when the interpreter has gone and no
// thread of Python's can run again. It may use locks, and nothing else of Python's.
func (o *object) AfterStop(fn func()) {
	o.hooks.mu.Lock()
	defer o.hooks.mu.Unlock()
	o.hooks.afterStop = append(o.hooks.afterStop, fn)
}

// call calls the hooks of a list once, the latest first.
func (h *hooks) call(list *[]func()) {
	for _, fn := range slices.Backward(h.drop(list)) {
		fn()
	}
}

func (h *hooks) drop(list *[]func()) (dropped []func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	dropped, *list = *list, nil
	return dropped
}
