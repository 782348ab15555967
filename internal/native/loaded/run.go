package loaded

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/capi"
)

const (
	// raisePeriod is how long cancelled code may clean up, before it is taken to have caught the exception.
	raisePeriod = time.Second
	// wakePeriod repeats the wake-up, for a thread that was only on its way to sleep.
	wakePeriod = 20 * time.Millisecond
)

// Run runs statements in __main__, until ctx is done. wake gets a thread out of its wait for an exported
// lock. The caller is attached.
func (o *object) Run(ctx context.Context, code string, wake func(ident uintptr)) error {
	api, module := o.api, o.watcher.module.Load()
	if module == 0 {
		return errors.New("pysync: Run works only in a whole Python")
	}
	compiled, err := api.Compile("<string>", code)
	if err != nil {
		return err
	}
	defer api.Drop(compiled)
	main, err := api.Checked(api.Call("PyImport_AddModuleRef", uintptr(capi.CString("__main__"))))
	if err != nil {
		return err
	}
	defer api.Drop(main)
	own := o.calls.Own()
	o.traits.Life.CheckSoon(own)
	defer o.traits.Life.CheckSoon(own) // a call from the code to Go may have had the first check

	c := &cancellation{object: o, ident: api.Call("PyThread_get_thread_ident")}
	stop := context.AfterFunc(ctx, func() { c.deliver(wake) })
	raised, err := api.Invoke(module, "run", compiled, main)
	cancelled := !stop() && c.end()
	if err == nil && int32(api.Call("Py_IsNone", raised)) == 0 {
		api.Call("PyErr_SetRaisedException", raised)
		err = api.Err()
	}
	if !cancelled {
		return err
	}
	o.ask("flush") // the exception may have cut that short
	return errors.Join(fmt.Errorf("pysync: the code was cancelled: %w", ctx.Err()), err)
}

// A cancellation raises an exception in a thread, and only while that is still in the code it is meant for.
type cancellation struct {
	*object
	ident uintptr

	mu     sync.Mutex // taken while attached, and never held across a wait for the GIL
	ended  bool
	raised bool
}

// deliver raises the exception until the code has ended.
func (c *cancellation) deliver(wake func(uintptr)) {
	var last time.Time
	for running := true; running; time.Sleep(wakePeriod) {
		err := c.AttachInternal(func() {
			class, _ := c.api.Attr(c.watcher.module.Load(), "Cancelled")
			defer c.api.Drop(class)
			c.mu.Lock()
			defer c.mu.Unlock()
			running = !c.ended
			if running && time.Since(last) > raisePeriod {
				c.api.Call("PyThreadState_SetAsyncExc", c.ident, class)
				c.raised, last = true, time.Now()
			}
		})
		if errors.Is(err, binding.ErrNotRunning) {
			return
		}
		wake(c.ident)
	}
}

// end is for the thread that ran the code. It takes back an exception that is still on its way, and
// reports whether any was raised.
func (c *cancellation) end() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.ended = true
	if c.raised {
		c.api.Call("PyThreadState_SetAsyncExc", c.ident, 0)
	}
	return c.raised
}
