package hangs

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/pysync/pysync/internal/core/hang"
)

// patience is how long Snapshot waits for the GIL.
const patience = time.Second

// Snapshot returns who is waiting now. It stops the world for as long as a dump of all
// goroutines takes. If a Python is running, it also waits for that to list its threads,
// but for no more than a second.
func Snapshot() *Report {
	r := &Report{HoldersKnown: hang.Holders}
	s := &sources{threads: map[uint64]hang.Thread{}, stacks: map[string]string{}, locks: map[uintptr]*Lock{}}
	posts := func(time.Time) []hang.Post { return nil }
	var attached []hang.Attachment
	if hang.Python != nil {
		// Asking Python runs its code, which would let the caller's waiters in.
		now := hang.Python.Attached()
		if slices.ContainsFunc(now, func(a hang.Attachment) bool { return a.Caller }) {
			r.addGIL(s, hang.Goroutines(), now)
			if len(r.GILWaiters) == 0 {
				r.GILHolders, r.Attached = nil, nil
			}
		}
		threads, err := hang.Python.Threads(patience)
		if err != nil {
			r.PythonError, attached = err.Error(), hang.Python.Attached()
		}
		for _, t := range threads {
			s.threads[t.Ident] = t
		}
		s.names, posts = hang.Python.Names(), hang.Python.Posts
	}

	// What is true both before and after the dump was true at its instant. Anything less
	// could show a cycle in a program that is only busy.
	holds, posted := hang.Holds(time.Now()), posts(time.Now())
	goroutines := hang.Goroutines()
	now := time.Now() // ages are of one instant, since they tell which hold is the newest
	holds = lasting(holds, hang.Holds(now), func(h hang.Hold) hang.Hold { h.For = 0; return h })
	posted = lasting(posted, posts(now), func(p hang.Post) hang.Post { p.For = 0; return p })

	for _, g := range goroutines {
		s.stacks[g.Name] = fromLockCall(g.Stack)
	}
	if r.PythonError != "" && len(r.GILHolders) == 0 {
		itself := func(a hang.Attachment) hang.Attachment { return a }
		r.addGIL(s, goroutines, lasting(attached, hang.Python.Attached(), itself))
	}
	s.addWaiters(goroutines, holds, posted)
	s.addHolders(holds, posted)
	for _, l := range s.locks {
		r.Locks = append(r.Locks, *l)
	}
	slices.SortFunc(r.Locks, func(a, b Lock) int {
		return cmp.Or(longestFirst(a.Waiters[0], b.Waiters[0]), cmp.Compare(a.Address, b.Address))
	})
	r.Cycles = cycles(r.Locks)
	for _, ident := range slices.Sorted(maps.Keys(s.threads)) {
		r.PythonThreads = append(r.PythonThreads, s.pythonThread(ident, ""))
	}
	return r
}

// lasting returns the members of after that are also in before.
func lasting[T comparable](before, after []T, identity func(T) T) []T {
	known := map[T]bool{}
	for _, v := range before {
		known[identity(v)] = true
	}
	return slices.DeleteFunc(after, func(v T) bool { return !known[identity(v)] })
}

func longestFirst(a, b Use) int { return cmp.Compare(b.For, a.For) }

// sources are what a Report is made from.
type sources struct {
	threads map[uint64]hang.Thread // Python's
	stacks  map[string]string      // of goroutines, by name
	names   map[uintptr]string
	locks   map[uintptr]*Lock
}

var kindNames = [...]string{
	hang.Mutex: "mutex", hang.Read: "reader-writer lock", hang.Write: "reader-writer lock", hang.Event: "event",
	hang.Once: "once flag", hang.RawMutex: "raw mutex", hang.SeqLock: "seqlock", hang.Cond: "Cond",
	hang.WaitGroup: "WaitGroup", hang.Park: "parking address",
}

func (s *sources) addWaiters(goroutines []hang.Goroutine, holds []hang.Hold, posts []hang.Post) {
	add := func(kind hang.Kind, address uintptr, who Thread, age time.Duration) {
		l := s.locks[address]
		if l == nil {
			name := cmp.Or(s.names[address], fmt.Sprintf("%#x", address))
			l = &Lock{Name: kindNames[kind] + " " + name, Address: address}
			s.locks[address] = l
		}
		l.Waiters = append(l.Waiters, Use{Thread: who, Shared: kind == hang.Read, For: age})
	}
	held := map[string][]hang.Hold{}
	for _, h := range holds {
		held[h.Goroutine] = append(held[h.Goroutine], h)
	}
	for _, g := range goroutines {
		// One that has won may not have left its wait yet.
		won := func(h hang.Hold) bool { return h.Lock == g.Lock && h.Since > g.Since }
		if g.Waiting && !slices.ContainsFunc(held[g.Name], won) {
			add(g.Kind, g.Lock, Thread{g.Name, s.stacks[g.Name]}, g.For)
		}
	}
	for _, p := range posts {
		if !p.Holds {
			add(p.Kind, p.Lock, s.pythonThread(p.Thread, p.Stack), p.For)
		}
	}
	for _, l := range s.locks {
		slices.SortStableFunc(l.Waiters, longestFirst)
	}
}

func (s *sources) addHolders(holds []hang.Hold, posts []hang.Post) {
	add := func(address uintptr, u Use) {
		l := s.locks[address]
		if l != nil {
			l.Holders = append(l.Holders, u)
		}
	}
	for _, h := range holds {
		add(h.Lock, Use{Thread{h.Goroutine, s.stacks[h.Goroutine]}, h.Kind == hang.Read, h.For, fromLockCall(h.Stack)})
	}
	for _, p := range posts {
		if p.Holds {
			add(p.Lock, Use{s.pythonThread(p.Thread, ""), p.Kind == hang.Read, p.For, p.Stack})
		}
	}
	for _, l := range s.locks {
		slices.SortStableFunc(l.Holders, longestFirst)
		// If one side releases what the other took, that one's record stays. So a hold
		// that the newest rules out is over.
		n := len(l.Holders)
		if n > 0 && !l.Holders[n-1].Shared {
			l.Holders = l.Holders[n-1:]
		} else {
			l.Holders = slices.DeleteFunc(l.Holders, func(u Use) bool { return !u.Shared })
		}
	}
}

// pythonThread describes a thread. posted is the start of its stack, if it is waiting.
func (s *sources) pythonThread(ident uint64, posted string) Thread {
	t := s.threads[ident]
	stack := t.Stack
	if !strings.HasPrefix(stack, posted) { // Python gave none, or gave it before the wait began
		stack = posted
	}
	goroutine := hang.GoroutineOn(ident)
	if goroutine != "" {
		return Thread{goroutine, stack + s.stacks[goroutine]}
	}
	name := fmt.Sprintf("Python thread %#x", ident)
	if t.Name != "" {
		name += fmt.Sprintf(" %q", t.Name)
	}
	return Thread{name, stack}
}

const module = "github.com/pysync/pysync"

// fromLockCall cuts a goroutine's stack down to start at the call that its own code made
// into this module, if that is where it is.
func fromLockCall(stack string) string {
	lines := strings.SplitAfter(stack, "\n")
	ours := func(i int) bool {
		return i < len(lines) && slices.ContainsFunc([]string{".", "/pure.", "/internal/"}, func(part string) bool {
			return strings.HasPrefix(lines[i], module+part)
		})
	}
	start := 0
	for ours(start) && ours(start+2) {
		start += 2
	}
	return strings.TrimSuffix(strings.Join(lines[start:], ""), "\n") + "\n"
}
