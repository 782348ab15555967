package memory

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// The model keeps clocks. This file works from the standard's definitions instead,
// as relations over a whole run, and compares the two on random runs.

// An event that neither reads nor writes is a fence.
type event struct {
	Thread, Word  int
	Reads, Writes bool
	Order         Order
	From          int // the event whose store it reads, or -1 for the first value
}

// A graph's own order is its modification order and its seq_cst order.
type graph []event

func (e event) fence() bool { return !e.Reads && !e.Writes }

// happensBefore returns, for each event, the set of those that happen before it.
func (g graph) happensBefore() []uint64 {
	before := make([]uint64, len(g))
	for b, e := range g {
		for a := range b {
			if g[a].Thread == e.Thread || g.synchronizes(a, b) {
				before[b] |= 1<<a | before[a]
			}
		}
	}
	return before
}

func (g graph) synchronizes(a, b int) bool {
	if !g[a].Order.releases() || !g[b].Order.acquires() {
		return false
	}
	for r := range b + 1 {
		if !g[r].Reads || g[r].Thread != g[b].Thread || r != b && !g[b].fence() {
			continue
		}
		// Back along the release sequences that r reads from.
		for w := g[r].From; w >= 0; w = g[w].From {
			if w == a || g[a].fence() && a < w && g[a].Thread == g[w].Thread {
				return true
			}
		}
	}
	return false
}

// coherenceOrdered reports whether a comes before b in the history of one word.
func (g graph) coherenceOrdered(a, b int) bool {
	place := func(i int) int {
		if g[i].Writes {
			return 2 * i
		}
		return 2*g[i].From + 1
	}
	return !g[a].fence() && !g[b].fence() && g[a].Word == g[b].Word && place(a) < place(b)
}

func (g graph) allowed() bool {
	before := g.happensBefore()
	ordered := func(a, b int) bool { return before[b]>>a&1 != 0 }
	for a := range g {
		for b := range g {
			if !g.coherenceOrdered(a, b) {
				continue
			}
			if ordered(b, a) {
				return false
			}
			for x := range g {
				for y := range x {
					if g[x].Order == SeqCst && (x == a || g[x].fence() && ordered(x, a)) &&
						g[y].Order == SeqCst && (y == b || g[y].fence() && ordered(b, y)) {
						return false
					}
				}
			}
		}
	}
	return true
}

func TestModelAllowsExactlyWhatTheDefinitionsDo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(orders ...Order) Order { return orders[random.IntN(len(orders))] }
	var m Model
	var staleAllowed, staleForbidden int
	for range 3000 {
		m.Reset()
		var g graph
		var moments []Moment
		stores := [2][]int{{-1}, {-1}} // of each word, the youngest first
		for range 16 {
			e := event{Thread: random.IntN(4), Word: random.IntN(2), From: -1}
			w, history := m.Word(uint64(e.Word)), stores[e.Word]
			moments = append(moments, m.Now(e.Thread))
			switch random.IntN(7) {
			case 0, 1:
				e.Writes, e.Order = true, pick(Relaxed, Release, SeqCst)
				m.Store(e.Thread, w, e.Order, 0)
			case 2:
				e.Reads, e.Writes, e.From, e.Order = true, true, history[0],
					pick(Relaxed, Acquire, Release, AcqRel, SeqCst)
				m.Update(e.Thread, w, e.Order, 0)
			case 3:
				e.Order = pick(Acquire, Release, AcqRel, SeqCst, SeqCst)
				m.Fence(e.Thread, e.Order)
			default:
				e.Reads, e.Order = true, pick(Relaxed, Acquire, SeqCst)
				oldest := m.Oldest(e.Thread, w, e.Order)
				for age, from := range history {
					e.From = from
					if append(g, e).allowed() != (age <= oldest) {
						t.Fatalf("the model's oldest is %d, and wrong about age %d in %+v", oldest, age, append(g, e))
					}
				}
				staleAllowed, staleForbidden = staleAllowed+oldest, staleForbidden+len(history)-1-oldest
				age := random.IntN(oldest + 1)
				e.From = history[age]
				m.Load(e.Thread, w, e.Order, age)
			}
			g = append(g, e)
			if e.Writes {
				stores[e.Word] = slices.Insert(history, 0, len(g)-1)
			}
			before := g.happensBefore()[len(g)-1]
			for a := range len(g) - 1 {
				if m.HappensBefore(moments[a], e.Thread) != (before>>a&1 != 0) {
					t.Fatalf("the model is wrong about whether event %d happens before the last of %+v", a, g)
				}
			}
		}
		require.True(t, g.allowed(), "%+v", g)
	}
	require.Greater(t, min(staleAllowed, staleForbidden), 1000)
}
