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

// A Timer is a time.Timer.
type Timer struct {
	C <-chan time.Time

	timer timer // nil if it was made by hand, and then it does what such a one of Go's does
}

// A timer is Go's, or one under control.
type timer interface {
	Stop() bool
	Reset(time.Duration) bool
}

// NewTimer starts a timer with a channel.
func NewTimer(d time.Duration) *Timer {
	if !control.On() {
		t := time.NewTimer(d)
		return &Timer{t.C, t}
	}
	t := control.NewTimer(d, 0, nil)
	return &Timer{t.C, t}
}

// After returns the channel of a new timer.
func After(d time.Duration) <-chan time.Time { return NewTimer(d).C }

// AfterFunc starts a timer that calls f in a goroutine of its own.
func AfterFunc(d time.Duration, f func()) *Timer {
	if !control.On() {
		return &Timer{timer: time.AfterFunc(d, f)}
	}
	return &Timer{timer: control.NewTimer(d, 0, f)}
}

func (t *Timer) Stop() bool                 { return cmp.Or[timer](t.timer, new(time.Timer)).Stop() }
func (t *Timer) Reset(d time.Duration) bool { return cmp.Or[timer](t.timer, new(time.Timer)).Reset(d) }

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
	t := control.NewTimer(d, d, nil)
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
		cmp.Or(t.original, new(time.Ticker)).Stop()
	} else {
		t.controlled.Stop()
	}
}

func (t *Ticker) Reset(d time.Duration) {
	if t.controlled == nil || d <= 0 { // for which the original panics
		cmp.Or(t.original, new(time.Ticker)).Reset(d)
	} else {
		t.controlled.Reset(d)
	}
}
