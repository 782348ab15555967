//go:build pysync_explore && (linux || darwin) && (amd64 || arm64)

package worker

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/pysync/pysync/internal/check/common/child"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/lockstep/cside"
	"github.com/pysync/pysync/internal/check/lockstep/twinside"
	"github.com/pysync/pysync/internal/core/version"
)

// BuiltIn says whether this program can be a worker itself.
const BuiltIn = true

type server struct {
	progress *sched.SharedProgress
	twin     *twinside.Side
	jobs     atomic.Uint64 // started and finished, so it is odd during one
}

// open returns which of job's builds of C, as job needs it.
func (job *Job) open(which program.Sides) (sched.Side, error) {
	path := job.Library
	if which == program.Base {
		path = job.Base
	}
	side, err := cside.Open(path, which)
	switch {
	case err != nil:
		return nil, err
	case job.Sides.IsOrdered():
		return side.Ordered()
	case job.Order == sched.EveryState:
		return side.Stateful(), nil
	}
	return side, nil
}

// Serve makes this process a worker until its parent has no more jobs.
func Serve() error {
	memory, err := unix.Mmap(ProgressFile, 0, int(unsafe.Sizeof(sched.SharedProgress{})),
		unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return fmt.Errorf("only the search itself can start a worker: %w", err)
	}
	// A terminal signals the whole group, which must not look like a crash.
	signal.Ignore(os.Interrupt, unix.SIGTERM, unix.SIGHUP)
	runtime.GOMAXPROCS(1)
	s := &server{progress: (*sched.SharedProgress)(unsafe.Pointer(&memory[0])), twin: twinside.New()}
	go s.watch()
	for jobs := json.NewDecoder(os.Stdin); jobs.More(); {
		var job Job
		if err := jobs.Decode(&job); err != nil {
			return err
		}
		child.Message[Reply]{Starting: job.Program.Name}.Send()
		last, err := s.do(job)
		if job.Base != "" {
			last.Probes = cside.Probes()
		}
		child.Finish(&last, err)
		if job.Order == sched.EveryState {
			debug.FreeOSMemory()
		}
	}
	return nil
}

func (s *server) do(job Job) (last Reply, err error) {
	p := job.Program
	found := func(f *sched.Finding) { child.Message[Reply]{SoFar: &Reply{Finding: f}}.Send() }
	memory, replays := int64(500<<20), int64(40_000_000)
	if job.Large {
		memory, replays = 1800<<20, math.MaxInt64
	}
	debug.SetMemoryLimit(memory) // the twin's search runs with no other collection
	var sides []sched.Side
	for _, which := range []program.Sides{program.C, program.Base} {
		if job.Sides&which != 0 {
			side, err := job.open(which)
			if err != nil {
				return last, err
			}
			sides = append(sides, side)
		}
	}
	if job.Sides&program.Twin != 0 {
		version.SetTwin(job.Follows)
		var twin sched.Side = s.twin.As(job.Sides &^ program.C)
		if job.Order == sched.EveryState {
			var done func()
			twin, done = s.twin.Stateful(memory/2, replays)
			defer done()
		}
		sides = append(sides, twin)
	}
	s.jobs.Add(1)
	defer s.jobs.Add(1)
	switch job.Task {
	case Search:
		last.Result = sched.Search(p, sides, s.progress, job.Plan, found)
	case Replay:
		last.Result = sched.Replay(p, sides, s.progress, job.Moves, found)
	case Trace:
		last.Lines = sched.Trace(p, sides[0], s.progress, job.Moves, job.Follow)
	}
	return last, err
}

// A schedule takes microseconds. A subject hangs if it computes for spinLimit, or waits for blockLimit.
const (
	spinLimit  = time.Second
	blockLimit = 15 * time.Second
)

// watch ends the process if a subject hangs.
func (s *server) watch() {
	var idle uint64
	var spent time.Duration
	child.Watch(func() uint64 {
		jobs := s.jobs.Load()
		if jobs%2 == 0 {
			idle++ // to wait for a job is no hang
		}
		return idle + jobs<<32 + atomic.LoadUint64(&s.progress.Schedules) + atomic.LoadUint64(&s.progress.Beats)
	}, func(still time.Duration) {
		if still == 0 {
			spent = processorTime()
		}
		if still > blockLimit || processorTime()-spent > spinLimit {
			os.Exit(ExitHung)
		}
	})
}

func processorTime() time.Duration {
	var usage unix.Rusage
	_ = unix.Getrusage(unix.RUSAGE_SELF, &usage) // fails only on a bad argument
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
