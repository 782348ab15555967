package signals

import "time"

// A Thread is an OS thread's signal stack and mask, as they were before it ran Python.
// Only that thread can read or repair them.
type Thread struct {
	threadState
	checked time.Duration // since epoch
}

type threadState struct {
	stack stack
	mask  set
}

// epoch is far enough back for a Thread that was never checked to be due.
var epoch = time.Now().Add(-time.Second)

func stateOfThread() threadState { return threadState{swapStack(nil), swapMask(nil)} }

// SaveThread returns the state of the calling OS thread.
func SaveThread() Thread { return Thread{stateOfThread(), time.Since(epoch)} }

// Repair is for a thread that will run more Python, which may go on blocking the signals
// that Go can spare.
func (t *Thread) Repair() {
	t.restore(essential)
	t.checked = time.Since(epoch)
}

// RepairIfDue is Repair, at most once in 10 ms. Otherwise it makes no system call.
func (t *Thread) RepairIfDue() {
	if time.Since(epoch)-t.checked > 10*time.Millisecond {
		t.Repair()
	}
}

// Restore is for a thread that is Go's again.
func (t *Thread) Restore() { t.restore(^set(0)) }

func (t *Thread) restore(signals set) {
	now := stateOfThread()
	if now.stack != t.stack {
		swapStack(&t.stack)
	}
	mask := now.mask&^signals | t.mask&signals
	if mask != now.mask {
		swapMask(&mask)
	}
	Check()
}
