//go:build linux && amd64

package steps

import (
	"slices"
	"sync"
	"time"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/stepping/x86"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/check/threads/rounds"
)

// A machine runs one race, on one schedule after another.
type machine struct {
	race    program.Race
	side    *port.Side
	signals bool // may interrupt a wait
	objects []program.Object
	threads []*thread
	memory  []byte
	base    uint64 // its address
	address [program.NumObjects]uint64
	symbols map[string]uint64
	hooks   map[uint64]func(*thread)
	sites   map[siteKey]*site // by their caller
	work    int               // in all runs
	refusal error             // why it cannot go on

	borrowed sync.WaitGroup // the real threads, which sleep until the machine is closed

	// The rest is about the present run.
	choices  []choice // those that are yet to be made
	branches []branch
	accesses []access
	words    map[uint64]*use // by their address, divided by 8
	log      rounds.Log
	running  *thread
	enabled  uint8 // the set of threads that can be run
	limit    int   // the work at which the run is a hang
	kernel
}

// What a run may cost, in instructions.
const (
	timeSlice = 200_000 // a thread that runs so long on end is taken to wait for another
	hangWork  = 20_000_000
	// A loop is stopped in only so many of its turns.
	stoppedTurns = 3
)

// run runs one schedule, and judges it.
func (m *machine) run(choices []choice) (failure *rounds.Failure) {
	for _, a := range m.accesses {
		*a.word = 0
	}
	m.choices, m.limit = choices, m.work+hangWork
	m.branches, m.accesses, m.log = m.branches[:0], m.accesses[:0], m.log[:0]
	m.kernel = kernel{}
	clock = clock.Truncate(time.Second) + time.Second
	for _, o := range m.objects {
		clear(m.memory[m.address[o]-m.base:][:o.Size()])
	}
	for _, t := range m.threads {
		t.index, t.end, t.leg, t.spinning = 0, 0, 0, false
	}
	defer func() {
		p := recover()
		if p != nil {
			failure = m.cutShort(p)
		}
	}()

	first := m.threads[0]
	spawn := slices.IndexFunc(first.calls, func(c program.Call) bool { return c.Op == program.Spawn })
	first.end = max(spawn, 0)
	m.schedule()
	for t, calls := range m.race.Threads {
		m.threads[t].end = len(calls)
	}
	first.index = spawn + 1
	m.schedule()
	m.learn()
	return m.log.Judge(m.side, m.objects, m.word, func() rounds.Log {
		first.end = len(first.calls)
		m.schedule()
		return m.log
	})
}

// word returns the state word of o.
func (m *machine) word(o program.Object) uint64 {
	if o.Kind() == program.KindRecursive {
		return x86.Load(m.address[o], 1)
	}
	return x86.Load(m.address[o], uint8(o.Size()))
}

func (m *machine) note(t *thread, phase rounds.Phase, result int64, text any) {
	m.log = append(m.log, rounds.Event{
		Thread: int(t.number), Call: &t.calls[t.index], Phase: phase, Result: result, Text: text,
	})
}

// remark adds a line to the trace. Those of a thread that polls would never end.
func (m *machine) remark(t *thread, text string) {
	if len(m.log) < 100 {
		m.note(t, rounds.Remark, 0, text)
	}
}
