package binding

// check repairs what C code may have done to the signal stack and mask of p's thread. last
// says that the thread goes back to running any goroutine.
func (l *Life) check(p *attachment, last bool) {
	switch {
	case !p.guarded:
	case last:
		p.signals.Restore()
	default:
		p.signals.Repair()
	}
}

func (l *Life) checkIfDue(p *attachment) {
	if p.guarded {
		p.signals.RepairIfDue()
	}
}

// CheckSoon has the thread checked at the end of the innermost Attach of a thread state,
// which is the caller's.
func (l *Life) CheckSoon(state uintptr) {
	p := l.attachmentOf(state)
	if p != nil {
		p.signals.MakeDue()
	}
}
