package explore

import (
	"sync"
	"time"
)

// Progress is how far a search has come.
type Progress struct {
	Finished, Programs int
	Schedules          uint64
	Findings           int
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
	for _, l := range s.lanes {
		now.Schedules += l.peek().Schedules
	}
	return now
}
