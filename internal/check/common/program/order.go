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

func (d *threadSyntax) checkOrder(first bool) error {
	c := orderCheck{read: map[Object]bool{}, spawned: !first}
	var before []scope // each statement
	for i, s := range d.statements {
		before = append(before, c.scope)
		if err := c.next(s, d.isInBody(i)); err != nil {
			return err
		}
		for j, head := range d.statements[:i] {
			if j+head.Skip == i && before[j] != c.scope {
				word := "do"
				if head.conditional {
					word = "if"
				}
				return head.verb.errorf(`the body of this %q must end each section that it begins and no other, `+
					`and undo any "detach", "pin" or "stop-world"`, word)
			}
		}
	}
	switch {
	case c.detached:
		return c.detach.errorf(`the thread never attaches again; add "attach"`)
	case c.sections > 0:
		return c.begins[c.sections-1].verb.errorf(`this critical section never ends; add "end"`)
	}
	return nil
}

func (c *orderCheck) next(s *statement, inBody bool) error {
	wrong := s.verb.errorf
	switch {
	case c.detached && (s.needsThreadState() || slices.Contains([]Op{End, Join, Pin, Unpin}, s.Op)):
		return wrong(`the thread has been detached since line %d; "attach" must come first`, c.detach.line)
	case c.sections == 0 && (s.Op == End || s.Op == Pin):
		return wrong(`no critical section is open; one starts with "begin a"`)
	case c.pinned[c.sections] && (s.Op == End || s.Op == Pin):
		return wrong(`this critical section is pinned; "unpin" must come first`)
	case c.stopped && (s.Op == StopWorld || s.Op == Finalize):
		return wrong(`this thread has stopped the world already; "start-world" must come first`)
	}
	switch s.Op {
	case Begin, Begin2:
		c.sections++
		if c.sections > MaxSections {
			return wrong("critical sections nest at most %d deep", MaxSections)
		}
		c.begins = append(c.begins, s)
	case End:
		c.sections--
		c.begins = c.begins[:c.sections]
	case Pin:
		top := c.begins[c.sections-1]
		if s.On != None && s.On != top.On && s.On != top.With {
			return s.on.errorf("the innermost section, of line %d, is not on %s", top.verb.line, s.on.text)
		}
		c.pinned[c.sections] = true
	case Unpin:
		if !c.pinned[c.sections] {
			return wrong(`the innermost section is not pinned; "pin" must come first`)
		}
		c.pinned[c.sections] = false
	case StopWorld, StartWorld:
		if s.Op == StartWorld && !c.stopped {
			return wrong(`this thread has not stopped the world; "stop-world" must come first`)
		}
		c.stopped = s.Op == StopWorld
	case Detach:
		c.detached, c.detach = true, s.verb
	case Attach:
		if !c.detached {
			return wrong(`the thread is attached already; "detach" must come first`)
		}
		c.detached = false
	case Spawn:
		if c.spawned || inBody {
			return wrong(`only the first thread can spawn the others, once, and outside any "if" or "do"`)
		}
		c.spawned = true
	case BeginRead:
		c.read[s.On] = true
	case EndRead:
		if !c.read[s.On] {
			return wrong(`this thread has begun no read; "begin-read %s" must come first`, s.on.text)
		}
	}
	return nil
}

func (d *threadSyntax) isInBody(i int) bool {
	for j, s := range d.statements[:i] {
		if j+s.Skip >= i {
			return true
		}
	}
	return false
}
