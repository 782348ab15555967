package program

import "sync"

// ForSearch returns the programs that no port is given. They need more of the interpreter
// than a port has, or take a loop of the locks to its fourth turn.
var ForSearch = sync.OnceValue(func() (programs []*Program) {
	for _, f := range [][2]string{
		{"variable/counter", `t1: lock a; increment x; unlock a; join; assert x == 2
			t2: lock a; increment x; unlock a`},
		{"once/body", `t1: do o fails { lock a; unlock a }; do o { increment x }; assert x == 1
			t2: lock a; unlock a; do o { increment x }; equals x 1 expect ok`},

		{"world/two", `t1: begin a; stop-world; increment x; start-world; end; join; assert x == 2
			t2: stop-world; increment x; start-world`},
		{"world/section", `t1: stop-world; assert x == 0; start-world
			t2: begin a; store x 1; store x 0; detach; attach; end`},
		// From 3.14.4 a section does not wait for its mutexes in a stopped world.
		{"world/held", `t1: begin a; begin b; stop-world; begin a; end; begin a c; end; start-world; end; end
			t2: begin d; end`},
		// That leaves a locked, which is a finding on every tree that has the branch.
		{"world/pair-half-held", `t1: begin b; stop-world; begin a b; end; start-world; end`},
		{"world/pinned", `t1: begin a b; pin; stop-world; start-world; unpin; end
			t2: begin b; pin b; stop-world; start-world; unpin; end`},
		{"world/daemon", `t1: finalize; stop-world; start-world
			daemon t2: stop-world; start-world; detach; attach`},

		{"section/four-deep", `t1: begin a; begin b; begin c; begin d; detach; attach; end; end; end; end`},
		{"raw/four-signals", `interrupts: 4
			t1: raw-lock m; spawn; raw-unlock m
			t2: raw-lock m; raw-unlock m`},
		{"event/four-signals", `interrupts: 4
			t1: notify e
			t2: wait e`},
		{"park/four-signals", `interrupts: 4
			t1: unpark w
			t2: park w 0 5ms`},
		{"park/fork-later-bucket", `t1: store a 0; store b 0; store c 0; fork; unpark d expect 0
			t2: park d 0 5ms`},
		{"seq/patient", `patience: 3
			t1: lock-write s; spawn; unlock-write s
			t2: begin-read s
			t3: lock-write s; unlock-write s`},
		{"context/rw-try-loses", `t1: try-rlock rw expect ok; runlock rw
			t2: repeat 2 { rlock rw; runlock rw }`},
		{"context/rw-readers-leave", `t1: repeat 4 { rlock rw }; spawn; repeat 4 { runlock rw }
			t2: if wlock-context rw { wunlock rw }`},
		{"group/changes", `t1: add g 1; spawn; repeat 2 { add g 1; done g }; done g
			t2: wait g`},
	} {
		p, err := Parse([]byte(f[1]))
		if err != nil {
			panic(err)
		}
		p.Name, programs = f[0], append(programs, p)
	}
	// With flags, the C's Lock is PyMutex_LockFlags, which has a fast path of its own.
	flagged := seq(block{{Op: Lock, On: a, Flags: Detaching}}, call(Unlock, a))
	return append(programs, named("mutex/flags", seq(flagged, locked(a)), flagged).only(C))
})
