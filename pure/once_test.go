package pure_test

import (
	"errors"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/pure"
)

var errAttempt = errors.New("the attempt failed")

func succeed() error { return nil }
func fail() error    { return errAttempt }

func TestOnceFlagStates(t *testing.T) {
	var o pure.OnceFlag
	assertMisuse(t, "OnceFlag.Do", misuse.NilFunction, func() { _ = o.Do(nil) })
	assert.ErrorIs(t, o.Do(fail), errAttempt)
	assert.Zero(t, o.Bits())
	assert.NoError(t, o.Do(func() error {
		assert.EqualValues(t, 1, o.Bits())
		assert.False(t, o.Done())
		return nil
	}))
	assert.EqualValues(t, 4, o.Bits())
	assert.True(t, o.Done())
	assert.NoError(t, o.Do(fail))
	assert.NoError(t, o.DoAs(new(pure.Thread), fail))
}

func TestOnceFlagLetsOneWaiterRetry(t *testing.T) {
	for name, ending := range map[string]func() error{
		"error":  fail,
		"panic":  func() error { panic("boom") },
		"Goexit": func() error { runtime.Goexit(); return nil },
	} {
		bubble(t, name, func(t *testing.T) {
			var o pure.OnceFlag
			proceed := make(chan struct{})
			go panicOf(func() { _ = o.Do(func() error { <-proceed; return ending() }) })
			synctest.Wait()
			retries := 0
			var waiters []call[error]
			for range 8 {
				w := start(func() error { return o.Do(func() error { retries++; return nil }) })
				assert.True(t, w.blocked())
				waiters = append(waiters, w)
			}
			assert.EqualValues(t, 3, o.Bits())
			close(proceed)
			for _, w := range waiters {
				assert.NoError(t, w.returned(t))
			}
			assert.Equal(t, 1, retries)
		})
	}
}

func TestOnceFlagStress(t *testing.T) {
	flags := make([]pure.OnceFlag, scaled(5000))
	attempts := make([]int, len(flags))
	var failures atomic.Int64
	watch.All(t, 8, func(int) {
		for i := range flags {
			if flags[i].Do(func() error {
				runtime.Gosched()
				attempts[i]++
				if attempts[i] < 3 {
					return errAttempt
				}
				return nil
			}) != nil {
				failures.Add(1)
			}
		}
	})
	assert.Equal(t, slices.Repeat([]int{3}, len(flags)), attempts)
	assert.EqualValues(t, 2*len(flags), failures.Load())
}
