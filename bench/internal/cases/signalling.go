package cases

import (
	"sync"

	"github.com/pysync/pysync/pure"
)

// Here every operation puts a goroutine to sleep, which dwarfs an interface call.

type condition interface {
	Wait()
	Signal()
	Broadcast()
}

type group interface {
	Go(func())
	Wait()
}

func signallingCases() []Case {
	conds := func(loop func(l sync.Locker, c condition, n int)) []Impl {
		return []Impl{
			looping("sync", func(n int) { l := alone[sync.Mutex](); loop(l, sync.NewCond(l), n) }),
			looping("pure", func(n int) { l := alone[pure.Mutex](); loop(l, pure.NewCond(l), n) }),
		}
	}
	return []Case{
		{"Sleep/op=Cond.Signal", conds(pingPong)},
		{"Sleep/op=Cond.Broadcast", conds(barrier)},
		{"Sleep/op=WaitGroup.Go", []Impl{
			looping("sync", func(n int) { fanOut(alone[sync.WaitGroup](), n) }),
			looping("pure", func(n int) { fanOut(alone[pure.WaitGroup](), n) }),
		}},
	}
}

// together runs f on n goroutines and waits for them.
func together(n int, f func(i int)) {
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() { f(i) })
	}
	wg.Wait()
}

// pingPong passes a turn there and back n times.
func pingPong(l sync.Locker, c condition, n int) {
	whose := 0
	together(2, func(me int) {
		l.Lock()
		defer l.Unlock()
		for range n {
			for whose != me {
				c.Wait()
			}
			whose = 1 - me
			c.Signal()
		}
	})
}

// barrier makes 8 goroutines meet n times.
func barrier(l sync.Locker, c condition, n int) {
	const parties = 8
	arrived := 0
	together(parties, func(int) {
		for round := 1; round <= n; round++ {
			l.Lock()
			if arrived++; arrived == round*parties {
				c.Broadcast()
			}
			for arrived < round*parties {
				c.Wait()
			}
			l.Unlock()
		}
	})
}

// fanOut starts and awaits 4 empty tasks, n times.
func fanOut(wg group, n int) {
	for range n {
		for range 4 {
			wg.Go(func() {})
		}
		wg.Wait()
	}
}
