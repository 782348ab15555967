package script

import (
	"fmt"
	"slices"

	"github.com/pysync/pysync/internal/check/common/program"
)

// File returns the calls of a random program as "pysync explore FILE" reads them, or
// "" if they are past a file's limits. A file's threads run in any order, of which
// the recorded one is only one and others may be misuse, so it makes no promises.
func (r Recording) File() string {
	p := &program.Program{Attached: r.attached, NoPromises: true}
	for _, d := range layout.Decls {
		if slices.ContainsFunc(r.entries, func(e entry) bool { return e.On == d.Object || e.With == d.Object }) {
			p.Decls = append(p.Decls, d)
		}
	}
	for thread := range maxThreads {
		calls := r.callsOf(thread)
		if calls != nil {
			p.Threads, p.Labels = append(p.Threads, calls), append(p.Labels, fmt.Sprint("t", thread+1))
		}
	}
	_, err := program.Parse([]byte(p.File()))
	if err != nil {
		return ""
	}
	return p.File()
}

// callsOf returns a thread's calls, and then those that end its sections.
func (r Recording) callsOf(thread int) (calls []program.Call) {
	open, detached := 0, false
	for _, e := range r.entries {
		if e.thread != thread {
			continue
		}
		c := e.Call
		switch {
		case c.Op == program.EndDo:
			calls[len(calls)-1].Value = c.Value
			continue
		case e.manner == afterUnlock:
			calls = append(calls, program.Call{Op: program.Unlock, On: c.On})
		case c.Op == program.BeginDo:
			c.Op, c.Value = program.Do, program.OK
		case c.Op == program.Begin, c.Op == program.Begin2:
			open++
		case c.Op == program.End:
			open--
		case c.Op == program.Detach, c.Op == program.Attach:
			detached = c.Op == program.Detach
		}
		c.GivesUp = true
		calls = append(calls, c)
	}
	if detached {
		calls = append(calls, program.Call{Op: program.Attach})
	}
	return append(calls, slices.Repeat([]program.Call{{Op: program.End}}, open)...)
}
