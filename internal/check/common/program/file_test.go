package program

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func mustParse(t *testing.T, text string) *Program {
	t.Helper()
	p, err := Parse([]byte(text))
	require.NoError(t, err, text)
	return p
}

// meaning is all that a search can tell of p: its objects go by their names, and
// their addresses only by which share a bucket and which mutex is the lower.
func meaning(p *Program) (facts []string) {
	arena := NewArena()
	arena.Reset(p, p.Objects())
	for _, o := range p.Objects() {
		facts = append(facts, fmt.Sprint(p.NameOf(o), " has ", o.Size(), p.DeclOf(o).Initial))
		for _, other := range p.Objects() {
			at, otherAt := uintptr(arena.Address(o)), uintptr(arena.Address(other))
			ordered := o.Kind() == KindMutex && other.Kind() == KindMutex && at < otherAt
			facts = append(facts, fmt.Sprint(p.NameOf(o), " ", p.NameOf(other), at%Buckets == otherAt%Buckets, ordered))
		}
	}
	slices.Sort(facts)
	for t, calls := range p.Threads {
		for _, c := range calls {
			on, with := p.NameOf(c.On), p.NameOf(c.With)
			c.On, c.With, c.GivesUp = None, None, c.GivesUp && c.canGiveUp()
			facts = append(facts, fmt.Sprintf("%d %s %s %#v", t, on, with, c))
		}
	}
	return append(facts,
		fmt.Sprint(p.Spin, p.Attached, p.Interrupts, p.Patience, p.Only&Both, p.NoPromises, p.Daemons, p.StopsWorld))
}

func TestEveryProgramOfTheCatalogueCanBeWritten(t *testing.T) {
	for _, p := range slices.Concat(All(), ForSearch()) {
		read := mustParse(t, p.File())
		assert.Equal(t, meaning(p), meaning(read), "%s:\n%s", p.Name, p.File())
		assert.Equal(t, p.File(), read.File(), p.Name)
	}
}

func TestBodiesAndRepeats(t *testing.T) {
	p := mustParse(t,
		"t1: repeat 2 { if try-lock a { repeat 2 times { increment x }; unlock a } }\n daemon t2: do o fails\n{ "+
			"assert x==4 }; if do o { store x = 1 }")
	const once = "if TryLock(a) { Increment(x, 1); Increment(x, 1); Unlock(a) }"
	assert.Equal(t, []string{once + "; " + once, "Do(o, fails) { Load(x) }; if Do(o, succeeds) { Store(x, 0x1) }"},
		p.Listing())
	assert.Equal(t, []bool{false, true}, []bool{p.IsDaemon(0), p.IsDaemon(1)})
	assert.Equal(t, p, mustParse(t, p.File()))
}

func TestYoungerWordsAreStillNames(t *testing.T) {
	p := mustParse(t,
		"daemon: begin a join; end; begin load repeat; end; lock daemon t2: lock world; begin pin finalize; end")
	assert.Equal(t, []string{"Begin2(a, join); End(); Begin2(load, repeat); End(); Lock(daemon)",
		"Lock(world); Begin2(pin, finalize); End()"}, p.Listing())
	assert.Zero(t, p.Daemons)
}

func TestGILAndNativeAreSettingsOrLabels(t *testing.T) {
	p := mustParse(t, "gil: lock a\nnative:\n  once o; lock lock")
	assert.Equal(t, []string{"gil", "native"}, p.Labels)
	assert.False(t, p.GIL)

	const calls = "t1: do once; lock lock; lock other; wait e"
	p = mustParse(t, "GIL: on\nnative: once, lock\nnative: e\n"+calls)
	assert.True(t, p.GIL && p.Attached)
	assert.Equal(t, []any{"once", "lock", "e"}, p.natives())
	assert.Equal(t, p, mustParse(t, p.File()))
	for _, setting := range []string{"gil: yes\n", "native: e\n"} {
		assert.NotEqual(t, mustParse(t, "attached: yes\n"+calls).Fingerprint(),
			mustParse(t, "attached: yes\n"+setting+calls).Fingerprint())
	}
}

func TestEveryOpHasAVerb(t *testing.T) {
	for op := range NumOps {
		assert.NotEmpty(t, op.verb(), "%v needs a row in forms", op)
	}
}

func TestAListingCanBeRead(t *testing.T) {
	for _, name := range []string{"mutex/timed-signals", "cond/timed-passes", "section/detached-calls", "misuse/once"} {
		var text strings.Builder
		for i, calls := range Find(name).Listing() {
			fmt.Fprintf(&text, "T%d: %s\n", i+1, calls)
		}
		assert.Equal(t, Find(name).Listing(), mustParse(t, text.String()).Listing())
	}
}

func TestHabitsChangeNothing(t *testing.T) {
	const plain = "# café\nspin: yes\nt1: lock a; if try-lock b { unlock b }; unlock a\nt2: lock b 500µs; " +
		"begin a b; end\n"
	want := mustParse(t, plain)
	assert.Equal(t, []string{"Lock(a); if TryLock(b) { Unlock(b) }; Unlock(a)",
		"LockTimed(b, 500µs); Begin2(a, b); End()"}, want.Listing())
	for name, text := range map[string]string{
		"BOM":             "\ufeff" + plain,
		"Latin-1 comment": strings.ReplaceAll(plain, "é", "\xe9\x85 lock"),
		"CRLF":            strings.ReplaceAll(plain, "\n", "\r\n") + "\x1a",
		"CR":              strings.ReplaceAll(plain, "\n", "\r"),
		"capitals":        strings.ToUpper(plain),
		"blank lines":     "\n \n" + strings.ReplaceAll(plain, "\n", "\n\t\n\n"),
		"no last end":     strings.TrimSpace(plain),
		"spaces":          strings.NewReplacer(" ", "\u00a0\t", ":", " :").Replace(plain),
		"no spaces":       strings.NewReplacer("; ", ";", ": ", ":", " { ", "{", " }", "}").Replace(plain),
		"semicolons":      strings.NewReplacer(";", " ;; ", "\n", ";\n", "{", "{;").Replace(plain),
		"commas":          strings.NewReplacer(";", ",", "a b", "a, b").Replace(plain),
		"no separators":   strings.ReplaceAll(plain, ";", ""),
		"a call a line":   strings.NewReplacer(";", "\n", "t1:", "t1:\n", "{", "\n{\n").Replace(plain),
		"another order": "t2: lock b 500 us; begin a b; end // café\nt1: lock a; if trylock b { unlock b }; " +
			"unlock a; spin = on; version: 1",
		"as calls in Go": "spin: true\nthread 1: Lock(A); if Try_Lock(B) { Unlock(B) }; Unlock(A)\nthread 2: " +
			"LockTimed(B, 0.5ms); Begin(A, B); End()",
	} {
		got, err := Parse([]byte(text))
		if assert.NoError(t, err, name) {
			assert.Equal(t, want, got, name)
		}
	}
}

func TestLocksAreKnownByTheirUse(t *testing.T) {
	p := mustParse(t, `
		main:   add tasks 1; spawn; lock cache; unlock cache; wait tasks 1s; wait done; lock lock; lock own
		worker: rlock cache; runlock cache; done tasks; notify done; done init; is-mine own; wlock other`)
	assert.Equal(t, []string{
		"Add(tasks, 1); Spawn(); WLock(cache); WUnlock(cache); GroupWaitTimed(tasks, 1s); EventWait(done); " +
			"Lock(lock); RecursiveLock(own)",
		"RLock(cache); RUnlock(cache); Add(tasks, -1); Notify(done); Done(init); IsLockedBy(own); WLock(other)",
	}, p.Listing())
	assert.Equal(t, []string{"main", "worker"}, p.Labels)
	assert.Equal(t, Call{Op: GroupWaitTimed, On: Group, Timeout: time.Second, GivesUp: true}, p.Threads[0][4])
	assert.NotEqual(t, p.Threads[1][0].On, p.Threads[1][6].On)

	buckets := map[uintptr]bool{}
	for _, place := range p.Decls {
		buckets[place.Bucket] = true
	}
	assert.Len(t, buckets, 7, "each has a bucket of its own")
}

func TestDetachIsAFlagOrACall(t *testing.T) {
	p := mustParse(t, "t1: lock a 1ms detach; lock b 1ms, detach, attach; Park(w, 0, detach) detach; attach")
	assert.Equal(t, []string{
		"LockTimed(a, 1ms, detach); LockTimed(b, 1ms); Detach(); Attach(); Park(w, 0x0, forever, detach); " +
			"Detach(); Attach()",
	}, p.Listing())
}

func many(n int, format string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format, i+1)
	}
	return text.String()
}

// In each mistake's text, "^" marks the place that is reported.
var mistakes = [][2]string{
	{"^", "there is no thread"},
	{"^lock a", "in no thread"},
	{"t1: lock a\nt2: ^lokc b", `did you mean "lock"?`},
	{"t1: lock é; ^unlok é", `did you mean "unlock"?`},
	{"t1: ^acquire a", `did you mean "lock"?`},
	{"t1: ^frobnicate a", "the calls are"},
	{"t1: lock a\n^t2 lock a", `did you mean "t2:"?`},
	{"t1: lock^; unlock a", "needs the name of a mutex"},
	{"t1: lock^", "needs the name of a mutex"},
	{"t1: lock a ^b", "remove it"},
	{"t1: lock a ^5", "with a unit"},
	{"t1: lock a ^-1ms", "not a timeout"},
	{"t1: lock a 1ms ^2ms", "already"},
	{"t1: lock a 1ms ^signls", `did you mean "signals"?`},
	{"t1: lock a ^signals", "timed call"},
	{"t1: wait e ^detach; attach", "takes no flag"},
	{"t1: lock a ^must-wake", "timeout above 0"},
	{"t1: unlock a ^1ms", "takes no timeout"},
	{"t1: ^locktimed a", "needs a timeout"},
	{"t1: lock caf^\xe9", "save the file as UTF-8"},
	{"t^\x001\x00:\x00", "save the file as UTF-8"},
	{"t1: lock ^&a", "unexpected '&'"},
	{"t1: lock a^\x1b[2J", "U+001B"},
	{"t1: lock a\nt2: notify ^a", "a is used as a mutex on line 1, and here as an event"},
	{"t1: lock a\n^t1: lock a", "line 1 has a thread t1 too"},
	{"^t1:\nt2: lock a", "no calls"},
	{"t1: if try-lock a ^{ unlock a\nt2: lock a", "never closed"},
	{"t1: if ^try-lock a; unlock a", "braces"},
	{"t1: if ^lock a { unlock a }", "cannot test"},
	{"t1: if try-lock a { unlock a } ^else { }", "if not"},
	{"t1: lock a ^}", "closes no"},
	{"t1: begin a ^{ }", "begin a; ...; end"},
	{"t1: if ^unpark w { unpark w }", "cannot test"},
	{"t1: if^", "a call must come here"},
	{"t1: try-lock a expect ^okk", `did you mean "ok"?`},
	{"t1: do o ^fail", `did you mean "fails"?`},
	{"t1: ^begin a; begin b; end", "never ends"},
	{"t1: ^end", "no critical section is open"},
	{"t1: begin a; if ^try-lock b { end }", "must end each section"},
	{"t1: detach; ^begin a", "detached"},
	{"t1: ^detach", "never attaches"},
	{"t1: ^attach", "attached already"},
	{"t1: lock a\nt2: ^spawn", "only the first thread"},
	{"t1: if is-set e { ^spawn }", "outside any"},
	{"t1: ^end-read s", "begin-read s"},
	{"t1: store w^", "needs a number"},
	{"size: w 8\nt1: store w ^256", "8 bits"},
	{"t1: add g ^1001", "from -1000 to 1000"},
	{"t1: cond-wait c a; cond-wait c ^b", "only one"},
	{"t1: fork; ^signal c", "only the twin"},
	{"interrupts: 1\nt1: ^group-wait g", "no signal"},
	{"only: twin\nt1: ^fork", "only C"},
	{"attached: no\nt1: ^begin a; end", "thread state"},
	{"^interupts: 2", `did you mean "interrupts"?`},
	{"^spin\nt1: lock a", `did you mean "spin:"?`},
	{"spin: ^maybe\nt1: lock a", "yes or no"},
	{"spin: yes\n^spin: no\nt1: lock a", "line 1 sets this too"},
	{"version: ^2\nt1: lock a", "only version"},
	{"bucket: left ^rigth\nt1: lock left; lock right", `did you mean "right"?`},
	{"bucket: a b\nbucket: c ^b\nt1: lock a; lock b; lock c", "already"},
	{"size: ^a 8\nt1: lock a", "only a word"},
	{"start: ^a 1\nt1: lock a", "spawn"},
	{"start: s ^1\nt1: begin-read s", "even"},
	{"start: w ^256\nsize: w 8\nt1: unpark w", "from 0 to 255"},

	{"t1: repeat ^{ lock a }", "needs a number"},
	{"t1: repeat ^0 { lock a }", "number from 1"},
	{"t1: ^repeat 2 lock a", "body in braces"},
	{"t1: repeat ^99999999999 { repeat 8 { lock a } }", "with each repeat counted"},
	{"t1: repeat 5 { ^begin a }", "nest at most"},
	{"t1: ^do o { begin a }; end", `body of this "do"`},
	{"t1: ^do o expect ok { lock a }", `takes no "expect"`},
	{"t1: do o { ^unlock a expect refused }", "cannot expect"},
	{"promises: no\nt1: ^do o { unlock a }", `the setting "promises"`},
	{"t1: lock a; ^x = 1", `"store x 1"`},
	{"t1: ^x++", `"increment x"`},
	{"^daemon: t2\nt2: lock a", `"daemon t2: lock a"`},
	{"t1: assert x^", "needs the number"},
	{"t1: if ^load x { lock a }", `with "equals"`},
	{"size: x 64\nt1: load ^x", "at most 32 bits"},
	{"t1: lock x; load ^x", "another name"},
	{"t1: ^start-world", "has not stopped"},
	{"t1: stop-world; ^finalize", "stopped the world already"},
	{"t1: detach; ^stop-world; attach", "detached since"},
	{"t1: if ^try-lock a { stop-world }", "undo any"},
	{"attached: no\nt1: ^stop-world", "needs a thread state"},
	{"t1: ^pin", "no critical section"},
	{"t1: begin a; pin ^b; unpin; end", "is not on b"},
	{"t1: begin a; pin; ^end", "is pinned"},
	{"t1: begin a; ^unpin; end", "is not pinned"},
	{"daemon ^t1: lock a", "every thread is a daemon"},
	{"gil: ^maybe\nt1: lock a", "yes or no"},
	{"gil: yes\n^attached: no\nt1: lock a", "with a GIL"},
	{"^native:\nt1: lock a", "the system's locks"},
	{"native: ^mm\nt1: lock m", `did you mean "m"?`},
	{"native: lock, ^wait\nt1: lock lock", `no call uses "wait"`},
	{"native: m ^x\nt1: lock m; increment x", "only a lock can be the system's"},
	{"native: a\nt1: ^begin a; end", "takes no section"},
	{"native: b\nt1: ^begin a b; end", "takes no section"},
	{"native: a\nt1: ^lock a 1ms detach", "detach; lock a; attach"},

	{"interrupts: ^5\nt1: lock a", "from 0 to 4"},
	{many(8, "t%d: lock a\n") + "^t9: lock a", "at most 8 threads"},
	{"t1: " + many(8, "lock m%d;") + "lock ^m9", "at most 8 locks of one kind"},
	{"t1: " + many(8, "lock m%d; notify e%[1]d;") + "rlock ^r", "at most 16 locks"},
	{"t1: " + strings.Repeat("is-set e;", 64) + "^is-set e", "at most 64 calls"},
	{"t1: " + strings.Repeat("begin a;", 4) + "^begin a", "at most 4 deep"},
	{"t1: lock ^" + strings.Repeat("a", 41), "longer than 40"},
}

func TestAMistakeHasItsPlaceAndAWayOut(t *testing.T) {
	for _, m := range mistakes {
		before, after, _ := strings.Cut(m[0], "^")
		lines := strings.Split(before, "\n")
		_, err := Parse([]byte(before + after))
		var mistake *Mistake
		if assert.ErrorAs(t, err, &mistake, m[0]) {
			assert.Contains(t, mistake.Message, m[1], m[0])
			assert.Equal(t, [2]int{len(lines), len([]rune(lines[len(lines)-1])) + 1},
				[2]int{mistake.Line, mistake.Column}, m[0])
			assert.NotContains(t, mistake.Text, "\x1b")
		}
	}
}

func TestTheLimitsThemselvesAreAllowed(t *testing.T) {
	text := "t1: " + many(8, "lock m%d; notify e%[1]d;") + many(3, "\nt1%d: "+strings.Repeat("is-set e1;", 16)) + "\n#"
	text += strings.Repeat(" ", MaxFileSize-len(text))
	assert.Len(t, slices.Concat(mustParse(t, text).Threads...), MaxCalls)
	_, err := Parse([]byte(text + " "))
	assert.ErrorContains(t, err, "at most 64 KiB")
}

// Whatever is accepted can be printed and read again.
func FuzzParse(f *testing.F) {
	for _, m := range mistakes {
		f.Add([]byte(strings.Replace(m[0], "^", "", 1)))
	}
	for i := 0; i < len(All()); i += 4 {
		f.Add([]byte(All()[i].File()))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if p, err := Parse(data); err == nil {
			require.Equal(t, p, mustParse(t, p.File()))
		}
	})
}
