package program

import (
	"slices"
	"time"
)

// This file is the notation of the catalogue.

// One timeout on each side of the 1 ms after which a mutex is handed off.
const (
	short = 500 * time.Microsecond
	long  = 5 * time.Millisecond
)

// A block is a sequence of calls.
type block []Call

func seq(blocks ...block) block { return slices.Concat(blocks...) }

func call(op Op, on Object) block            { return block{{Op: op, On: on}} }
func call2(op Op, on, with Object) block     { return block{{Op: op, On: on, With: with}} }
func valued(op Op, on Object, v int64) block { return block{{Op: op, On: on, Value: v}} }

func timed(op Op, on Object, timeout time.Duration, flags int) block {
	return block{{Op: op, On: on, Timeout: timeout, Flags: flags}}
}

func park(on Object, expected int64, timeout time.Duration, flags int) block {
	return block{{Op: Park, On: on, Value: expected, Timeout: timeout, Flags: flags}}
}

var (
	spawn  = call(Spawn, None)
	end    = call(End, None)
	detach = call(Detach, None)
	attach = call(Attach, None)
	raw    = seq(call(RawLock, Raw), call(RawUnlock, Raw))

	notify       = call(Notify, Event)
	eventWait    = call(EventWait, Event)
	isSet        = call(IsSet, Event)
	succeeds     = valued(Do, Once, OK)
	fails        = valued(Do, Once, No)
	runlock      = call(RUnlock, RW)
	wunlock      = call(WUnlock, RW)
	lockWrite    = call(LockWrite, Seq)
	abandonWrite = call(AbandonWrite, Seq)
	setWord      = valued(Store, Word8, 1)
	timedPark    = park(Word8, 0, long, 0)
	untimedPark  = park(Word8, 0, Forever, 0)
	timedLock    = lockedWithin(a, long, 0)
	rawTwice     = seq(raw, raw)
	unpark       = call(Unpark, Word8)
	unparkAll    = call(UnparkAll, Word8)
	held         = locked(a, spawn) // the other threads start while the first has a
)

// first returns b with its first call changed.
func (b block) first(change func(*Call)) block {
	b = slices.Clone(b)
	change(&b[0])
	return b
}

func (b block) want(result int64) block {
	return b.first(func(c *Call) { c.HasWant, c.Want = true, result })
}

func (b block) givesUp() block { return b.first(func(c *Call) { c.GivesUp = true }) }

// inVain makes b a wait that nobody ends, and that must fail.
func (b block) inVain() block { return b.givesUp().want(No) }

// then runs body if b, a single call, returns OK.
func (b block) then(body ...block) block {
	return seq(b.first(func(c *Call) { c.Skip = len(seq(body...)) }), seq(body...))
}

// orElse runs body unless b, a single call, returns OK.
func (b block) orElse(body ...block) block {
	return b.then(body...).first(func(c *Call) { c.SkipIfOK = true })
}

func around(begin, finish block, body []block) block { return seq(begin, seq(body...), finish) }

func locked(m Object, body ...block) block  { return around(call(Lock, m), call(Unlock, m), body) }
func section(m Object, body ...block) block { return around(call(Begin, m), end, body) }
func reading(body ...block) block           { return around(call(RLock, RW), runlock, body) }
func writing(body ...block) block           { return around(call(WLock, RW), wunlock, body) }

func section2(m, n Object, body ...block) block { return around(call2(Begin2, m, n), end, body) }

func recursively(body ...block) block {
	return around(call(RecursiveLock, Recursive), call(RecursiveUnlock, Recursive), body)
}

func tryLocked(m Object) block { return call(TryLock, m).then(call(Unlock, m)) }

func lockedWithin(m Object, timeout time.Duration, flags int) block {
	return timed(LockTimed, m, timeout, flags).then(call(Unlock, m))
}

func waitWithin(timeout time.Duration, flags int) block {
	return timed(EventWaitTimed, Event, timeout, flags)
}

func seqWrite(s Object) block { return seq(call(LockWrite, s), call(UnlockWrite, s)) }
func seqRead(s Object) block  { return seq(call(BeginRead, s), call(EndRead, s)) }

func named(name string, threads ...block) *Program {
	p := &Program{Name: name}
	for _, calls := range threads {
		p.Threads = append(p.Threads, calls)
		p.Attached = p.Attached || slices.ContainsFunc(calls, Call.needsThreadState)
	}
	return p
}

func (p *Program) spinning() *Program         { p.Spin = true; return p }
func (p *Program) attached() *Program         { p.Attached = true; return p }
func (p *Program) interrupted(n int) *Program { p.Interrupts = n; return p }
func (p *Program) patient(n int) *Program     { p.Patience = n; return p }
func (p *Program) only(s Sides) *Program      { p.Only = s; return p }

func (p *Program) noPromises() *Program { p.NoPromises = true; return p }

// withBothSpins returns each program with and without spinning.
func withBothSpins(programs ...*Program) []*Program {
	var both []*Program
	for _, p := range programs {
		spinning := *p
		spinning.Name += "+spin"
		both = append(both, spinning.spinning(), p)
	}
	return both
}
