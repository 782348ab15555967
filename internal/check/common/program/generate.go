package program

import (
	"cmp"
	"slices"
	"strings"
	"sync"
	"time"
)

// A Race is a program that is made from the table of calls. It is so short that no
// later call can repair what a race in it has broken.
//
// Its name is a kind of lock, a state or the call that ends it, and the other threads'
// calls, as in "mutex/unlock+lock". Only its first thread has calls before a Spawn.
type Race struct {
	*Program
	// After has calls for one thread to make once all have finished. They show that
	// the locks can still be used.
	After []Call
	// Parties counts the threads, and a holder that stays.
	Parties int

	onlySearched bool
}

// Whole returns r as one program, in which the first thread ends with After.
func (r Race) Whole() *Program {
	p := *r.Program
	p.Threads = slices.Clone(p.Threads)
	if len(p.Threads) > 1 && r.After != nil {
		p.Threads[0] = seq(p.Threads[0], call(Join, None))
	}
	p.Threads[0] = seq(p.Threads[0], r.After)
	return &p
}

// The timeouts of a Race.
const (
	Brief   = time.Microsecond // often passes; whoever runs the race may vary it
	Patient = 24 * time.Hour   // never passes
)

// waiting is in front of the name of a call that is waiting when the others begin.
const waiting = "waiting-"

// Races returns those for real threads, the smallest first. No thread can be held back
// there until another waits, so a waiter races with the rest, and there are at most
// three threads. Callers must not change it.
var Races = sync.OnceValue(func() (races []Race) {
	seen := map[string]bool{}
	for _, race := range generate() {
		race.Name = strings.Replace(race.Name, waiting, "", 1)
		kind, calls, _ := strings.Cut(race.Name, "/")
		key := kind + strings.Join(slices.Sorted(strings.SplitSeq(calls, "+")), "+")
		if !race.onlySearched && !seen[key] {
			races = append(races, race)
		}
		seen[key] = true
	}
	return races
})

// ForPorts returns the races as programs for the search of a port, the smallest first.
// Callers must not change it.
var ForPorts = sync.OnceValue(func() (programs []*Program) {
	for _, race := range generate() {
		p, patient := race.Whole(), false
		for _, calls := range p.Threads {
			for i, c := range calls {
				patient = patient || c.Timeout == Patient
				// The search lets any timeout pass at any point. Only a long one shows a lost wake-up.
				if c.Timeout == Brief && len(p.Threads) > 1 {
					calls[i].Timeout = long
				}
			}
		}
		if !patient {
			programs = append(programs, p)
		}
	}
	return programs
})

// Names returns p's name, and any that a release gave to the program whose work it does.
func (p *Program) Names() []string { return append(strings.Fields(formerNames[p.Name]), p.Name) }

var formerNames = map[string]string{
	"mutex/free+brief":                     "mutex/timed-free",
	"event/set+brief":                      "event/timed-set",
	"rwmutex/reading+read+context":         "context/rw-writer-gives-up",
	"rwmutex/reading+read+context+context": "context/rw-writers-give-up",
	"rwmutex/held+read-context":            "context/rw-reader-gives-up",
	"rwmutex/reread+context":               "context/rw-writer-again",
}

// generate returns, from each state with and without each waiter, every call alone, every
// pair, and every triple that has a fallible call. The calls that end a state count among those.
func generate() (races []Race) {
	for _, r := range table() {
		for _, s := range r.states {
			for _, waiter := range append([]entry{{}}, s.waiters...) {
				for _, calls := range choices(r.calls, 3-len(s.ends)) {
					if s.allows(waiter, calls) {
						races = append(races, r.race(s, waiter, calls))
					}
				}
			}
		}
	}
	slices.SortStableFunc(races, func(x, y Race) int { return len(x.Threads) - len(y.Threads) })
	return races
}

// choices returns each way to choose up to n of calls, in their order and with repeats.
func choices(calls []entry, n int) [][]entry {
	all := [][]entry{nil}
	for i := 0; i < len(calls) && n > 0; i++ {
		for _, rest := range choices(calls[i:], n-1) {
			all = append(all, append(calls[i:i+1:i+1], rest...))
		}
	}
	return all
}

// allows reports whether there is a program for calls in s. A waiter with no body is none.
func (s state) allows(waiter entry, calls []entry) bool {
	racing, waiters := len(s.ends)+len(calls), min(len(waiter.body), 1)
	var has [variant + 1]bool
	for _, e := range calls {
		has[e.role] = true
		if e.needs&s.denies != 0 && !e.givesUp() {
			return false // it would wait for ever
		}
	}
	switch {
	case racing+waiters > s.threads:
		return false
	case racing+waiters+s.holders() > 3 && len(calls) > 1 && givingUp(calls) == len(calls):
		return false // these would have most of the schedules; see afterTwo
	case has[variant]:
		return !s.onlySearched && len(calls) == 1 && racing < 3 && waiters == 0
	case racing == 3:
		return has[fallible] && !has[paired]
	}
	return racing == 2 || len(calls) == 1 && waiters == 0
}

// holders returns 1 if the lock is held for as long as s lasts.
func (s state) holders() int {
	if s.ends == nil && s.setUp != nil {
		return 1
	}
	return 0
}

// givesUp reports whether e returns soon if it cannot get through.
func (e entry) givesUp() bool {
	first := e.body[0]
	return first.Op.HasResult() && first.Timeout >= 0 && first.Timeout < Patient
}

func givingUp(calls []entry) (n int) {
	for _, e := range calls {
		if e.role == fallible && e.givesUp() {
			n++
		}
	}
	return n
}

func (r row) race(s state, waiter entry, calls []entry) Race {
	parts := slices.Concat(s.ends, calls)
	p := &Program{Attached: r.kind == "section", FromRest: true, HasWaiter: waiter.body != nil, Unlucky: s.unlucky}
	if p.HasWaiter {
		waiter.name = waiting + waiter.name
		parts = slices.Insert(parts, 1, waiter)
	}
	names := strings.Fields(s.name)
	if len(parts) == 1 {
		names = []string{cmp.Or(s.name, "free")}
	}
	for _, e := range parts {
		body, op := slices.Clone(e.body), e.body[0].Op
		mustSucceed := len(parts) == 1 && e.needs != 0 && op.HasResult() && !op.Cancellable()
		if e.needs&s.denies != 0 {
			body = body.givesUp() // a success would break a promise
		} else if mustSucceed {
			body = body.want(OK)
		}
		names, p.Threads = append(names, e.name), append(p.Threads, body)
	}
	p.Name = r.kind + "/" + strings.Join(names, "+")
	if len(parts) > 1 && s.setUp != nil {
		p.Threads[0] = seq(spawn, p.Threads[0])
	}
	p.Threads[0] = seq(s.setUp, p.Threads[0])
	parties := len(parts) + s.holders()
	p.Large = parties > 3 || len(parts) == 3 && givingUp(calls) > 1
	return Race{p, seq(s.after, r.probe), parties, s.onlySearched || len(parts) > 3}
}
