package conformance

import (
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"
)

var lockScenarios = []*scenario{
	{name: "rwmutex/states", claim: "readers add 4 each and share the lock; a writer sets 1 and holds it alone", script: `
		t1 RLock RW   -> ok | RW=4
		t2 RLock RW   -> ok | RW=8
		t1 RUnlock RW -> ok | RW=4
		t2 RUnlock RW -> ok | RW=0
		t1 Lock RW    -> ok | RW=1
		t2 RLock RW   -> waits | RW=3
		t3 RLock RW   -> waits
		t1 Unlock RW  -> ok, t2 ok, t3 ok | RW=8`},
	{name: "rwmutex/waiting-writer", claim: "a waiting writer keeps new readers out, and goes before them", script: `
		t1 RLock RW   -> ok | RW=4
		t2 RLock RW   -> ok | RW=8
		t3 Lock RW    -> waits | RW=10
		t4 RLock RW   -> waits
		t1 RUnlock RW -> ok | RW=6
		t2 RUnlock RW -> ok, t3 ok | RW=3
		t3 Unlock RW  -> ok, t4 ok | RW=4
		t4 RUnlock RW -> ok | RW=0`},
	// Rust's parking_lot had this wrong before 0.12.4.
	{name: "rwmutex/writer-gives-up", claim: "a writer that gives up lets in the readers behind it, and later ones", script: `
		t1 RLock RW       -> ok | RW=4
		t2 LockContext RW -> waits | RW=6
		t3 RLock RW       -> waits
		t0 Cancel         -> ok, t2 context canceled, t3 ok | RW=8
		t4 RLock RW       -> ok | RW=12`},
	{name: "rwmutex/misuse", claim: "unlocking what is not held that way panics and changes nothing", script: `
		t1 !Unlock RW  -> panics
		t1 !RUnlock RW -> panics
		t1 RLock RW    -> ok | RW=4
		t1 !Unlock RW  -> panics
		t1 RUnlock RW  -> ok | RW=0
		t1 Lock RW     -> ok | RW=1
		t1 !RUnlock RW -> panics`},
	{name: "rwmutex/count", claim: "a writer is alone, and no wake-up is lost", needs: hasRWMutex, run: func(l *lab) error {
		rw := named[RWMutex](l, "RW")
		var r room
		err := l.crowd(crowdSize, false, func(i int, _ *actor) error {
			for round := range crowdRounds {
				if (i+round)%crowdSize == 0 {
					rw.Lock()
					r.write(round)
					rw.Unlock()
				} else {
					rw.RLock()
					r.read(round)
					rw.RUnlock()
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		return errors.Join(r.verdict(crowdRounds), l.expectBits(0, "RW"))
	}},

	{name: "recursive/depth", claim: "the owner may lock again, and frees the mutex with its last unlock", script: `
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
	{name: "recursive/wrong-owner", claim: "an unlock under another identity panics and changes nothing", script: `
		t1 !Unlock R -> panics
		t1 Lock R    -> ok
		t2 !Unlock R -> panics
		t2 Lock R    -> waits
		t1 Unlock R  -> ok, t2 ok`},
	{name: "recursive/count", claim: "a recursive mutex admits one thread at a time", needs: hasRecursive, run: func(l *lab) error {
		m := named[RecursiveMutex](l, "R")
		return l.hammer(false, func(a *actor, _ int, inside func()) {
			m.Lock(a.identity())
			m.Lock(a.identity())
			m.Unlock(a.identity())
			inside()
			m.Unlock(a.identity())
		})
	}},

	{name: "seqlock/states", claim: "a write makes the sequence odd and then the next even number; an abandoned one spoils no read", script: `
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
	{name: "seqlock/misuse", claim: "ending a write that has not begun panics and changes nothing", script: `
		t0 !UnlockWrite S  -> panics
		t0 !AbandonWrite S -> panics`},
	// gh-121368
	{name: "seqlock/no-torn-read", claim: "no accepted read mixes two writes", needs: hasSeqLock, symptom: exclusion, run: tornReads},

	{name: "raw-mutex/newest-first", claim: "a raw mutex keeps its waiters in its word, and wakes the newest", script: `
		t0 Lock RAW   -> ok | RAW=1
		t1 Lock RAW   -> waits | RAW=waiter+1
		t2 Lock RAW   -> waits
		t0 Unlock RAW -> ok, t2 ok
		t2 Unlock RAW -> ok, t1 ok | RAW=1
		t1 Unlock RAW -> ok | RAW=0`},
	{name: "raw-mutex/misuse", claim: "unlocking a free raw mutex panics and changes nothing", script: `
		t0 !Unlock RAW -> panics
		t0 Lock RAW    -> ok | RAW=1`},
	{name: "raw-mutex/count", claim: "a raw mutex admits one thread at a time, and loses no wake-up", needs: hasRawMutex, run: func(l *lab) error {
		m := named[RawMutex](l, "RAW")
		return l.hammer(false, func(_ *actor, _ int, inside func()) {
			m.Lock()
			inside()
			m.Unlock()
		}, "RAW")
	}},
}

func tornReads(l *lab) error {
	const writers, readers = 2, 2
	s := named[SeqLock](l, "S")
	var number, complement atomic.Uint32
	complement.Store(^uint32(0))
	err := l.crowd(writers+readers, false, func(i int, _ *actor) error {
		for round := range crowdRounds {
			if i < writers {
				s.LockWrite()
				complement.Store(^number.Add(1))
				s.UnlockWrite()
				runtime.Gosched()
				continue
			}
			begun := s.BeginRead()
			n := number.Load()
			if round%2 == 0 {
				runtime.Gosched() // invites a write
			}
			if c := complement.Load(); s.EndRead(begun) && (c != ^n || begun != 2*n) {
				return fmt.Errorf("accepted %#x beside %#x at sequence %d", n, c, begun)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return l.expectBits(2*writers*crowdRounds, "S")
}
