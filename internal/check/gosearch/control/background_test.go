package control_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/conformance/standin"
	"github.com/pysync/pysync/internal/check/gosearch/control"
)

type ticked struct {
	interrupted             bool // the word has changed between the two loads
	schedules, inBackground int
}

// besideTicker searches a program that loads a word twice, until that is interrupted.
// For each of ticks, a goroutine that is older than the search calls it on a ticker.
func besideTicker(word *standin.Int32, ticks ...func()) (r ticked) {
	defer underControl()()
	for _, tick := range ticks {
		standin.Go(func() {
			for ticker := standin.NewTicker(time.Millisecond); ; tick() {
				standin.Receive(ticker.C)
			}
		})
	}
	r.schedules = search{
		create: func() { word.Store(0) },
		main: func() {
			first := word.Load()
			r.interrupted = word.Load() != first
		},
		enough: func() bool { return r.interrupted },
	}.run()
	r.inBackground = control.InBackground()
	return r
}

func TestAGoroutineThatSharesNothingAddsNoSchedule(t *testing.T) {
	var word, count standin.Int32
	var mutex standin.Mutex
	r := besideTicker(&word, func() { count.Add(1) }, func() { mutex.Lock(); count.Add(1); mutex.Unlock() })
	assert.Equal(t, ticked{schedules: 1, inBackground: 2}, r)
	assert.NotZero(t, count.Load(), "it must run, or nothing shows that it shares nothing")
}

func TestAGoroutineThatWritesWhatTheProgramReadsIsSearched(t *testing.T) {
	var word standin.Int32
	calls, relay := 0, make(chan int)
	var relaying bool
	for name, tick := range map[string]func(){
		"at once": func() { word.Store(1) },
		"after many ticks": func() {
			calls++
			if calls > 500 {
				word.Store(1)
			}
		},
		"in a function": func() { standin.AfterFunc(0, func() { word.Store(1) }) },
		"through another": func() {
			if !relaying {
				relaying = true
				standin.Go(func() {
					for {
						word.Store(int32(standin.Receive(relay)))
					}
				})
			}
			standin.Send(relay)(1)
		},
	} {
		assert.True(t, besideTicker(&word, tick).interrupted, "%s: it never comes between the two loads", name)
	}
}

func TestAConflictReachesThroughAnotherGoroutine(t *testing.T) {
	var word, between, apart standin.Int32
	r := besideTicker(&word, func() { apart.Add(1) }, func() { between.Store(1) },
		func() { word.Store(between.Load()) })
	assert.True(t, r.interrupted)
	assert.Equal(t, 1, r.inBackground)
}
