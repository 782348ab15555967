package loaded

import (
	"slices"
	"sync"

	"github.com/pysync/pysync/internal/native/capi"
)

// Hooks are functions that are each called once, the latest first, when the interpreter that now runs comes
// to some point of its stop.
type Hooks struct {
	mu   sync.Mutex
	list []func()
}

// API returns Python's C API. It is the same for all who have the file open.
func (o *object) API() *capi.API { return o.api }

// Add adds fn. The caller must be inside Attach.
func (h *Hooks) Add(fn func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.list = append(h.list, fn)
}

func (h *Hooks) call() {
	for _, fn := range slices.Backward(h.drop()) {
		fn()
	}
}

func (h *Hooks) drop() (dropped []func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	dropped, h.list = h.list, nil
	return dropped
}
