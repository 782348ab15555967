package signals

// A Thread is an OS thread's signal stack and mask, as they were before it ran Python.
// Only that thread can read or repair them.
type Thread struct {
	stack stack
	mask  set
}

// SaveThread returns the state of the calling OS thread.
func SaveThread() Thread { return Thread{swapStack(nil), swapMask(nil)} }

// Repair is for a thread that will run more Python, which may go on blocking the signals
// that Go can spare.
func (t *Thread) Repair() { t.restore(essential) }

// Restore is for a thread that is Go's again.
func (t *Thread) Restore() { t.restore(^set(0)) }

func (t *Thread) restore(signals set) {
	now := SaveThread()
	if now.stack != t.stack {
		swapStack(&t.stack)
	}
	if mask := now.mask&^signals | t.mask&signals; mask != now.mask {
		swapMask(&mask)
	}
}
