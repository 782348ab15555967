package control_test

// This file says what Go's specification and documentation allow a program to do. It
// shares no code with package control. It has no clock, for nothing is promised of how
// late a timer may be, and no queues but a Cond's waiters, for no order is promised.

type modelChannel struct {
	values [2]int8
	n      int8
	closed bool
}

type modelContext struct{ err, cause int8 }

type state struct {
	result  result
	next    [maxGoroutines]int8
	phase   [maxGoroutines]int8 // within an op; 1 in one on channels if it is blocked
	partial [maxGoroutines]int8 // what that op will give

	channels [channels]modelChannel
	running  [timers]bool
	contexts [contexts]modelContext
	function [maxGoroutines]int8 // unset, armed or begun
	trigger  [maxGoroutines]int8 // the context that starts it, or -1 for a timer

	mutex, writer, onceDone, groupDone, groupEmpty bool
	readers, writersWaiting, value                 int8
	counts                                         [2]int8
	pool                                           [3]int8
}

const (
	armed = 1 + iota
	begun
)

type model struct {
	*program
	seen    map[state]bool
	results map[result]bool
	blocks  bool // some result has an op that never ends
}

// allowed returns the model of p, with every result that it may have.
func (p *program) allowed() *model {
	m := &model{program: p, seen: map[state]bool{}, results: map[result]bool{}}
	m.visit(state{running: p.timers})
	return m
}

func (m *model) visit(s state) {
	if m.seen[s] {
		return
	}
	m.seen[s] = true
	moved, finished := false, true
	then := func(next state) { moved = true; m.visit(next) }
	for g, ops := range m.goroutines {
		if int(s.next[g]) < len(ops) {
			finished = false
			m.step(s, g, ops[s.next[g]], then)
		}
	}
	m.byItself(s, then)
	if finished || !moved {
		m.results[s.result], m.blocks = true, m.blocks || !finished
	}
}

// give ends g's op with r.
func (s state) give(g int, r int8) state {
	s.result[g][s.next[g]], s.phase[g], s.partial[g] = r, 0, 0
	s.next[g]++
	return s
}

// byItself has what no goroutine of the program does.
func (m *model) byItself(s state, then func(state)) {
	for c, parent := range parents {
		next := s
		if m.contexts[c] && s.contexts[c].err == 0 {
			if parent >= 0 && s.contexts[parent].err != 0 {
				next.contexts[c] = s.contexts[parent]
				if c == foreign {
					next.contexts[c].cause = cancelled
				}
				then(next)
			}
			if c == timed {
				next.contexts[c] = modelContext{expired, expiryCause}
				then(next)
			}
		}
	}
	for g, f := range s.function {
		next := s
		switch {
		case f == armed && (s.trigger[g] < 0 || s.contexts[s.trigger[g]].err != 0):
			next.function[g] = begun
			then(next)
		case f == begun:
			next.function[g] = 0
			if !m.communicate(next, -1, op{kind: send, a: 2, b: 1}, func(next state, _ int8) { then(next) }) {
				then(next)
			}
		}
	}
}

func casesOf(o op) []op {
	if o.kind == selection {
		return o.cases
	}
	return []op{o}
}

// communicate makes the case c in each way that it can be made, and reports whether it
// surely can. A timer that is running may or may not have fired.
func (m *model) communicate(s state, g int, c op, then func(state, int8)) (surely bool) {
	switch c.kind {
	case tick:
		if s.running[c.a] {
			s.running[c.a] = c.a == ticker
			then(s, yes)
		}
		return false
	case done:
		surely = s.contexts[c.a].err != 0
		if surely {
			then(s, yes)
		}
		return surely
	}
	ch := &s.channels[c.a]
	switch {
	case c.a == channels-1:
		return false
	case c.kind == receive && ch.n > 0:
		v := ch.values[0]
		ch.values, ch.n = [2]int8{ch.values[1]}, ch.n-1
		then(s, received+v)
	case ch.closed:
		then(s, map[kind]int8{send: panicked, receive: closed}[c.kind])
	case c.kind == send && int(ch.n) < c.a:
		ch.values[ch.n] = int8(c.b)
		ch.n++
		then(s, yes)
	case c.a == 0:
		return m.meet(s, g, c, then)
	default:
		return false
	}
	return true
}

// meet makes c, on the unbuffered channel, with each goroutine that is blocked in its opposite.
func (m *model) meet(s state, g int, c op, then func(state, int8)) (met bool) {
	for other, ops := range m.goroutines {
		if other == g || s.phase[other] != 1 {
			continue
		}
		for i, theirs := range casesOf(ops[s.next[other]]) {
			offset := perCase * int8(i)
			switch {
			case theirs.a != 0:
			case c.kind == send && theirs.kind == receive:
				met = true
				then(s.give(other, offset+received+int8(c.b)), yes)
			case c.kind == receive && theirs.kind == send:
				met = true
				then(s.give(other, offset+yes), received+int8(theirs.b))
			}
		}
	}
	return met
}

func (m *model) step(s state, g int, o op, then func(state)) {
	give := func(r int8) { then(s.give(g, r)) }
	switch o.kind {
	case send, receive, tick, done, selection:
		surely := false
		for i, c := range casesOf(o) {
			surely = m.communicate(s, g, c, func(next state, r int8) {
				if r != panicked {
					r += perCase * int8(i)
				}
				then(next.give(g, r))
			}) || surely
		}
		if !surely && o.kind == selection && o.a == 1 {
			give(no)
		} else if !surely && s.phase[g] == 0 {
			s.phase[g] = 1
			then(s)
		}
	case closeChannel:
		if o.a == channels-1 || s.channels[o.a].closed {
			give(panicked)
			return
		}
		s.channels[o.a].closed = true
		give(yes)
	case length:
		give(received + s.channels[o.a].n)
	case capacity:
		give(received + int8(o.a%(channels-1)))

	case timerSize:
		give(received)
	case stopTimer, resetTimer:
		was := s.running[o.a]
		s.running[o.a] = o.kind == resetTimer
		give(truth(was || o.a == ticker))
	case afterFunc, afterDone:
		s.function[g], s.trigger[g] = armed, int8(o.a)
		if o.kind == afterFunc {
			s.trigger[g] = -1
		}
		give(yes)
	case stopFunc, stopOnDone:
		was := s.function[g] == armed
		if was {
			s.function[g] = 0
		}
		give(truth(was))
	case sleep:
		give(yes)

	case cancel:
		c := &s.contexts[o.a]
		if c.err == 0 {
			*c = modelContext{cancelled, cancelled}
			if o.a == root {
				c.cause = cancelCause
			}
		}
		give(yes)
	case contextErr:
		give(max(s.contexts[o.a].err, no))
	case cause:
		give(max(s.contexts[o.a].cause, no))
	case derive:
		// The child may lag behind a cancellation, but not behind one that came before it was made.
		inherited := perCase*truth(o.a == timed || o.a == belowIt) + 2*perCase*(truth(o.a != foreign)-no)
		give(inherited + max(s.contexts[o.a].err, no))
	default:
		m.synchronize(s, g, o, then)
	}
}

func (m *model) synchronize(s state, g int, o op, then func(state)) {
	give := func(r int8) { then(s.give(g, r)) }
	enter := func(phase, partial int8) { s.phase[g], s.partial[g] = phase, partial; then(s) }
	const holding, queued, woken = 2, 3, 4
	phase := s.phase[g]
	switch o.kind {
	case locked:
		switch {
		case phase == holding:
			s.mutex = false
			give(s.partial[g])
		case !s.mutex:
			s.mutex = true
			s.counts[0]++
			enter(holding, received+s.counts[0])
		case o.b == 1:
			give(no)
		}
	case writeLocked:
		switch {
		case phase == 0:
			s.writersWaiting++
			enter(queued, 0)
		case phase == holding:
			s.writer = false
			give(s.partial[g])
		case !s.writer && s.readers == 0:
			s.writer = true
			s.writersWaiting--
			s.counts[1]++
			enter(holding, received+s.counts[1])
		}
	case readLocked, tryRead:
		switch {
		case phase == holding:
			s.readers--
			give(s.partial[g])
		case !s.writer && s.writersWaiting == 0:
			s.readers++
			enter(holding, received+s.counts[1])
		case o.kind == tryRead:
			give(no)
		}
	case once:
		first := !s.onceDone
		s.onceDone = true
		give(perCase*truth(first) + 1)
	case swapValue:
		old := s.value
		s.value = int8(o.b + 1)
		give(received + old)
	case wait:
		switch phase {
		case 0:
			enter(queued, 0)
		case woken:
			give(yes)
		}
	case signal, broadcast:
		all := s
		for other, phase := range s.phase {
			one := s
			if phase == queued {
				one.phase[other], all.phase[other] = woken, woken
				if o.kind == signal {
					then(one.give(g, yes))
				}
			}
		}
		if o.kind == broadcast || all == s {
			then(all.give(g, yes))
		}
	case groupDone:
		if phase == 0 && !s.groupDone {
			s.groupDone = true
			enter(holding, 0)
			return
		}
		s.groupEmpty = s.groupEmpty || phase == holding
		give(yes)
	case groupWait:
		if s.groupEmpty {
			give(yes)
		}
	case put:
		s.pool[o.b]++
		give(yes)
	case get:
		give(received)
		for v, n := range s.pool {
			next := s
			if n > 0 {
				next.pool[v]--
				then(next.give(g, received+int8(v+1)))
			}
		}
	}
}
