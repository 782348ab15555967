package memory

// An Access is a read or a write of memory.
type Access struct {
	Thread        int
	Write, Atomic bool
	Site          uint64 // the caller's, to say where it was made
}

// A Moment is a point in one thread's run. The zero Moment is before every other.
type Moment struct {
	thread int
	time   uint32
}

// Now returns where t is.
func (m *Model) Now(t int) Moment { return Moment{t, m.threads[t].now.after[t]} }

// HappensBefore reports whether then happens before what t does next.
func (m *Model) HappensBefore(then Moment, t int) bool {
	return then.time <= m.threads[t].now.after[then.thread]
}

const cellSize = 8

// A cell has the latest access of each sort to some aligned bytes.
type cell struct {
	era     uint64
	touches []touch
}

type touch struct {
	Access
	bytes uint8 // a bit for each
	time  uint32
}

// Touch notes an access to size bytes, and returns an earlier one with which it
// races: one of the two writes, one is not atomic, and neither happens before the
// other. An atomic write is to be noted before it is made, and a read after.
func (m *Model) Touch(address, size uint64, a Access) (earlier Access, races bool) {
	for end := address + size; address < end && !races; {
		offset := address % cellSize
		n := min(end-address, cellSize-offset)
		earlier, races = m.touchCell(address/cellSize, uint8((1<<n-1)<<offset), a)
		address += n
	}
	return earlier, races
}

func (m *Model) touchCell(index uint64, bytes uint8, a Access) (earlier Access, races bool) {
	c := m.cells[index]
	if c == nil {
		c = new(cell)
		m.cells[index] = c
	}
	if c.era != m.era {
		c.era, c.touches = m.era, c.touches[:0]
	}
	after := &m.threads[a.Thread].now.after
	fresh, known := touch{a, bytes, after[a.Thread]}, false
	for i := range c.touches {
		old := &c.touches[i]
		switch {
		case old.Thread == a.Thread:
			if old.bytes == bytes && old.Write == a.Write && old.Atomic == a.Atomic {
				*old, known = fresh, true
			}
		case old.bytes&bytes != 0 && (old.Write || a.Write) && (!old.Atomic || !a.Atomic) &&
			old.time > after[old.Thread]:
			return old.Access, true
		}
	}
	if !known {
		c.touches = append(c.touches, fresh)
	}
	return Access{}, false
}
