package loaded

import (
	"slices"
	"sync"

	"github.com/pysync/pysync/internal/native/capi"
)

// hooks are what the rest of pysync has asked to be told of the interpreter's life.
type hooks struct {
	mu    sync.Mutex
	start []func() error
	stop  []func()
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

func (h *hooks) stopping() {
	h.mu.Lock()
	stop := h.stop
	h.stop = nil
	h.mu.Unlock()
	for _, fn := range slices.Backward(stop) {
		fn()
	}
}
