//go:build linux && amd64

package steps

import (
	"fmt"
	"path/filepath"

	"github.com/pysync/pysync/internal/check/common/child"
	"github.com/pysync/pysync/internal/check/stepping/x86"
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
		s = &site{caller: caller, hook: m.hooks[pc], Inst: &x86.Inst{PC: pc, Kind: x86.Return}}
		if s.hook == nil {
			s.Inst = x86.Decode(pc)
			s.matters = s.Kind == x86.Syscall || s.Kind == x86.Unknown
		}
		m.sites[siteKey{caller, pc}] = s
	}
	return s
}

// siteAfter returns the site at pc, to which s has just led.
func (m *machine) siteAfter(s *site, pc uint64) *site {
	for _, next := range &s.after {
		if next.pc == pc && next.site != nil {
			return next.site
		}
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
	word   *use
	rivals use // the uses by other threads that conflict with it
}

// A use has a set of a word's bytes for each thread: in the low half those that it
// has read, and in the high half those that it has written.
type use uint64

const (
	written     = 8 * maxThreads // shifts a use to the high half
	everyThread = 0x01010101
)

// noteAccess is told before t uses size bytes at address.
func (m *machine) noteAccess(t *thread, address, size uint64, writes bool) {
	t.site.matters = t.site.matters || address-m.base < locksSize // callers use those inline
	for at, bytes := address/8, use(1<<min(size, 32)-1)<<(address%8); bytes != 0; at, bytes = at+1, bytes>>8 {
		word := m.words[at]
		if word == nil {
			word = new(use)
			m.words[at] = word
		}
		own := bytes & 0xff << (8 * t.number)
		others := bytes&0xff*everyThread - own
		rivals := others << written
		if writes {
			own <<= written
			rivals |= others
		}
		*word |= own
		m.accesses = append(m.accesses, access{t.site, word, rivals})
	}
}

// learn marks the sites that have used a byte which another thread used too, if either wrote it.
func (m *machine) learn() {
	for _, a := range m.accesses {
		a.matters = a.matters || *a.word&a.rivals != 0
	}
}

// describe names s. For one in a dependency, it also names the call that the library made.
func (m *machine) describe(s *site) string {
	code := child.MappedCode()
	name := func(at child.Place) string {
		if at.Path == "" {
			return fmt.Sprintf("%#x", s.PC)
		}
		text := fmt.Sprintf("%s+%#x", filepath.Base(at.Path), at.Address)
		if at.Function != "" {
			text = fmt.Sprintf("%s+%#x (%s)", at.Function, at.Offset, text)
		}
		return text
	}
	at, library := code.Place(s.PC), code.Place(m.symbol("PyMutex_Lock")).Path
	for caller := s.caller; caller != nil && at.Path != library; caller = caller.caller {
		from := code.Place(caller.PC)
		if from.Path == library {
			return name(at) + ", called from " + name(from)
		}
	}
	return name(at)
}
