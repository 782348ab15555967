package control_test

import (
	"sync"

	"github.com/pysync/pysync/internal/check/control"
	"github.com/pysync/pysync/internal/check/sched"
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
	control.On = true
	addThread()
	control.StartAfresh()
	return func() {
		control.EndAll()
		control.On = false
	}
}

// search runs every schedule, with no bound, and returns how many there are. Each
// begins with create and a call of main, and then ended is called. Goroutines that
// linger run only when no other can.
func search(create, main, ended func()) (schedules int) {
	type fork struct{ taken, branches int }
	var path []fork
	for {
		control.Begin(create)
		call = main
		control.Start(0, new(control.Call))
		for depth := 0; ; depth++ {
			moves := movesNow()
			if len(moves) == 0 {
				break
			}
			if depth == len(path) || path[depth].branches != len(moves) {
				path = append(path[:depth], fork{0, len(moves)})
			}
			control.Make(moves[path[depth].taken])
		}
		ended()
		if schedules++; control.Regrouped() {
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

// lingering says whether search runs goroutines that linger at all.
var lingering bool

func movesNow() []sched.Move {
	var eager, late []sched.Move
	for _, o := range control.Offers(nil) {
		if o.Kind != sched.Lingers {
			eager = append(eager, o.Move)
		} else if lingering {
			late = append(late, o.Move)
		}
	}
	if len(eager) == 0 {
		return late
	}
	return eager
}
