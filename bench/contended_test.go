package bench

import (
	"fmt"
	"runtime"
	"testing"
)

// A short hold is one increment, and a long one about 2 µs more.
var holds = []struct {
	name  string
	steps int
}{{"short", 0}, {"long", 2000}}

// someWork is the multiply-adds between turns, where there are any.
const someWork = 50

// compare runs l on one implementation.
func (l load) compare(b *testing.B, name, impl string, newTurn func(*testing.B) turn) {
	b.Run(name+"/impl="+impl, func(b *testing.B) { l.measure(b, newTurn(b)) })
}

func (l load) compareMutexes(b *testing.B, name string) {
	l.compare(b, name, "sync", syncTurn)
	l.compare(b, name, "pure", pureTurn)
	l.compare(b, name, "compiled", compiledTurn)
	l.compare(b, name, "channel", channelTurn)
	if runtime.GOOS == "linux" {
		l.compare(b, name, "futex", futexTurn)
	}
}

func BenchmarkContended(b *testing.B) {
	for _, goroutines := range []int{2, 8, 256, 10_000} {
		for _, hold := range holds {
			for _, outside := range []int{0, someWork} {
				l := load{goroutines: goroutines, hold: hold.steps, outside: outside}
				name := fmt.Sprintf("goroutines=%d/hold=%s/outside=%d", goroutines, hold.name, outside)
				l.compareMutexes(b, name)
				l.compare(b, name, "handle", handleTurn)
				l.compare(b, name, "semaphore", semaphoreTurn)
				l.compare(b, name, "sync-again", syncTurn) // shows the noise
			}
		}
	}
}

// Waits gives the tails of the time that one Lock takes.
func BenchmarkWaits(b *testing.B) {
	for _, goroutines := range []int{8, 256, 10_000} {
		for _, hold := range holds {
			l := load{goroutines: goroutines, hold: hold.steps, outside: someWork, timeWaits: true}
			l.compareMutexes(b, fmt.Sprintf("goroutines=%d/hold=%s", goroutines, hold.name))
		}
	}
}

func BenchmarkContext(b *testing.B) {
	for _, goroutines := range []int{2, 256} {
		for _, outside := range []int{0, someWork} {
			l := load{goroutines: goroutines, outside: outside}
			name := fmt.Sprintf("goroutines=%d/outside=%d", goroutines, outside)
			l.compare(b, name, "pure-lock", pureTurn)
			l.compare(b, name, "pure", pureContextTurn)
			l.compare(b, name, "compiled", compiledContextTurn)
			l.compare(b, name, "channel", selectTurn)
		}
	}
}

func (l load) compareRWMutexes(b *testing.B, name string) {
	l.compare(b, name, "sync", syncRWTurn)
	l.compare(b, name, "pure", pureRWTurn)
	l.compare(b, name, "rbmutex", biasedTurn)
}

func BenchmarkRWMutex(b *testing.B) {
	for _, goroutines := range []int{2, 8, 256} {
		for _, percent := range []int64{0, 1, 10} {
			l := load{goroutines: goroutines, outside: someWork, writePercent: percent}
			l.compareRWMutexes(b, fmt.Sprintf("goroutines=%d/writes=%d%%", goroutines, percent))
		}
	}
}

// Readers overlap, and do nothing outside the lock.
func BenchmarkReaders(b *testing.B) {
	for _, inside := range []int{0, someWork} {
		load{goroutines: 8, hold: inside}.compareRWMutexes(b, fmt.Sprint("inside=", inside))
	}
}
