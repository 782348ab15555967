package control_test

import (
	"sync"

	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/gosearch/control"
)

// call is what the one thread does next.
var call func()

var addThread = sync.OnceFunc(func() {
	control.AddThreads(1, func(int) {
		for {
			control.Idle()
			call()
		}
	})
})

// underControl puts the process under control until end is called.
func underControl() (end func()) {
	control.SetJob("test")
	addThread()
	control.StartAfresh()
	return func() {
		control.EndAll()
		control.SetJob("")
	}
}

// A search has no bound. Each of its schedules is create and a call of main.
type search struct {
	create, main func()
	enough       func() bool // is asked after each
	rare         bool        // answers that cost a preemption are tried, which in a loop has no end
	polls        bool        // goroutines that poll run when no other can, and otherwise never
}

// run returns the number of schedules.
func (s search) run() (schedules int) {
	if s.create == nil {
		s.create = func() {}
	}
	type fork struct{ taken, branches int }
	var path []fork
	for {
		control.Begin(control.Rules{}, s.create)
		call = s.main
		control.Start(0, new(control.Call))
		for depth := 0; ; depth++ {
			moves := s.moves()
			if len(moves) == 0 {
				break
			}
			if depth == len(path) || path[depth].branches != len(moves) {
				path = append(path[:depth], fork{0, len(moves)})
			}
			control.Make(moves[path[depth].taken])
		}
		schedules++
		if s.enough != nil && s.enough() {
			return schedules
		}
		if control.Regrouped() {
			path, schedules = nil, 0
			continue
		}
		for len(path) > 0 && path[len(path)-1].taken+1 == path[len(path)-1].branches {
			path = path[:len(path)-1]
		}
		if len(path) == 0 {
			return schedules
		}
		path[len(path)-1].taken++
	}
}

func (s search) moves() []sched.Move {
	var eager, late []sched.Move
	for _, o := range control.Offers(nil) {
		if o.Costly && !s.rare {
			continue
		}
		if o.Kind != sched.Polls {
			eager = append(eager, o.Move)
		} else if s.polls {
			late = append(late, o.Move)
		}
	}
	if len(eager) == 0 {
		return late
	}
	return eager
}
