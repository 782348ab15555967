package program

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
)

// Random programs go where the catalogue does not: to many threads, and long runs of calls.

// A Random is such a program in the parts that it was made from. Each part leaves every
// lock as it found it, and all take locks in one order. So with any of them left out, the
// program is still one in which nothing may go wrong.
type Random struct {
	Name string

	family     *family
	threads    [][]int // indexes of the family's parts
	spin       bool
	interrupts int
}

type family struct {
	name     string
	parts    []block // the plainest first
	last     block   // a further thread, which ends the others' waits
	attached bool
}

func families() []*family {
	return []*family{
		{name: "mutex", parts: []block{locked(a)}},
		{name: "mutex-timed", parts: []block{
			locked(a), lockedWithin(a, long, Signals), lockedWithin(a, short, 0), tryLocked(a), locked(c, locked(a)),
		}},
		{name: "raw", parts: []block{raw}},
		{name: "rw", parts: []block{reading(), writing()}},
		{name: "once", parts: []block{fails, fails, fails, fails, succeeds}},
		{
			name: "event", parts: []block{eventWait, waitWithin(long, 0).givesUp(),
				isSet}, last: notify,
		},
		{name: "recursive", parts: []block{recursively(), recursively(recursively(recursively()))}},
		{name: "seq", parts: []block{seqWrite(Seq), seqRead(Seq), seq(lockWrite, abandonWrite)}},
		{name: "park", parts: []block{
			timedPark.givesUp(), unpark, unparkAll,
			park(Word32, 0, short, 0).givesUp(), call(Unpark, Word32),
		}},
		{name: "section", attached: true, parts: []block{
			section(a), section(a, section(b)), section(b, section(c, section(a))), section2(b, a),
			section2(b, c, detach, attach),
		}},
		{
			name: "all", attached: true, parts: []block{
				locked(a), section(c, locked(a)), section(c, reading()), writing(), recursively(raw), section(c, fails),
			},
		},
	}
}

// Randoms returns the programs of a seed: for each kind of lock, each number of threads from 3 up.
func Randoms(seed uint64) (all []*Program) {
	const fewest, callsInAll = 3, 60
	for i, f := range families() {
		random := rand.New(rand.NewPCG(seed, uint64(i)))
		for threads := fewest; threads <= MaxThreads; threads++ {
			r := &Random{
				family: f, Name: fmt.Sprintf("random/%s/%d", f.name, threads), spin: random.IntN(2) == 0,
				interrupts: random.IntN(4),
			}
			for range threads - min(len(f.last), 1) {
				var parts []int
				for room := max(callsInAll/threads>>random.IntN(2), 2); ; {
					part := random.IntN(len(f.parts))
					room -= len(f.parts[part])
					if room < 0 && parts != nil {
						break
					}
					parts = append(parts, part)
				}
				r.threads = append(r.threads, parts)
			}
			all = append(all, r.Program())
		}
	}
	return all
}

// RandomForPorts returns those that a port runs.
var RandomForPorts = sync.OnceValue(func() []*Program {
	return slices.DeleteFunc(Randoms(0), func(p *Program) bool {
		return !slices.Contains([]int{3, 5, 8}, len(p.Threads))
	})
})

// Program returns r as Parse reads its file, but under its own name.
func (r *Random) Program() *Program {
	p := &Program{Spin: r.spin, Attached: r.family.attached, Interrupts: r.interrupts}
	for _, parts := range r.threads {
		var calls block
		for _, part := range parts {
			calls = append(calls, r.family.parts[part]...)
		}
		p.Threads = append(p.Threads, calls)
	}
	if r.family.last != nil {
		p.Threads = append(p.Threads, r.family.last)
	}
	parsed, err := Parse([]byte(p.File()))
	if err != nil {
		panic(fmt.Sprintf("%s is no program: %v", r.Name, err))
	}
	parsed.Name, parsed.Mixed, parsed.Random = r.Name, true, r
	return parsed
}

// IsRandom reports whether p was made from a Random.
func (p *Program) IsRandom() bool { return IsRandom(p.Name) }

// IsRandom reports whether name is that of a Random.
func IsRandom(name string) bool { return strings.HasPrefix(name, "random/") }

// Shrink returns a program that still fails, from which nothing more can be taken away.
func (r *Random) Shrink(fails func(*Program) bool) *Random {
	for shrunk := true; shrunk; {
		shrunk = false
		try := func(change func(*Random)) bool {
			smaller := *r
			smaller.threads = nil
			for _, parts := range r.threads {
				smaller.threads = append(smaller.threads, slices.Clone(parts))
			}
			change(&smaller)
			if !fails(smaller.Program()) {
				return false
			}
			r, shrunk = &smaller, true
			return true
		}
		for t := len(r.threads) - 1; t >= 0 && len(r.threads) > 1; t-- {
			if !try(func(s *Random) { s.threads = slices.Delete(s.threads, t, t+1) }) && t > 0 {
				// Its calls may be needed, but not in a thread of their own.
				try(func(s *Random) {
					s.threads = slices.Replace(s.threads, t-1, t+1, slices.Concat(s.threads[t-1], s.threads[t]))
				})
			}
		}
		for t := range r.threads {
			for i := len(r.threads[t]) - 1; i >= 0; i-- {
				gone := len(r.threads[t]) > 1 && try(func(s *Random) {
					s.threads[t] = slices.Delete(s.threads[t], i, i+1)
				})
				if !gone && r.threads[t][i] != 0 {
					try(func(s *Random) { s.threads[t][i] = 0 })
				}
			}
		}
		if r.interrupts > 0 {
			try(func(s *Random) { s.interrupts-- })
		}
		if r.spin {
			try(func(s *Random) { s.spin = false })
		}
	}
	return r
}
