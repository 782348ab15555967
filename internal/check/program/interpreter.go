package program

import "sync"

// ForInterpreter returns the programs that need more of the interpreter than a port has:
// variables, a once function that makes calls, and a world to stop.
var ForInterpreter = sync.OnceValue(func() (programs []*Program) {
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
	} {
		p, err := Parse([]byte(f[1]))
		if err != nil {
			panic(err)
		}
		p.Name, programs = f[0], append(programs, p)
	}
	return programs
})
