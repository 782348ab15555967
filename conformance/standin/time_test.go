package standin_test

import (
	"reflect"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/conformance/standin"
)

// Tests make a Ticker by hand in order to feed its channel.
func TestTimersMadeByHandDoWhatGosDo(t *testing.T) {
	panicOf := func(f func()) (cause any) {
		defer func() { cause = recover() }()
		f()
		return nil
	}
	c := make(chan time.Time)
	for name, both := range map[string][2]func(){
		"Ticker.Stop":  {(&time.Ticker{C: c}).Stop, (&standin.Ticker{C: c}).Stop},
		"Ticker.Reset": {func() { (&time.Ticker{C: c}).Reset(1) }, func() { (&standin.Ticker{C: c}).Reset(1) }},
		"Timer.Stop":   {func() { (&time.Timer{C: c}).Stop() }, func() { (&standin.Timer{C: c}).Stop() }},
		"Timer.Reset":  {func() { (&time.Timer{C: c}).Reset(1) }, func() { (&standin.Timer{C: c}).Reset(1) }},
		"no interval":  {func() { time.NewTicker(1).Reset(0) }, func() { standin.NewTicker(1).Reset(0) }},
	} {
		assert.Equal(t, panicOf(both[0]), panicOf(both[1]), name)
	}
	assert.True(t, reflect.TypeFor[standin.Timer]().Comparable())
}
