package script

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/common/program"
)

// File returns the calls of a random program as "pysync explore FILE" reads them, or
// "" if they are past a file's limits. A file's threads run in any order, of which
// the recorded one is only one and others may be misuse, so it makes no promises.
func (r Recording) File() string {
	p := &program.Program{Attached: r.withThreads, NoPromises: true}
	for _, c := range cells {
		if slices.ContainsFunc(r.entries, func(e entry) bool { return e.on == c.object || e.with == c.object }) {
			place := program.Decl{Object: c.object, Name: strings.ToLower(c.name), Bucket: uintptr(c.group)}
			if c.object.Kind().IsWord() {
				place.Initial = patternOf(c.object)
			}
			p.Decls = append(p.Decls, place)
		}
	}
	var threads []int
	for _, e := range r.entries {
		threads = append(threads, e.thread)
	}
	slices.Sort(threads)
	for _, thread := range slices.Compact(threads) {
		p.Threads, p.Labels = append(p.Threads, r.callsOf(thread)), append(p.Labels, fmt.Sprint("t", thread))
	}
	if _, err := program.Parse([]byte(p.File())); err != nil {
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
		c := e.programCall()
		switch {
		case e.op.endsOnce():
			calls[len(calls)-1].Value = c.Value
			continue
		case e.op == unlockThenTry:
			calls = append(calls, program.Call{Op: program.Unlock, On: c.On})
		case c.Op == program.Do:
			c.Value = program.OK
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
		calls = append(calls, plain(program.Attach))
	}
	return append(calls, slices.Repeat([]program.Call{plain(program.End)}, open)...)
}
