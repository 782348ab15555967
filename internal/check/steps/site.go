//go:build linux && amd64

package steps

import (
	"fmt"
	"path/filepath"

	"github.com/pysync/pysync/internal/check/child"
	"github.com/pysync/pysync/internal/check/x86"
)

// A site is an instruction as reached through one chain of calls.
type site struct {
	*x86.Inst
	caller *site         // the call of its function; nil in an export
	hook   func(*thread) // runs in place of the function that starts here

	// matters says that another thread can tell whether it has run. Only such a one is worth a stop.
	matters bool
	// spins says that a thread has gone round and round here, waiting for another.
	spins bool

	visits [maxThreads]struct{ stretch, count int }
	after  [2]siteKey // the last two that came next, and where they are
}

type siteKey struct {
	site *site
	pc   uint64
}

func (m *machine) siteAt(caller *site, pc uint64) *site {
	s := m.sites[siteKey{caller, pc}]
	if s == nil {
		if s = (&site{caller: caller, hook: m.hooks[pc], Inst: &x86.Inst{PC: pc, Kind: x86.Return}}); s.hook == nil {
			s.Inst = x86.Decode(pc)
			s.matters = s.Kind == x86.Syscall || s.Kind == x86.Unknown
		}
		m.sites[siteKey{caller, pc}] = s
	}
	return s
}

// siteAfter returns the site at pc, to which s has just led.
func (m *machine) siteAfter(s *site, pc uint64) *site {
	if next := &s.after[0]; next.pc == pc && next.site != nil {
		return next.site
	}
	return m.siteAfterSlow(s, pc)
}

func (m *machine) siteAfterSlow(s *site, pc uint64) *site {
	if next := &s.after[1]; next.pc == pc && next.site != nil {
		return next.site
	}
	caller := s.caller
	if s.Kind == x86.Call {
		caller = s
	} else if s.Kind == x86.Return && caller != nil {
		caller = caller.caller
	}
	s.after = [2]siteKey{{m.siteAt(caller, pc), pc}, s.after[0]}
	return s.after[0].site
}

// An access is a site's use of one word of memory in the present run.
type access struct {
	*site
	word   uint64
	thread uint8 // as a set
	writes bool
}

// sharers are the sets of threads that have used a word, and that have written it.
type sharers struct{ all, writers uint8 }

// noteAccess is told before t runs s, which has an operand in memory.
func (m *machine) noteAccess(t *thread, s *site) {
	address, size := t.cpu.Operand(s.Inst)
	s.matters = s.matters || address-m.locks < locksSize // callers use those inline
	for word := address / 8; word <= (address+size-1)/8; word++ {
		m.accesses = append(m.accesses, access{s, word, 1 << t.number, s.Writes})
	}
}

// learn marks the sites that have used a word which another thread used too, if either wrote it.
func (m *machine) learn() {
	clear(m.words)
	for _, a := range m.accesses {
		w := m.words[a.word]
		if w.all |= a.thread; a.writes {
			w.writers |= a.thread
		}
		m.words[a.word] = w
	}
	for _, a := range m.accesses {
		if !a.matters {
			w := m.words[a.word]
			a.matters = w.writers&^a.thread != 0 || a.writes && w.all != a.thread
		}
	}
}

// describe names s. For one in a dependency, it also names the call that the library made.
func (m *machine) describe(s *site) string {
	code := child.MappedCode()
	name := func(at child.Place) string {
		text := fmt.Sprintf("%s+%#x", filepath.Base(at.Path), at.Address)
		if at.Function != "" {
			text = fmt.Sprintf("%s+%#x (%s)", at.Function, at.Offset, text)
		}
		return text
	}
	at, library := code.Place(s.PC), code.Place(uint64(m.lib.Symbol("PyMutex_Lock"))).Path
	if at.Path == "" {
		return fmt.Sprintf("%#x", s.PC)
	}
	for caller := s.caller; caller != nil && at.Path != library; caller = caller.caller {
		if from := code.Place(caller.PC); from.Path == library {
			return name(at) + ", called from " + name(from)
		}
	}
	return name(at)
}
