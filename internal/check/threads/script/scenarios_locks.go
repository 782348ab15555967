package script

import (
	"github.com/pysync/pysync/internal/check/threads/port"
)

var lockScenarios = []*Scenario{
	{Name: "rwmutex/states",
		claim: "readers add 4 each and share the lock; a writer sets 1 and holds it alone", script: `
		t2 RLock RW   -> ok | RW=4
		t3 RLock RW   -> ok | RW=8
		t2 RUnlock RW -> ok | RW=4
		t3 RUnlock RW -> ok | RW=0
		t2 WLock RW   -> ok | RW=1
		t3 RLock RW   -> waits | RW=3
		t4 RLock RW   -> waits
		t2 WUnlock RW -> ok, t3 ok, t4 ok | RW=8`},
	{Name: "rwmutex/waiting-writer", needs: port.Exact,
		claim: "a waiting writer keeps new readers out, and goes before them", script: `
		t2 RLock RW   -> ok | RW=4
		t3 RLock RW   -> ok | RW=8
		t4 WLock RW   -> waits | RW=10
		t5 RLock RW   -> waits
		t2 RUnlock RW -> ok | RW=6
		t3 RUnlock RW -> ok, t4 ok | RW=3
		t4 WUnlock RW -> ok, t5 ok | RW=4
		t5 RUnlock RW -> ok | RW=0`},
	// Rust's parking_lot had this wrong before 0.12.4.
	{Name: "rwmutex/writer-gives-up",
		claim: "a writer that gives up lets in the readers behind it, and later ones", script: `
		t2 RLock RW                -> ok | RW=4
		t3 WLockContext RW         -> waits | RW=6
		t4 RLock RW                -> waits
		t1 cancels WLockContext RW -> ok, t3 no, t4 ok | RW=8
		t5 RLock RW                -> ok | RW=12`},
	{Name: "rwmutex/misuse", claim: "unlocking what is not held that way panics and changes nothing", script: `
		t2 !WUnlock RW -> panics
		t2 !RUnlock RW -> panics
		t2 RLock RW    -> ok | RW=4
		t2 !WUnlock RW -> panics
		t2 RUnlock RW  -> ok | RW=0
		t2 WLock RW    -> ok | RW=1
		t2 !RUnlock RW -> panics`},

	{Name: "recursive/depth", claim: "the owner may lock again, and frees the mutex with its last unlock", script: `
		t2 IsLockedBy R      -> no
		t2 RecursiveLock R   -> ok
		t2 RecursiveLock R   -> ok
		t2 RecursiveLock R   -> ok
		t2 IsLockedBy R      -> ok
		t3 IsLockedBy R      -> no
		t3 RecursiveLock R   -> waits
		t2 RecursiveUnlock R -> ok
		t2 RecursiveUnlock R -> ok
		t2 RecursiveUnlock R -> ok, t3 ok
		t2 IsLockedBy R      -> no
		t3 IsLockedBy R      -> ok
		t3 RecursiveUnlock R -> ok`},
	// gh-126688
	{Name: "recursive/wrong-owner", claim: "an unlock under another identity panics and changes nothing", script: `
		t2 !RecursiveUnlock R -> panics
		t2 RecursiveLock R    -> ok
		t3 !RecursiveUnlock R -> panics
		t3 RecursiveLock R    -> waits
		t2 RecursiveUnlock R  -> ok, t3 ok`},

	{Name: "seqlock/states",
		claim: "a write makes the sequence odd and then the next even number; an abandoned one spoils no read",
		script: `
		t2 BeginRead S    -> 0
		t1 LockWrite S    -> ok | S=1
		t2 EndRead S      -> no
		t1 AbandonWrite S -> ok | S=0
		t2 EndRead S      -> ok
		t1 LockWrite S    -> ok | S=1
		t1 UnlockWrite S  -> ok | S=2
		t2 EndRead S      -> no
		t2 BeginRead S    -> 2
		t2 EndRead S      -> ok
		t1 SeqAfterFork S -> no
		t1 LockWrite S    -> ok | S=3
		t2 SeqAfterFork S -> ok | S=0`},
	{Name: "seqlock/misuse", claim: "ending a write that has not begun panics and changes nothing", script: `
		t1 !UnlockWrite S  -> panics
		t1 !AbandonWrite S -> panics`},

	{Name: "raw-mutex/newest-first", needs: port.Exact,
		claim: "a raw mutex keeps its waiters in its word, and wakes the newest", script: `
		t1 RawLock RAW   -> ok | RAW=1
		t2 RawLock RAW   -> waits | RAW=waiter+1
		t3 RawLock RAW   -> waits
		t1 RawUnlock RAW -> ok, t3 ok
		t3 RawUnlock RAW -> ok, t2 ok | RAW=1
		t2 RawUnlock RAW -> ok | RAW=0`},
	{Name: "raw-mutex/misuse", claim: "unlocking a free raw mutex panics and changes nothing", script: `
		t1 !RawUnlock RAW -> panics
		t1 RawLock RAW    -> ok | RAW=1`},
}
