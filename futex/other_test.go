//go:build !linux

package futex

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestUnsupported(t *testing.T) {
	_, err := Wait(new(uint32), 0, -1, Shared)
	assert.ErrorIs(t, err, errors.ErrUnsupported)
	_, err = Wake(new(uint32), 0, Shared)
	assert.ErrorIs(t, err, errors.ErrUnsupported)
	_, err = MutexAt(make([]byte, 8), 0)
	assert.ErrorIs(t, err, errors.ErrUnsupported)

	var m Mutex
	for name, call := range map[string]func(){
		"Lock":      m.Lock,
		"Unlock":    m.Unlock,
		"TryLock":   func() { m.TryLock() },
		"LockTimed": func() { m.LockTimed(0) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				err, _ := recover().(error)
				assert.ErrorIs(t, err, errors.ErrUnsupported)
				assert.ErrorContains(t, err, "futex.Mutex."+name+":")
			}()
			call()
		})
	}
	assert.Zero(t, m.Bits())
}
