//go:build linux && amd64

package steps

import (
	"fmt"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/pysync/pysync/internal/check/threads/rounds"
)

// explain puts the stops of a failure into words, which is too slow for every run.
func (m *machine) explain(failure *rounds.Failure) *rounds.Failure {
	if failure == nil {
		return nil
	}
	for index, stop := range m.stops {
		when := "before"
		if stop.visit&midway != 0 {
			when = "between the read and the write of"
		}
		text := fmt.Sprintf("is stopped %s `%v` at %s", when, stop.site.Inst, m.describe(stop.site))
		failure.Trace = strings.Replace(failure.Trace, m.log[index].Text, text, 1)
	}
	return failure
}

// The ways in which a run ends early. Each is thrown as a panic, as is an Unsupported.
type (
	deadlock struct{}
	hang     struct{}
	abort    string
)

func (m *machine) cutShort(why any) *rounds.Failure {
	t, ranFor := m.running, ""
	if fault, ok := why.(interface{ Addr() uintptr }); ok {
		why = abort(fmt.Sprintf("a segmentation fault at address %#x", fault.Addr()))
	} else if signal, ok := why.(unix.Signal); ok {
		why = abort(fmt.Sprintf("%s from `%v`", signalName(signal), t.site.Inst))
	} else if why == nullFault(nil) {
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
	return m.explain(m.log.Stuck(ranFor))
}

// nullFault returns what Go panics with for a bad address in the first page, which it does not give.
func nullFault(null *int) (fault any) {
	defer func() { fault = recover() }()
	return *null
}

func signalName(signal unix.Signal) string {
	if signal == unix.SIGFPE {
		return "SIGFPE, as of a division by zero,"
	}
	return unix.SignalName(signal)
}
