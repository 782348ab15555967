package explore

import "time"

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

// showProgress calls s.Progress until it receives from done.
func (s *search) showProgress(done <-chan bool) {
	var ticks <-chan time.Time
	if s.Progress != nil {
		ticks = time.Tick(250 * time.Millisecond)
	}
	for {
		select {
		case <-done:
			return
		case <-ticks:
			s.Progress(s.progress())
		}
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
