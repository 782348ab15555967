package outsider

import (
	"slices"
	"unsafe"
)

// A Thread is a stack of critical sections. It lets go of them all whenever it
// sleeps, and afterwards takes back the innermost.
type Thread struct {
	sections  []*section
	suspended bool
}

type section struct {
	wants  []*Mutex // in address order
	holds  int      // how many of them
	lapsed bool
	taking bool // it is waiting for one of them, and will go on by itself
}

// Begin enters a section on a, and on b unless that is nil.
func (t *Thread) Begin(a, b *Mutex) {
	s := &section{wants: []*Mutex{a}}
	if b != nil && b != a {
		s.wants = append(s.wants, b)
		if uintptr(unsafe.Pointer(b)) < uintptr(unsafe.Pointer(a)) {
			slices.Reverse(s.wants)
		}
	}
	t.sections = append(t.sections, s)
	t.take(s)
}

// take keeps the first mutex of a pair while it sleeps on the second.
func (t *Thread) take(s *section) {
	s.taking = true
	for _, m := range s.wants {
		m.LockWithin(t, Forever)
	}
	s.holds, s.lapsed, s.taking = len(s.wants), false, false
}

func (s *section) release() {
	for _, m := range s.wants[:s.holds] {
		m.Unlock()
	}
	s.holds, s.lapsed = 0, true
}

// End leaves the innermost section.
func (t *Thread) End() {
	last := len(t.sections) - 1
	slices.Reverse(t.sections[last].wants)
	t.sections[last].release()
	t.sections = t.sections[:last]
	t.Resume()
}

// Suspend lets go of every section.
func (t *Thread) Suspend() {
	t.suspended = true
	for _, s := range slices.Backward(t.sections) {
		s.release()
	}
}

// Resume takes the innermost section back.
func (t *Thread) Resume() {
	t.suspended = false
	if n := len(t.sections); n > 0 && t.sections[n-1].lapsed && !t.sections[n-1].taking {
		t.take(t.sections[n-1])
	}
}
