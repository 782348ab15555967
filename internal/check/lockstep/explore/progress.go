package explore

import (
	"context"
	"sync"
	"time"

	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/lockstep/worker"
)

// Progress is how far a search has come.
type Progress struct {
	Finished, Programs int
	Schedules          uint64
	Findings           int
}

// counted runs job as lane.do does, with its schedules counting towards the progress.
func (s *search) counted(ctx context.Context, l *lane, job worker.Job, found func(*sched.Finding)) (reply worker.Reply,
	schedules uint64, err error) {
	if err := l.clearProgress(); err != nil {
		return reply, 0, err
	}
	s.update(func() { s.active[l] = true })
	reply, err = l.do(ctx, job, found)
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.active, l)
	for _, probe := range reply.Probes {
		s.base.ran[probe] = true
	}
	schedules = l.peek().Schedules
	s.schedules += schedules
	return reply, schedules, err
}

// update changes what the lanes share.
func (s *search) update(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
}

// showProgress starts the calls of s.Progress, and returns a function that ends them.
func (s *search) showProgress() (end func()) {
	if s.Progress == nil {
		return func() {}
	}
	done := make(chan struct{})
	var running sync.WaitGroup
	running.Go(func() {
		for ticks := time.Tick(250 * time.Millisecond); ; {
			select {
			case <-done:
				return
			case <-ticks:
				s.Progress(s.progress())
			}
		}
	})
	return func() {
		close(done)
		running.Wait()
	}
}

func (s *search) progress() Progress {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := Progress{Programs: len(s.programs), Schedules: s.schedules, Findings: len(s.groups)}
	for _, p := range s.programs {
		if p.Finished {
			now.Finished++
		}
	}
	for l := range s.active {
		now.Schedules += l.peek().Schedules
	}
	return now
}
