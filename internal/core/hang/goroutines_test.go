package hang

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/dev/watch"
)

func waiterOn(t *testing.T, lock *int64) (g Goroutine) {
	watch.Until(t, "the waiter to be listed", func() bool {
		all := Goroutines()
		i := slices.IndexFunc(all, func(g Goroutine) bool {
			return g.Waiting && g.Lock == uintptr(unsafe.Pointer(lock))
		})
		if i >= 0 {
			g = all[i]
		}
		return i >= 0
	})
	return g
}

var outer, inner int64

// This is the test that fails if a release of Go changes how a traceback looks.
func TestAWaitIsReadBackFromTheTraceback(t *testing.T) {
	release, before := make(chan struct{}), time.Now()
	defer close(release)
	go Wait(Cond, unsafe.Pointer(&outer), func() {
		Wait(Write, unsafe.Pointer(&inner), func() { <-release })
	})
	g := waiterOn(t, &inner)
	assert.Equal(t, Write, g.Kind)
	assert.Regexp(t, `^goroutine \d+$`, g.Name)
	assert.Regexp(t, `^\S+\.TestAWaitIsReadBackFromTheTraceback\.func`, g.Stack)
	assert.GreaterOrEqual(t, g.For, time.Duration(0))
	assert.LessOrEqual(t, g.For, time.Since(before))
}

func TestAWaitIsTimedFromItsOutermostFrame(t *testing.T) {
	lock, inside, seen := new(int64), make(chan struct{}), make(chan struct{})
	ended := watch.Start(1, func(int) {
		assert.Equal(t, Unknown, func() time.Duration { <-inside; return waiterOn(t, lock).For }(),
			"from outside the bubble")
		close(seen)
	})
	synctest.Test(t, func(t *testing.T) {
		release := make(chan struct{})
		defer close(release)
		go Wait(Mutex, unsafe.Pointer(lock), func() {
			time.Sleep(time.Minute)
			Wait(Mutex, unsafe.Pointer(lock), func() { <-release })
		})
		time.Sleep(time.Hour)
		assert.Equal(t, time.Hour, waiterOn(t, lock).For)
		close(inside)
		<-seen
	})
	watch.Recv(t, "the outsider", ended)
}

func TestWaitAllocatesNothing(t *testing.T) {
	calls := 0
	assert.Zero(t, testing.AllocsPerRun(10, func() { Wait(Mutex, unsafe.Pointer(&inner), func() { calls++ }) }))
	assert.Equal(t, 11, calls)
}
