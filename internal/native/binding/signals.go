package binding

import "github.com/pysync/pysync/internal/native/signals"

// check repairs what C code may have done to the signals while p was attached. last says
// that its thread goes back to running any goroutine.
func (l *Life) check(p *attachment, last bool) {
	p.checked = signals.Ticks()
	switch {
	case !p.guarded:
		return
	case last:
		p.signals.Restore()
	default:
		p.signals.Repair()
	}
	l.Signals.Load().Check()
}

func (l *Life) checkIfDue(p *attachment) {
	if p.checked != signals.Ticks() {
		l.check(p, false)
	}
}

// CheckSoon has the signals checked at the end of the innermost Attach of a thread state,
// which is the caller's.
func (l *Life) CheckSoon(state uintptr) {
	if p := l.attachmentOf(state); p != nil {
		p.checked = signals.Ticks() - 1
	}
}
