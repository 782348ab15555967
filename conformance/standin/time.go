package standin

import (
	"cmp"
	"time"

	"github.com/pysync/pysync/internal/check/gosearch/control"
)

// Now is that function of package time, as are the others in this file.
func Now() time.Time {
	if control.On() {
		return control.Now()
	}
	return time.Now()
}

// Since reads the clock.
func Since(t time.Time) time.Duration { return Now().Sub(t) }

// Until reads the clock.
func Until(t time.Time) time.Duration { return t.Sub(Now()) }

// Sleep takes no real time under control.
func Sleep(d time.Duration) {
	if control.On() {
		control.Sleep(d)
	} else {
		time.Sleep(d)
	}
}

// A Timer is a time.Timer. One that no function has made has neither of the last two fields.
type Timer struct {
	C <-chan time.Time

	original   *time.Timer
	controlled *control.Timer
}

// startTimer starts a timer with a channel, under control.
func startTimer(d, period time.Duration) *control.Timer {
	t := &control.Timer{C: make(chan time.Time), Give: give}
	t.Start(d, period)
	return t
}

func give(receive operation, at time.Time) { (&sendCase[time.Time]{value: at}).HandTo(receive) }

// NewTimer starts a timer with a channel.
func NewTimer(d time.Duration) *Timer {
	if !control.On() {
		t := time.NewTimer(d)
		return &Timer{C: t.C, original: t}
	}
	t := startTimer(d, 0)
	return &Timer{C: t.C, controlled: t}
}

// After returns the channel of a new timer.
func After(d time.Duration) <-chan time.Time { return NewTimer(d).C }

// AfterFunc starts a timer that calls f in a goroutine of its own.
func AfterFunc(d time.Duration, f func()) *Timer {
	if !control.On() {
		return &Timer{original: time.AfterFunc(d, f)}
	}
	t := &control.Timer{F: f}
	t.Start(d, 0)
	return &Timer{controlled: t}
}

// orZero lets a timer or a ticker that was made by hand do what Go's does.
func orZero[T any](original *T) *T { return cmp.Or(original, new(T)) }

func (t *Timer) Stop() bool {
	if t.controlled == nil {
		return orZero(t.original).Stop()
	}
	return t.controlled.Stop()
}

func (t *Timer) Reset(d time.Duration) bool {
	if t.controlled == nil {
		return orZero(t.original).Reset(d)
	}
	running := t.controlled.Stop()
	t.controlled.Start(d, 0)
	return running
}

// A Ticker is a time.Ticker.
type Ticker struct {
	C <-chan time.Time

	original   *time.Ticker
	controlled *control.Timer
}

// NewTicker starts a ticker.
func NewTicker(d time.Duration) *Ticker {
	if !control.On() || d <= 0 { // for which the original panics
		t := time.NewTicker(d)
		return &Ticker{C: t.C, original: t}
	}
	t := startTimer(d, d)
	return &Ticker{C: t.C, controlled: t}
}

// Tick returns the channel of a new ticker, or nil if d is not positive.
func Tick(d time.Duration) <-chan time.Time {
	if d <= 0 {
		return nil
	}
	return NewTicker(d).C
}

func (t *Ticker) Stop() {
	if t.controlled == nil {
		orZero(t.original).Stop()
	} else {
		t.controlled.Stop()
	}
}

func (t *Ticker) Reset(d time.Duration) {
	if t.controlled == nil || d <= 0 { // for which the original panics
		orZero(t.original).Reset(d)
		return
	}
	t.controlled.Stop()
	t.controlled.Start(d, d)
}
