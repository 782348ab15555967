package program

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

// maxTasks bounds what one call adds to a wait group.
const maxTasks = 1000

// A statement is a call as it is written. Its Op and objects are not yet set.
type statement struct {
	Call
	ops                   []Op // those that it can be
	verb, on, with, value token

	timeout     token // the zero token if there is none
	flags       []token
	mustWake    token
	conditional bool
}

func startsCall(t token) bool {
	return opsOf[key(t.text)] != nil || t.text == "if" || t.text == repeatWord
}

// isSecondMutex reports whether t, after "begin m", is a name and not the next call.
func isSecondMutex(t token) bool {
	ops := opsOf[key(t.text)]
	return t.isName() && t.text != "if" && (ops == nil || ops[0].isNewer())
}

// statement reads one call.
func (ps *parser) statement() *statement {
	s := &statement{verb: ps.next()}
	s.ops = opsOf[key(s.verb.text)]
	if s.ops == nil {
		unknownCall(s.verb)
	}
	ps.locks(s)
	ps.value(s)
	for more := true; more; {
		more = ps.atArgument() && ps.option(s)
	}
	s.chooseByTimeout()
	return s
}

func unknownCall(t token) {
	switch {
	case t.text == "else":
		t.failf(`there is no "else"; "if not CALL { ... }" runs its body when the call fails`)
	case t.text == "{":
		t.failf(`braces go only after "if" and a call, "repeat" and a number, or "do" and its flag; ` +
			`a critical section is written "begin a; ...; end"`)
	case slices.Contains(settingNames, t.text):
		t.failf("a setting needs a colon%s", didYouMean(t.text+":"))
	case !t.isWord():
		t.failf("a call must come here; %s", example)
	}
	hint := suggestVerb(t.text, "if", repeatWord, assertWord)
	digits, ok := strings.CutPrefix(t.text, "t")
	if ok && digits != "" && strings.Trim(digits, "0123456789") == "" {
		hint = didYouMean(t.text + ":")
	}
	if name, ok := strings.CutSuffix(t.text, "++"); ok {
		hint = didYouMean("increment " + name)
	}
	if hint == "" {
		hint = "; the calls are lock, try-lock, unlock, wait, notify, rlock, begin and the others of docs/programs.md"
	}
	t.failf("unknown call %q%s", t.text, hint)
}

// locks reads the names that follow the verb. Any name will do, even a verb.
func (ps *parser) locks(s *statement) {
	f := &forms[s.ops[0]]
	name := func(of Kind) token {
		if !ps.atArgument() || !ps.peek(0).isName() {
			ps.peek(0).failf("%s needs the name of %s here, which starts with a letter", s.verb.text, kinds[of].noun)
		}
		return ps.next()
	}
	if s.ops[0] == Pin && ps.atArgument() && !startsCall(ps.peek(0)) {
		s.on = name(KindMutex)
	}
	if f.on.IsWord() && ps.peek(1).text == ":" && ps.peek(2).isNumeric() { // as in "store x = 1"
		ps.tokens = slices.Delete(ps.tokens, 1, 2)
	}
	if f.on != KindNone {
		s.on = name(f.on)
	}
	if s.ops[0] == Begin && ps.atArgument() && isSecondMutex(ps.peek(0)) {
		s.ops = []Op{Begin2}
	}
	if s.ops[0].has(withMutex) {
		s.with = name(KindMutex)
	}
}

// value reads the number or word that some calls have after their lock.
func (ps *parser) value(s *statement) {
	op := s.ops[0]
	switch op {
	case Done:
		s.Value = -1 // in case it is a wait group's
	case Do:
		ps.accept("returns")
		s.Value = OK
		if ps.at(onceWords...) {
			s.Value = int64(slices.Index(onceWords, ps.next().text))
		}
	case Load:
		if s.verb.text != assertWord {
			break
		}
		if !ps.peek(0).isNumeric() {
			ps.peek(0).failf(`assert needs the number that the variable must be, as in "assert %s == 1"`,
				s.on.text)
		}
		ps.expectation(s)
	case Store, Park, Add, Equals, Increment:
		s.Value = 1
		if op == Increment && !ps.peek(0).isNumeric() {
			break
		}
		s.value = ps.peek(0)
		if !s.value.isNumeric() {
			s.value.failf(`%s needs a number here, as in "%[1]s %s 1"`, s.verb.text, s.on.text)
		}
		ps.next()
		if op != Add && op != Increment {
			s.Value = int64(s.value.number(1<<64 - 1))
			break
		}
		n, err := strconv.ParseInt(s.value.text, 10, 64)
		if err != nil || n < -maxTasks || n > maxTasks {
			s.value.failf("%q is not a whole number from -%d to %[2]d", s.value.text, maxTasks)
		}
		s.Value = n
	}
}

// unsigned reads t as a decimal, or after "0x" as a hexadecimal. A leading zero means nothing.
func (t token) unsigned() (n uint64, ok bool) {
	base := 10
	digits, hex := strings.CutPrefix(t.text, "0x")
	if hex {
		base = 16
	}
	n, err := strconv.ParseUint(digits, base, 64)
	return n, err == nil
}

// number is unsigned where anything else is a mistake.
func (t token) number(limit uint64) uint64 {
	n, ok := t.unsigned()
	if !ok || n > limit {
		t.failf("%q is not a whole number from 0 to %d", t.text, limit)
	}
	return n
}

// option reads a timeout, a flag or an expectation. It returns false at the next call.
func (ps *parser) option(s *statement) bool {
	t, known := ps.peek(0), []string{expectWord, mustWakeWord, foreverWord}
	for _, f := range flagWords {
		// "detach" is a call too, and is that after a separator.
		if key(t.text) == key(f.word) && (!startsCall(t) || !t.afterComma && s.takesFlags()) {
			s.Flags, s.flags = s.Flags|f.flag, append(s.flags, ps.next())
			return true
		}
		known = append(known, f.word)
	}
	switch {
	case t.isNumeric() || t.text == foreverWord:
		ps.timeout(s)
	case key(t.text) == key(mustWakeWord):
		s.mustWake = ps.next()
	case t.text == expectWord:
		ps.next()
		ps.expectation(s)
	case startsCall(t), t.afterComma && suggest(t.text, known) == "":
		return false
	default:
		s.unexpected(t, known)
	}
	return true
}

// unexpected fails at t, a word after s that is none of known.
func (s *statement) unexpected(t token, known []string) {
	if s.ops[0] == Do {
		known = append(known, onceWords...)
	}
	hint := suggest(t.text, known)
	if hint == "" && len(t.text) > 2 {
		hint = suggestVerb(t.text)
	}
	t.failf("unexpected %q after %s%s", t.text, strings.TrimSpace(s.verb.text+" "+s.on.text),
		cmp.Or(hint, "; remove it"))
}

func (s *statement) takesFlags() bool {
	return slices.ContainsFunc(s.ops, func(op Op) bool { return flagsOf[op] != 0 })
}

func (ps *parser) timeout(s *statement) {
	if s.timeout.text != "" {
		ps.peek(0).failf("%s has a timeout already; remove one", s.verb.text)
	}
	s.timeout = ps.next()
	text := s.timeout.text
	if text == foreverWord {
		s.Timeout = Forever
		return
	}
	_, err := time.ParseDuration("1" + ps.peek(0).text)
	if err == nil && ps.atArgument() && ps.peek(0).isName() {
		text += ps.next().text // the unit stands apart
	}
	s.Timeout, err = time.ParseDuration(text)
	if err != nil || s.Timeout < 0 {
		s.timeout.failf(
			`%q is not a timeout; write it with a unit, as in 500us, 5ms or 2s, or write 0 or "forever"`, text)
	}
}

func (ps *parser) expectation(s *statement) {
	t := ps.peek(0)
	if s.HasWant {
		t.failf("%s expects a result already; remove one", s.verb.text)
	}
	want, ok := resultWords[t.text]
	if t.isNumeric() {
		want, ok = int64(t.number(1<<32-1)), true
	}
	if !ok {
		t.failf("a result is ok, no, interrupted, again, refused or a number%s",
			suggest(t.text, slices.Sorted(maps.Keys(resultWords))))
	}
	ps.next()
	s.HasWant, s.Want = true, want
}

// chooseByTimeout keeps the Ops that fit there being a timeout or none.
func (s *statement) chooseByTimeout() {
	timed := s.timeout.text != ""
	if s.ops[0] == Park && !timed {
		s.Timeout = Forever
		return
	}
	s.ops = slices.DeleteFunc(slices.Clone(s.ops), func(op Op) bool { return op.Timed() != timed })
	if len(s.ops) == 0 && timed {
		s.timeout.failf("%s takes no timeout; remove it", s.verb.text)
	} else if len(s.ops) == 0 {
		s.verb.failf(`%s needs a timeout after its lock, such as 5ms, 0 or "forever"`, s.verb.text)
	}
}

// canGiveUp reports whether c's wait can end with nobody's help.
func (c *Call) canGiveUp() bool { return c.Op.Cancellable() || c.Op.Timed() && c.Timeout > 0 }
