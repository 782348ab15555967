package program

import (
	"maps"
	"slices"
)

// This file turns what was written into a Program, and refuses what no side could run.

// A use is all that the file says of one name.
type use struct {
	first token
	kinds []Kind // that it can still be, the likeliest first
	since token  // the last use that narrowed them

	place  Place
	shares *token // the setting that puts it in a bucket with others
	mutex  string // that a condition variable waits with
}

type uses map[string]*use

func (ps *parser) resolve() (*Program, error) {
	p, names := &Program{Name: FileName, Places: []Place{}}, uses{}
	for _, d := range ps.threads {
		for _, s := range d.statements {
			if err := names.note(s); err != nil {
				return nil, err
			}
		}
	}
	if err := ps.applySettings(p, names); err != nil {
		return nil, err
	}
	if err := names.lay(p); err != nil {
		return nil, err
	}
	for t, d := range ps.threads {
		var calls []Call
		for _, s := range d.statements {
			if err := names.bind(s); err != nil {
				return nil, err
			}
			calls = append(calls, s.Call)
		}
		if err := d.checkOrder(t == 0); err != nil {
			return nil, err
		}
		p.Threads, p.Labels = append(p.Threads, calls), append(p.Labels, d.label.text)
	}
	return p, ps.checkSides(p)
}

// note narrows the kinds of the locks that s names.
func (names uses) note(s *statement) error {
	var possible []Kind
	for _, op := range s.ops {
		possible = append(possible, forms[op].on)
	}
	if err := names.narrow(s.on, possible); err != nil {
		return err
	}
	return names.narrow(s.with, []Kind{KindMutex})
}

func (names uses) narrow(name token, possible []Kind) error {
	u := names[name.text]
	switch {
	case name.text == "":
		return nil
	case u == nil && len(names) == MaxObjects:
		return name.errorf("a program has at most %d locks and words", MaxObjects)
	case u == nil:
		names[name.text] = &use{first: name, kinds: possible, since: name}
		return nil
	}
	left := slices.DeleteFunc(slices.Clone(u.kinds), func(k Kind) bool { return !slices.Contains(possible, k) })
	if len(left) == 0 {
		return name.errorf("%s is used as %s on line %d, and here as %s; give one of them another name",
			name.text, kinds[u.kinds[0]].noun, u.since.line, kinds[possible[0]].noun)
	}
	if left[0] != u.kinds[0] {
		u.since = name
	}
	u.kinds = left
	return nil
}

// lay places the objects in alphabetical order, each in a bucket of its own unless
// a setting says otherwise.
func (names uses) lay(p *Program) error {
	var count [numKinds]int
	shared := map[*token]uintptr{}
	for i, name := range slices.Sorted(maps.Keys(names)) {
		u := names[name]
		kind := u.kinds[0]
		if count[kind] == PerKind {
			return u.first.errorf("a program has at most %d locks of one kind, and %s is one more", PerKind, name)
		}
		u.place.Object, u.place.Name, u.place.Bucket = kind.Object(count[kind]), name, uintptr(i)
		count[kind]++
		if bucket, ok := shared[u.shares]; ok {
			u.place.Bucket = bucket
		} else if u.shares != nil {
			shared[u.shares] = u.place.Bucket
		}
		p.Places = append(p.Places, u.place)
	}
	return nil
}

// bind completes s.Call.
func (names uses) bind(s *statement) error {
	s.Op = s.ops[0]
	on := names[s.on.text]
	if on != nil {
		s.On = on.place.Object
		if i := slices.IndexFunc(s.ops, func(op Op) bool { return forms[op].on == s.On.Kind() }); i >= 0 {
			s.Op = s.ops[i]
		}
	}
	if with := names[s.with.text]; with != nil {
		s.With = with.place.Object
	}
	if s.Op == Done {
		s.Value = 0
	}
	s.GivesUp = s.canGiveUp() && s.mustWake.text == ""

	for _, t := range s.flags {
		for _, f := range flagWords {
			if key(f.word) == key(t.text) && forms[s.Op].flags&f.flag == 0 {
				return t.errorf(`this call takes no flag %q; flags go with a timed call, as in "lock a forever signals"`, t.text)
			}
		}
	}
	switch {
	case s.mustWake.text != "" && !s.canGiveUp():
		return s.mustWake.errorf("only a call with a timeout above 0, or with a context, can be told that it must wake; remove it")
	case s.conditional && (!s.Op.HasResult() && s.Op != CondWait || s.Op == BeginRead || s.Op == Unpark):
		return s.verb.errorf(`this call does not succeed or fail, so "if" cannot test it; try-lock, or a call with a timeout, can be tested`)
	case s.On.Kind().IsWord() && !fits(uint64(s.Value), s.On.Kind()):
		return s.value.errorf(`%s does not fit in %d bits; the setting "size: %s 64" widens the word`, s.value.text, 8*s.On.Size(), s.on.text)
	case s.On.Kind() == KindCond && s.With != None:
		if on.mutex != "" && on.mutex != s.with.text {
			return s.with.errorf("%s waits with the mutex %s elsewhere, and a condition variable has only one", s.on.text, on.mutex)
		}
		on.mutex = s.with.text
	}
	return nil
}

func fits(value uint64, kind Kind) bool { return value>>(8*kinds[kind].size) == 0 }

// A scope is what a thread has open between two calls.
type scope struct {
	sections int
	detached bool
}

// checkOrder refuses calls in an order that C's macros would not compile in, or
// that would leave a thread state in use.
func (d *threadSyntax) checkOrder(first bool) error {
	var now scope
	var before []scope // each statement
	var begins []token
	var detach token
	spawned, read := false, map[Object]bool{}
	for i, s := range d.statements {
		before = append(before, now)
		if now.detached && slices.Contains([]Op{Begin, Begin2, End, Detach}, s.Op) {
			return s.verb.errorf(`the thread has been detached since line %d; "attach" must come first`, detach.line)
		}
		switch s.Op {
		case Begin, Begin2:
			if now.sections++; now.sections > MaxSections {
				return s.verb.errorf("critical sections nest at most %d deep", MaxSections)
			}
			begins = append(begins, s.verb)
		case End:
			if now.sections--; now.sections < 0 {
				return s.verb.errorf(`no critical section is open; one starts with "begin a"`)
			}
			begins = begins[:now.sections]
		case Detach:
			now.detached, detach = true, s.verb
		case Attach:
			if !now.detached {
				return s.verb.errorf(`the thread is attached already; "detach" must come first`)
			}
			now.detached = false
		case Spawn:
			if !first || spawned || d.isInBody(i) {
				return s.verb.errorf(`only the first thread can spawn the others, once, and outside any "if"`)
			}
			spawned = true
		case BeginRead:
			read[s.On] = true
		case EndRead:
			if !read[s.On] {
				return s.verb.errorf(`this thread has begun no read; "begin-read %s" must come first`, s.on.text)
			}
		}
		for j, test := range d.statements[:i] {
			if j+test.Skip == i && before[j] != now {
				return test.verb.errorf(`the body of this "if" must end each section that it begins and no other, and attach if it detaches`)
			}
		}
	}
	switch {
	case now.detached:
		return detach.errorf(`the thread never attaches again; add "attach"`)
	case now.sections > 0:
		return begins[now.sections-1].errorf(`this critical section never ends; add "end"`)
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

// needsThreadState and onlyInC say what a call implies for its program.

func (c Call) needsThreadState() bool { return c.Op == Begin || c.Op == Begin2 || c.Op == Detach }

func (c Call) onlyInC() bool {
	return c.Op == Fork || c.Op == Do && c.Value > OK || c.Op == Lock && c.Flags != 0
}

// checkSides adds the settings that the calls imply, and refuses a contradiction.
func (ps *parser) checkSides(p *Program) error {
	var statements []*statement
	for _, d := range ps.threads {
		statements = append(statements, d.statements...)
	}
	denied := !p.Attached && slices.ContainsFunc(ps.settings, func(s setting) bool { return s.name.text == "attached" })
	for _, s := range statements {
		switch {
		case s.needsThreadState() && denied:
			return s.verb.errorf(`%s needs a thread state; remove the setting "attached"`, s.verb.text)
		case s.needsThreadState():
			p.Attached = true
		case s.onlyInC() && p.Only == Twin:
			return s.verb.errorf(`only C has this call; remove it, or the setting "only"`)
		case s.onlyInC():
			p.Only = C
		}
	}
	for _, s := range statements {
		if p.Interrupts > 0 && s.Op >= firstTwinOp {
			return s.verb.errorf(`only the twin has this call, and no signal interrupts a goroutine; remove the setting "interrupts"`)
		}
		if p.Only == C && s.Op >= firstTwinOp {
			return s.verb.errorf(`only the twin has this call, and "only: c", or a call that only C has, keeps the program to C; remove one of them`)
		}
	}
	return nil
}
