// Package memory is a model of C11's memory orders, for a search that runs one
// thread at a time. It is told each operation as it is made. In return it says
// which older stores a load may still see, and which accesses are data races.
//
// Whatever it allows, the standard allows. docs/search-model.md says what the
// standard allows and this model leaves out.
package memory

// Threads is how many threads a Model has.
const Threads = 8

// An Order is a memory order.
type Order uint8

// The orders, numbered as GCC's and Clang's __ATOMIC_ constants are.
const (
	Relaxed Order = iota
	Consume       // taken as Acquire, as compilers take it
	Acquire
	Release
	AcqRel
	SeqCst
)

func (o Order) String() string {
	return [...]string{"relaxed", "consume", "acquire", "release", "acq_rel", "seq_cst"}[min(o, SeqCst)]
}

func (o Order) acquires() bool { return o != Relaxed && o != Release }
func (o Order) releases() bool { return o >= Release }

// A vector holds a time of each thread. A thread's time starts at 1, and moves on
// after everything that hands its clock to others.
type vector [Threads]uint32

func (v *vector) join(w *vector) {
	for t := range v {
		v[t] = max(v[t], w[t])
	}
}

// A Clock is what is known at some point of a run. The zero Clock knows nothing.
type Clock struct {
	after vector // what happens before that point

	// A seq_cst fence keeps later loads from being stale without making anything
	// happen before them, so these two limit loads but excuse no data race.
	sees  vector // after, and what happens before earlier seq_cst fences
	total uint32 // how many seq_cst accesses come before such a fence
}

func (c *Clock) join(d *Clock) {
	c.after.join(&d.after)
	c.sees.join(&d.sees)
	c.total = max(c.total, d.total)
}

type thread struct {
	now      Clock
	fenced   Clock // now, at its latest release fence: what a relaxed store hands on
	fetching Clock // what its relaxed loads have read, for an acquire fence to take
}

// A Model is the memory of one run. Call Reset before each.
type Model struct {
	threads [Threads]thread

	// The total order of seq_cst operations is the order in which they are made.
	total  uint32 // how many accesses it has
	fences vector // what happens before any of its fences

	words []*Word // the first used are those of this run
	used  int

	cells map[uint64]*cell // by address / cellSize
	era   uint64           // cells of an earlier one count as empty
}

// Reset starts a new run, in which no thread is ordered after another.
func (m *Model) Reset() {
	*m = Model{words: m.words, cells: m.cells, era: m.era + 1}
	if m.cells == nil {
		m.cells = map[uint64]*cell{}
	}
	for t := range m.threads {
		m.tick(t)
	}
}

func (m *Model) tick(t int) {
	now := &m.threads[t].now
	now.after[t]++
	now.sees[t] = now.after[t]
}

// Send and Receive order threads by other means than atomics, such as a semaphore.
// What t did before Send happens before whatever follows a later Receive of c.
func (m *Model) Send(t int, c *Clock) {
	c.join(&m.threads[t].now)
	m.tick(t)
}

// Receive is the other half of Send.
func (m *Model) Receive(t int, c *Clock) { m.threads[t].now.join(c) }

// Order makes what t has done happen before what u does next.
func (m *Model) Order(t, u int) {
	var c Clock
	m.Send(t, &c)
	m.Receive(u, &c)
}

// Settle makes all that has been done happen before all that follows.
func (m *Model) Settle() {
	for t := range m.threads {
		for u := range m.threads {
			m.Order(t, u)
		}
	}
}

// Fence is atomic_thread_fence.
func (m *Model) Fence(t int, order Order) {
	th := &m.threads[t]
	if order.acquires() {
		th.now.join(&th.fetching)
	}
	if order == SeqCst {
		m.fences.join(&th.now.after)
		th.now.sees.join(&m.fences)
		th.now.total = m.total
	}
	if order.releases() {
		m.Send(t, &th.fenced)
	}
}
