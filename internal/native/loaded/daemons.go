package loaded

import (
	"bytes"
	"fmt"
	"os"
	"sync"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/dl"
)

// Python cuts a daemon thread off when it next tries to attach. That may be after a restart, which resets the GIL
// under its waiters, and the flag that would have stopped the thread. 3.13 has by then freed its state, too. Three
// rules keep it out of the next interpreter:
//
//   - Its state is never freed.
//   - A restart waits until it is asleep, and not for the GIL. Its next attempt then begins with a look at that state.
//   - From the restart on, the state belongs to an interpreter that is for ever stopping.
type daemons struct {
	states   []*capi.Links // of the last interpreter's
	marker   *capi.Links   // the state that they follow, in the list that Python frees
	callback uintptr       // calls cutOff
}

// foreverStopping stands for a PyInterpreterState. Only its mark of a stop is read, and that is set wherever it lies.
var foreverStopping = sync.OnceValue(func() []byte { return bytes.Repeat([]byte{1}, 1<<16) })

// awaitCutOff has cutOff called as soon as no other thread can attach. Python then frees their states, the
// newest first, before it runs any other finalizer. The caller is attached.
func (o *object) awaitCutOff() {
	d, api := &o.daemons, o.api
	if d.callback == 0 {
		d.callback = dl.Callback(func() uintptr { o.cutOff(); return 0 })
	}
	d.marker = capi.LinksOf(o.NewState())
	capsule := api.Call("PyCapsule_New", 1, 0, d.callback)
	dict := api.Call("_PyThreadState_GetDict", o.NewState())
	api.Call("PyDict_SetItemString", dict, uintptr(capi.CString("pysync")), capsule)
	api.Drop(capsule)
}

// cutOff takes the daemons' states out of the list that Python is freeing, and only empties them.
func (o *object) cutOff() {
	o.AtCutOff.call()
	d, layout, own := &o.daemons, o.StateLayout(), o.api.Call("PyThread_get_thread_ident")
	for before := d.marker; layout != nil && before.Next != 0; {
		state := before.Next
		links := capi.LinksOf(state)
		if layout.Data(state).Ident == own { // one that was kept for a goroutine
			before = links
			continue
		}
		before.Next = links.Next
		o.api.Call("PyThreadState_Clear", state)
		d.states = append(d.states, links)
	}
}

// shutOutDaemons comes before a restart. It waits up to binding.Grace for threads that are still busy in C.
func (o *object) shutOutDaemons() {
	deadline := time.Now().Add(binding.Grace)
	for _, links := range o.daemons.states {
		thread := o.StateLayout().Data(uintptr(unsafe.Pointer(links))).NativeID
		for o.mayBeTakingGIL(thread) && time.Now().Before(deadline) {
			time.Sleep(time.Millisecond)
		}
		links.Interpreter = uintptr(unsafe.Pointer(&foreverStopping()[0]))
	}
	o.daemons.states = nil
}

// mayBeTakingGIL reports whether Linux shows a thread as running, or as asleep on a word of _PyRuntime.
func (o *object) mayBeTakingGIL(thread uintptr) bool {
	status, err := os.ReadFile(fmt.Sprintf("/proc/self/task/%d/syscall", thread))
	if err != nil {
		return false // it has ended, or the system does not tell
	}
	var call int
	var word uintptr
	_, err = fmt.Sscan(string(status), &call, &word)
	return err != nil || call < 0 || capi.InRuntime(o.api.Symbol("_PyRuntime"), word)
}
