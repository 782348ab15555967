package program

import "slices"

// A scope is what a thread has open between two calls.
type scope struct {
	sections          int
	pinned            [MaxSections + 1]bool // by depth
	detached, stopped bool
}

// An orderCheck refuses calls in an order that C's macros would not compile in, or
// that would leave a thread state in use.
type orderCheck struct {
	scope
	begins  []*statement
	detach  token
	read    map[Object]bool
	spawned bool
}

func (d *threadSyntax) checkOrder(first bool) {
	c := orderCheck{read: map[Object]bool{}, spawned: !first}
	var before []scope // each statement
	bodiesEnd := 0
	for i, s := range d.statements {
		before = append(before, c.scope)
		c.next(s, i < bodiesEnd)
		bodiesEnd = max(bodiesEnd, i+1+s.Skip)
		for j, head := range d.statements[:i] {
			if j+head.Skip == i && before[j] != c.scope {
				word := "do"
				if head.conditional {
					word = "if"
				}
				head.verb.failf(`the body of this %q must end each section that it begins and no other, `+
					`and undo any "detach", "pin" or "stop-world"`, word)
			}
		}
	}
	switch {
	case c.detached:
		c.detach.failf(`the thread never attaches again; add "attach"`)
	case c.sections > 0:
		c.begins[c.sections-1].verb.failf(`this critical section never ends; add "end"`)
	}
}

func (c *orderCheck) next(s *statement, inBody bool) {
	wrong := s.verb.failf
	switch {
	case c.detached && (s.needsThreadState() || slices.Contains([]Op{End, Join, Pin, Unpin}, s.Op)):
		wrong(`the thread has been detached since line %d; "attach" must come first`, c.detach.line)
	case c.sections == 0 && (s.Op == End || s.Op == Pin):
		wrong(`no critical section is open; one starts with "begin a"`)
	case c.pinned[c.sections] && (s.Op == End || s.Op == Pin):
		wrong(`this critical section is pinned; "unpin" must come first`)
	case c.stopped && (s.Op == StopWorld || s.Op == Finalize):
		wrong(`this thread has stopped the world already; "start-world" must come first`)
	}
	switch s.Op {
	case Begin, Begin2:
		c.sections++
		if c.sections > MaxSections {
			wrong("critical sections nest at most %d deep", MaxSections)
		}
		c.begins = append(c.begins, s)
	case End:
		c.sections--
		c.begins = c.begins[:c.sections]
	case Pin:
		top := c.begins[c.sections-1]
		if s.On != None && s.On != top.On && s.On != top.With {
			s.on.failf("the innermost section, of line %d, is not on %s", top.verb.line, s.on.text)
		}
		c.pinned[c.sections] = true
	case Unpin:
		if !c.pinned[c.sections] {
			wrong(`the innermost section is not pinned; "pin" must come first`)
		}
		c.pinned[c.sections] = false
	case StopWorld, StartWorld:
		if s.Op == StartWorld && !c.stopped {
			wrong(`this thread has not stopped the world; "stop-world" must come first`)
		}
		c.stopped = s.Op == StopWorld
	case Detach:
		c.detached, c.detach = true, s.verb
	case Attach:
		if !c.detached {
			wrong(`the thread is attached already; "detach" must come first`)
		}
		c.detached = false
	case Spawn:
		if c.spawned || inBody {
			wrong(`only the first thread can spawn the others, once, and outside any "if" or "do"`)
		}
		c.spawned = true
	case BeginRead:
		c.read[s.On] = true
	case EndRead:
		if !c.read[s.On] {
			wrong(`this thread has begun no read; "begin-read %s" must come first`, s.on.text)
		}
	}
}
