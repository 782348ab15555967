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

	decl   Decl
	shares *token // the setting that puts it in a bucket with others
	mutex  string // that a condition variable waits with
	native bool
}

type uses map[string]*use

func (ps *parser) resolve() *Program {
	p, names := &Program{Name: FileName, Decls: []Decl{}}, uses{}
	p.StopsWorld = ps.nameTheWorld()
	for _, s := range ps.statements {
		names.note(s)
	}
	ps.applySettings(p, names)
	names.layOut(p)
	for t, d := range ps.threads {
		var calls []Call
		for _, s := range d.statements {
			names.bind(s)
			calls = append(calls, s.Call)
		}
		d.checkOrder(t == 0)
		if d.daemon {
			p.Daemons |= 1 << t
		}
		p.Threads, p.Labels = append(p.Threads, calls), append(p.Labels, d.label.text)
	}
	if p.Daemons == 1<<len(p.Threads)-1 {
		ps.threads[0].label.failf(
			"every thread is a daemon, so none could be found waiting; make one an ordinary thread")
	}
	ps.checkSides(p)
	return p
}

func (op Op) onWorld() bool { return op == StopWorld || op == StartWorld || op == Finalize }

// nameTheWorld gives the calls that stop the world CPython's two locks for that, under
// names that no file can have, and reports whether there are such calls. Only Finalize
// takes the second as a writer, so without one it is left out.
func (ps *parser) nameTheWorld() bool {
	calls := slices.DeleteFunc(slices.Clone(ps.statements), func(s *statement) bool { return !s.ops[0].onWorld() })
	finalizes := slices.ContainsFunc(calls, func(s *statement) bool { return s.ops[0] == Finalize })
	for _, s := range calls {
		if s.ops[0] != Finalize {
			s.on = token{text: "(world)", line: s.verb.line, column: s.verb.column}
		}
		if finalizes {
			s.with = token{text: "(runtime)", line: s.verb.line, column: s.verb.column}
		}
	}
	return len(calls) > 0
}

// note narrows the kinds of the locks that s names.
func (names uses) note(s *statement) {
	var possible []Kind
	with := KindMutex
	for _, op := range s.ops {
		possible = append(possible, forms[op].on)
	}
	if s.ops[0].onWorld() || s.ops[0] == Pin {
		possible, with = []Kind{KindMutex}, KindRW
	}
	names.narrow(s.on, possible)
	names.narrow(s.with, []Kind{with})
}

func (names uses) narrow(name token, possible []Kind) {
	u := names[name.text]
	switch {
	case name.text == "":
		return
	case u == nil && len(names) == MaxObjects:
		name.failf("a program has at most %d locks and words", MaxObjects)
	case u == nil:
		names[name.text] = &use{first: name, kinds: possible, since: name}
		return
	}
	left := slices.DeleteFunc(slices.Clone(u.kinds), func(k Kind) bool { return !slices.Contains(possible, k) })
	if len(left) == 0 {
		name.failf("%s is used as %s on line %d, and here as %s; give one of them another name",
			name.text, kinds[u.kinds[0]].noun, u.since.line, kinds[possible[0]].noun)
	}
	if left[0] != u.kinds[0] {
		u.since = name
	}
	u.kinds = left
}

// layOut places the objects in alphabetical order, each in a bucket of its own unless
// a setting says otherwise.
func (names uses) layOut(p *Program) {
	var count [numKinds]int
	shared := map[*token]uintptr{}
	for i, name := range slices.Sorted(maps.Keys(names)) {
		u := names[name]
		kind := u.kinds[0]
		if count[kind] == PerKind {
			u.first.failf("a program has at most %d locks of one kind, and %s is one more", PerKind, name)
		}
		u.decl.Object, u.decl.Name, u.decl.Bucket = kind.Object(count[kind]), name, uintptr(i)
		count[kind]++
		if bucket, ok := shared[u.shares]; ok {
			u.decl.Bucket = bucket
		} else if u.shares != nil {
			shared[u.shares] = u.decl.Bucket
		}
		p.Decls = append(p.Decls, u.decl)
	}
}

// bind completes s.Call.
func (names uses) bind(s *statement) {
	s.Op = s.ops[0]
	on := names[s.on.text]
	if on != nil {
		s.On, s.Native = on.decl.Object, on.native
		i := slices.IndexFunc(s.ops, func(op Op) bool { return forms[op].on == s.On.Kind() })
		if i >= 0 {
			s.Op = s.ops[i]
		}
	}
	with := names[s.with.text]
	if with != nil {
		s.With = with.decl.Object
	}
	if s.Op == Done {
		s.Value = 0
	}
	s.GivesUp = s.canGiveUp() && s.mustWake.text == ""

	for _, t := range s.flags {
		for _, f := range flagWords {
			if key(f.word) == key(t.text) && flagsOf[s.Op]&f.flag == 0 {
				t.failf(
					`this call takes no flag %q; flags go with a timed call, as in "lock a forever signals"`, t.text)
			}
		}
	}
	switch {
	case s.Op == Begin2 && with.native, s.Native && (s.needsThreadState() || s.Flags&Detaching != 0):
		s.verb.failf(`a native lock takes no section and no flag "detach"; write "detach; lock a; attach"`)
	case s.mustWake.text != "" && !s.canGiveUp():
		s.mustWake.failf(
			"only a call with a timeout above 0, or with a context, can be told that it must wake; remove it")
	case s.conditional && s.Op == Load:
		s.verb.failf(`"if" tests a variable with "equals", as in "if equals %s 1 { ... }"`, s.on.text)
	case s.Op == Load && s.On.Kind() == KindWord64:
		s.on.failf(`a variable to load has at most 32 bits; "equals" can test this one`)
	case s.conditional && (!s.Op.HasResult() && s.Op != CondWait || s.Op == BeginRead || s.Op == Unpark):
		s.verb.failf(`this call does not succeed or fail, so "if" cannot test it; ` +
			`try-lock, or a call with a timeout, can be tested`)
	case s.On.Kind().IsWord() && s.Op != Increment && !fits(uint64(s.Value), s.On.Kind()):
		s.value.failf(`%s does not fit in %d bits; the setting "size: %s 64" widens the word`, s.value.text,
			8*s.On.Size(), s.on.text)
	case s.On.Kind() == KindCond && s.With != None:
		if on.mutex != "" && on.mutex != s.with.text {
			s.with.failf("%s waits with the mutex %s elsewhere, and a condition variable has only one",
				s.on.text, on.mutex)
		}
		on.mutex = s.with.text
	}
}

func fits(value uint64, kind Kind) bool { return value>>(8*kinds[kind].size) == 0 }

// needsThreadState and onlyInC say what a call implies for its program.

func (c Call) needsThreadState() bool {
	return c.Op == Begin || c.Op == Begin2 || c.Op == Detach || c.Op.onWorld()
}

func (c Call) onlyInC() bool {
	return c.Op == Fork || c.Op == Pin || (c.Op == Do || c.Op == BeginDo) && c.Value > OK ||
		c.Op == Lock && c.Flags != 0
}

// checkSides adds the settings that the calls imply, and refuses a contradiction.
func (ps *parser) checkSides(p *Program) {
	given := slices.IndexFunc(ps.settings, func(s setting) bool { return s.name.text == "attached" })
	denied := !p.Attached && given >= 0
	if p.GIL && denied {
		ps.settings[given].name.failf("with a GIL, every thread has a thread state; remove this setting")
	}
	p.Attached = p.Attached || p.GIL
	for _, s := range ps.statements {
		switch {
		case s.Op == BeginDo && p.NoPromises:
			s.verb.failf(
				`a misuse in this body could not return from it; remove the body, or the setting "promises"`)
		case s.needsThreadState() && denied:
			s.verb.failf(`%s needs a thread state; remove the setting "attached"`, s.verb.text)
		case s.needsThreadState():
			p.Attached = true
		case s.onlyInC() && p.Only == Twin:
			s.verb.failf(`only C has this call; remove it, or the setting "only"`)
		case s.onlyInC():
			p.Only = C
		}
	}
	for _, s := range ps.statements {
		if p.Interrupts > 0 && s.Op >= firstTwinOp {
			s.verb.failf(
				`only the twin has this call, and no signal interrupts a goroutine; remove the setting "interrupts"`)
		}
		if p.Only == C && s.Op >= firstTwinOp {
			s.verb.failf(`only the twin has this call, and "only: c", or a call that only C has, ` +
				`keeps the program to C; remove one of them`)
		}
	}
}
