package memory

// A Word is an atomic variable: every store to it, in the order of their making,
// which the model takes for its modification order.
type Word struct {
	address uint64
	stores  []store
}

type store struct {
	value    uint64
	released Clock  // what a load that acquires it learns
	seen     vector // when each thread first wrote or read it; 0 for never
	total    uint32 // the place of the first seq_cst access to it; 0 for none
}

// Word returns the variable at address. At its first use in a run it holds 0.
func (m *Model) Word(address uint64) *Word {
	for _, w := range m.words[:m.used] {
		if w.address == address {
			return w
		}
	}
	if m.used == len(m.words) {
		m.words = append(m.words, new(Word))
	}
	w := m.words[m.used]
	m.used++
	w.address = address
	w.Initialize(0)
	return w
}

// Initialize gives w a value by other means than an atomic store. No load can see
// what it held before.
func (w *Word) Initialize(value uint64) { w.stores = append(w.stores[:0], store{value: value}) }

// Value returns the value of a store. Its age is how many have come after it.
func (w *Word) Value(age int) uint64 { return w.aged(age).value }

func (w *Word) aged(age int) *store { return &w.stores[len(w.stores)-1-age] }

// Oldest returns the age of the oldest store that a load by t may see. It may also
// see any that is younger.
func (m *Model) Oldest(t int, w *Word, order Order) int {
	now := &m.threads[t].now
	sees, total := now.sees, now.total
	if order == SeqCst {
		sees.join(&m.fences)
		total = m.total
	}
	for age := range len(w.stores) - 1 {
		s := w.aged(age)
		if s.total != 0 && s.total <= total {
			return age
		}
		for u, time := range s.seen {
			if time != 0 && time <= sees[u] {
				return age
			}
		}
	}
	return len(w.stores) - 1
}

// Load reads the store of that age, which is at most Oldest. A compare-and-swap
// that fails is a Load with its order for failure.
func (m *Model) Load(t int, w *Word, order Order, age int) uint64 {
	s, th := w.aged(age), &m.threads[t]
	m.see(t, s, order)
	if order.acquires() {
		th.now.join(&s.released)
	} else {
		th.fetching.join(&s.released)
	}
	return s.value
}

// Store writes value, and ends any release sequence.
func (m *Model) Store(t int, w *Word, order Order, value uint64) {
	m.write(t, w, order, value, Clock{})
}

// Update is a read-modify-write that leaves value. It reads the youngest store,
// and carries on its release sequences.
func (m *Model) Update(t int, w *Word, order Order, value uint64) {
	m.Load(t, w, order, 0)
	m.write(t, w, order, value, w.aged(0).released)
}

func (m *Model) write(t int, w *Word, order Order, value uint64, carried Clock) {
	w.stores = append(w.stores, store{value: value, released: carried})
	s := w.aged(0)
	m.see(t, s, order)
	if order.releases() {
		m.Send(t, &s.released)
	} else {
		s.released.join(&m.threads[t].fenced)
	}
}

func (m *Model) see(t int, s *store, order Order) {
	if s.seen[t] == 0 {
		s.seen[t] = m.threads[t].now.after[t]
	}
	if order == SeqCst && s.total == 0 {
		m.total++
		s.total = m.total
	}
}
