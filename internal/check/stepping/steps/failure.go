//go:build linux && amd64

package steps

import (
	"fmt"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/pysync/pysync/internal/check/threads/rounds"
)

// A stop is a remark that is put into words only if its run fails, since that is slow.
type stop struct {
	*machine
	at point
}

func (s stop) String() string {
	when := "before"
	if s.at.visit&midway != 0 {
		when = "between the read and the write of"
	}
	return fmt.Sprintf("is stopped %s `%v` at %s", when, s.at.site.Inst, s.describe(s.at.site))
}

// The ways in which a run ends early. Each is thrown as a panic, as is an Unsupported.
type (
	deadlock struct{}
	hang     struct{}
	abort    string
)

func (m *machine) cutShort(why any) *rounds.Failure {
	t, ranFor := m.running, ""
	switch cause := why.(type) {
	case interface{ Addr() uintptr }:
		why = abort(fmt.Sprintf("a segmentation fault at address %#x", cause.Addr()))
	case unix.Signal:
		name := strings.Replace(unix.SignalName(cause), "SIGFPE", "SIGFPE, as of a division by zero,", 1)
		why = abort(fmt.Sprintf("%s from `%v`", name, t.site.Inst))
	}
	if why == nullFault(nil) {
		why = abort("a segmentation fault near address 0")
	}
	switch why := why.(type) {
	case Unsupported:
		m.refusal = why
		return nil
	case deadlock:
		if m.wokenFromOutside() {
			m.refusal = errOwnThreads
			return nil
		}
	case hang:
		ranFor = fmt.Sprint(hangWork, " instructions")
	case abort:
		ranFor = "its panic" // it may hold anything
		m.note(t, rounds.Panics, 0, fmt.Sprintf("%s, at %s", why, m.describe(t.site)))
	default:
		panic(why)
	}
	return m.log.Stuck(ranFor)
}

// nullFault returns what Go panics with for a bad address in the first page, which it does not give.
func nullFault(null *int) (fault any) {
	defer func() { fault = recover() }()
	return *null
}
