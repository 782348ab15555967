package script

import (
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
)

var lockScenarios = []*Scenario{
	{Name: "rwmutex/states", claim: "readers add 4 each and share the lock; a writer sets 1 and holds it alone", script: `
		t1 RLock RW   -> ok | RW=4
		t2 RLock RW   -> ok | RW=8
		t1 RUnlock RW -> ok | RW=4
		t2 RUnlock RW -> ok | RW=0
		t1 Lock RW    -> ok | RW=1
		t2 RLock RW   -> waits | RW=3
		t3 RLock RW   -> waits
		t1 Unlock RW  -> ok, t2 ok, t3 ok | RW=8`},
	{Name: "rwmutex/waiting-writer", claim: "a waiting writer keeps new readers out, and goes before them", needs: port.Exact, script: `
		t1 RLock RW   -> ok | RW=4
		t2 RLock RW   -> ok | RW=8
		t3 Lock RW    -> waits | RW=10
		t4 RLock RW   -> waits
		t1 RUnlock RW -> ok | RW=6
		t2 RUnlock RW -> ok, t3 ok | RW=3
		t3 Unlock RW  -> ok, t4 ok | RW=4
		t4 RUnlock RW -> ok | RW=0`},
	// Rust's parking_lot had this wrong before 0.12.4.
	{Name: "rwmutex/writer-gives-up", claim: "a writer that gives up lets in the readers behind it, and later ones", script: `
		t1 RLock RW       -> ok | RW=4
		t2 LockContext RW -> waits | RW=6
		t3 RLock RW       -> waits
		t0 Cancel         -> ok, t2 context canceled, t3 ok | RW=8
		t4 RLock RW       -> ok | RW=12`},
	{Name: "rwmutex/misuse", claim: "unlocking what is not held that way panics and changes nothing", script: `
		t1 !Unlock RW  -> panics
		t1 !RUnlock RW -> panics
		t1 RLock RW    -> ok | RW=4
		t1 !Unlock RW  -> panics
		t1 RUnlock RW  -> ok | RW=0
		t1 Lock RW     -> ok | RW=1
		t1 !RUnlock RW -> panics`},
	{Name: "rwmutex/count", claim: "a writer is alone, and no wake-up is lost", needs: port.RWMutex, run: func(l *lab) error {
		var r guarded
		err := l.crowd(crowdSize, false, func(i int, a *actor) error {
			for round := range crowdRounds {
				if (i+round)%crowdSize == 0 {
					a.call(program.WLock, program.RW)
					r.write(round)
					a.call(program.WUnlock, program.RW)
				} else {
					a.call(program.RLock, program.RW)
					r.read(round)
					a.call(program.RUnlock, program.RW)
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		return errors.Join(r.check(crowdRounds), l.expectBits(0, program.RW))
	}},

	{Name: "recursive/depth", claim: "the owner may lock again, and frees the mutex with its last unlock", script: `
		t1 IsMine R -> false
		t1 Lock R   -> ok
		t1 Lock R   -> ok
		t1 Lock R   -> ok
		t1 IsMine R -> true
		t2 IsMine R -> false
		t2 Lock R   -> waits
		t1 Unlock R -> ok
		t1 Unlock R -> ok
		t1 Unlock R -> ok, t2 ok
		t1 IsMine R -> false
		t2 IsMine R -> true
		t2 Unlock R -> ok`},
	// gh-126688
	{Name: "recursive/wrong-owner", claim: "an unlock under another identity panics and changes nothing", script: `
		t1 !Unlock R -> panics
		t1 Lock R    -> ok
		t2 !Unlock R -> panics
		t2 Lock R    -> waits
		t1 Unlock R  -> ok, t2 ok`},
	{Name: "recursive/count", claim: "a recursive mutex admits one thread at a time", needs: port.Recursive, run: func(l *lab) error {
		return l.hammer(false, func(a *actor, _ int, inside func()) {
			a.call(program.RecursiveLock, program.Recursive)
			a.call(program.RecursiveLock, program.Recursive)
			a.call(program.RecursiveUnlock, program.Recursive)
			inside()
			a.call(program.RecursiveUnlock, program.Recursive)
		})
	}},

	{Name: "seqlock/states", claim: "a write makes the sequence odd and then the next even number; an abandoned one spoils no read", script: `
		t1 BeginRead S    -> 0
		t0 LockWrite S    -> ok | S=1
		t1 EndRead S      -> false
		t0 AbandonWrite S -> ok | S=0
		t1 EndRead S      -> true
		t0 LockWrite S    -> ok | S=1
		t0 UnlockWrite S  -> ok | S=2
		t1 EndRead S      -> false
		t1 BeginRead S    -> 2
		t1 EndRead S      -> true
		t0 AfterFork S    -> false
		t0 LockWrite S    -> ok | S=3
		t1 AfterFork S    -> true | S=0`},
	{Name: "seqlock/misuse", claim: "ending a write that has not begun panics and changes nothing", script: `
		t0 !UnlockWrite S  -> panics
		t0 !AbandonWrite S -> panics`},
	// gh-121368
	{Name: "seqlock/no-torn-read", claim: "no accepted read mixes two writes", needs: port.SeqLock, symptom: verdict.Exclusion, run: tornReads},

	{Name: "raw-mutex/newest-first", claim: "a raw mutex keeps its waiters in its word, and wakes the newest", needs: port.Exact, script: `
		t0 Lock RAW   -> ok | RAW=1
		t1 Lock RAW   -> waits | RAW=waiter+1
		t2 Lock RAW   -> waits
		t0 Unlock RAW -> ok, t2 ok
		t2 Unlock RAW -> ok, t1 ok | RAW=1
		t1 Unlock RAW -> ok | RAW=0`},
	{Name: "raw-mutex/misuse", claim: "unlocking a free raw mutex panics and changes nothing", script: `
		t0 !Unlock RAW -> panics
		t0 Lock RAW    -> ok | RAW=1`},
	{Name: "raw-mutex/count", claim: "a raw mutex admits one thread at a time, and loses no wake-up", needs: port.RawMutex,
		run: count(program.RawLock, program.RawUnlock, program.Raw)},
}

func tornReads(l *lab) error {
	const writers, readers = 2, 2
	var number, complement atomic.Uint32
	complement.Store(^uint32(0))
	err := l.crowd(writers+readers, false, func(i int, a *actor) error {
		for round := range crowdRounds {
			if i < writers {
				a.call(program.LockWrite, program.Seq)
				complement.Store(^number.Add(1))
				a.call(program.UnlockWrite, program.Seq)
				runtime.Gosched()
				continue
			}
			begun := uint32(a.call(program.BeginRead, program.Seq))
			n := number.Load()
			if round%2 == 0 {
				runtime.Gosched() // invites a write
			}
			if c := complement.Load(); a.call(program.EndRead, program.Seq) == program.OK && (c != ^n || begun != 2*n) {
				return fmt.Errorf("accepted %#x beside %#x at sequence %d", n, c, begun)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return l.expectBits(2*writers*crowdRounds, program.Seq)
}
