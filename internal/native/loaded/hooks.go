package loaded

import (
	"slices"
	"sync"

	"github.com/pysync/pysync/internal/native/capi"
)

// hooks are what the rest of pysync has asked to be told of the interpreter's life.
type hooks struct {
	mu              sync.Mutex
	start           []func() error
	stop, afterStop []func()
}

// API returns Python's C API. It is the same for all who have the file open.
func (o *object) API() *capi.API { return o.api }

// OnStart has fn called, attached, at the end of every later Initialize that
// starts the interpreter. Its error is Initialize's.
func (o *object) OnStart(fn func() error) {
	o.hooks.mu.Lock()
	defer o.hooks.mu.Unlock()
	o.hooks.start = append(o.hooks.start, fn)
}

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

func (h *hooks) started() error {
	h.mu.Lock()
	start := h.start
	h.mu.Unlock()
	for _, fn := range start {
		if err := fn(); err != nil {
			return err
		}
	}
	return nil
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
