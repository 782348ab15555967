package control_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/conformance/standin"
	"github.com/pysync/pysync/internal/check/gosearch/control"
)

// failures returns the panics in which schedules of main end, and "" if some end in none.
func failures(main func()) map[string]bool {
	defer underControl()()
	seen := map[string]bool{}
	search{main: func() { standin.Go(main) }, enough: func() bool {
		seen[control.Observed().Panic] = true
		control.EndAll()
		return false
	}}.run()
	return seen
}

func TestAWaitGroupThatIsUsedAgainTooSoonMayPanic(t *testing.T) {
	assert.Equal(t, map[string]bool{"": true,
		"sync: a WaitGroup is used again before an earlier Wait has returned": true}, failures(func() {
		var group standin.WaitGroup
		group.Add(1)
		standin.Go(group.Wait)
		group.Done()
		group.Add(1)
	}))
}

func TestMisuseOfATimerPanics(t *testing.T) {
	assert.NotContains(t, failures(func() { new(standin.Timer).Stop() }), "")
	assert.NotContains(t, failures(func() { standin.NewTicker(time.Second).Reset(0) }), "")
}

func TestASpinEndsWhenItsWordChanges(t *testing.T) {
	ends := 0
	defer underControl()()
	schedules := search{polls: true, main: func() {
		word := new(standin.Bool)
		standin.Go(func() { word.Store(true) })
		for !word.Load() {
			standin.Gosched()
		}
		ends++
	}}.run()
	assert.Equal(t, schedules, ends)
	assert.Less(t, schedules, 10, "turns that are all alike are searched one by one")
}

func TestASelectInALoopIsFair(t *testing.T) {
	defer underControl()()
	idle, done := make(chan int), make(chan int)
	close(idle)
	close(done)
	ends := 0
	schedules := search{polls: true, main: func() {
		for standin.Select(false, standin.Receiving(idle).Case, standin.Receiving(done).Case) == 0 {
		}
		ends++
	}}.run()
	assert.Equal(t, schedules, ends)
}
