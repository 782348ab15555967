package pure_test

import (
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/pure"
)

func always() bool { return true }

func parkAt(addr unsafe.Pointer, arg any) call[pure.ParkStatus] {
	return start(func() pure.ParkStatus { return pure.Park(addr, always, forever, arg, false) })
}

// unpark returns what Unpark told its callback.
func unpark(addr unsafe.Pointer) (told []any) {
	pure.Unpark(addr, func(arg any, hasMore bool) { told = []any{arg, hasMore} })
	return told
}

func TestUnparkGoesByAddressAndCountsByBucket(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var memory [waitq.Buckets + 1]byte
		a, b, elsewhere := addressOf(&memory[0]), addressOf(&memory[waitq.Buckets]), addressOf(&memory[1])
		onB, first, second, last := parkAt(b, "b"), parkAt(a, 1), parkAt(a, 2), parkAt(elsewhere, nil)

		assert.Equal(t, []any{1, true}, unpark(a))
		assert.Equal(t, pure.ParkOK, first.returned(t))
		assert.Equal(t, []any{2, true}, unpark(a))
		assert.Equal(t, pure.ParkOK, second.returned(t))
		assert.Equal(t, []any{nil, false}, unpark(a))
		pure.UnparkAll(a)
		pure.AfterFork()
		assert.Equal(t, []any{"b", false}, unpark(b))
		assert.Equal(t, pure.ParkOK, onB.returned(t))
		pure.Unpark(elsewhere, nil)
		assert.Equal(t, pure.ParkOK, last.returned(t))
	})
}

func checkEveryBit[T uint8 | uint16 | uint32 | uint64](t *testing.T) {
	s := &struct {
		_     [0]atomic.Uint64
		words [3]T
	}{words: [3]T{^T(0), 5, ^T(0)}}
	assert.Equal(t, pure.ParkTimeout, pure.ParkIfEqual(&s.words[1], 5, 0, nil, false))
	for bit := T(1); bit != 0; bit <<= 1 {
		assert.Equal(t, pure.ParkAgain, pure.ParkIfEqual(&s.words[1], 5^bit, 0, nil, false))
	}
}

func TestParkIfEqualComparesTheWholeValue(t *testing.T) {
	checkEveryBit[uint8](t)
	checkEveryBit[uint16](t)
	checkEveryBit[uint32](t)
	checkEveryBit[uint64](t)
}

func TestParkMisuse(t *testing.T) {
	var words [2]uint32
	odd := (*uint32)(unsafe.Add(addressOf(&words), 1))
	assertMisuse(t, "Park", misuse.NilFunction, func() { pure.Park(addressOf(&words), nil, 0, nil, false) })
	assertMisuse(t, "ParkIfEqual", misuse.BadAddress, func() { pure.ParkIfEqual[uint8](nil, 0, 0, nil, false) })
	assertMisuse(t, "ParkIfEqual", misuse.BadAddress, func() { pure.ParkIfEqual(odd, 0, 0, nil, false) })
}

func TestACallbackThatDoesNotReturnFreesTheBucket(t *testing.T) {
	for name, leave := range map[string]func(){"panic": func() { panic("boom") }, "Goexit": runtime.Goexit} {
		bubble(t, name, func(t *testing.T) {
			addr := addressOf(new(int))
			go panicOf(func() { pure.Park(addr, func() bool { leave(); return true }, forever, "ghost", false) })
			synctest.Wait()
			w := parkAt(addr, nil)
			go panicOf(func() { pure.Unpark(addr, func(any, bool) { leave() }) })
			assert.Equal(t, pure.ParkOK, w.returned(t))
			assert.Equal(t, []any{nil, false}, unpark(addr))
		})
	}
}

// A waiter reports ParkOK exactly when an Unpark chose it, however close its timeout.
func TestTimeoutsRaceWithUnpark(t *testing.T) {
	const parkers = 16
	word := new(uint32)
	var chosen, woken [parkers]int
	var left atomic.Int32
	left.Store(parkers)
	watch.All(t, parkers+1, func(g int) {
		if g == parkers {
			spinUntil(func() bool {
				pure.Unpark(addressOf(word), func(arg any, _ bool) {
					if arg != nil {
						chosen[arg.(int)]++
					}
				})
				return left.Load() == 0
			})
			return
		}
		rng := rand.New(rand.NewPCG(2, uint64(g)))
		for range scaled(2000) {
			if pure.ParkIfEqual(word, 0, time.Duration(rng.IntN(20_000)), g, false) == pure.ParkOK {
				woken[g]++
			}
		}
		left.Add(-1)
	})
	assert.Equal(t, chosen, woken)
	assert.Zero(t, waitq.Queued(word))
}
