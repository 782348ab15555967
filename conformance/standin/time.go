package standin

import (
	"time"

	"github.com/pysync/pysync/internal/check/gosearch/control"
)

// Now is that function of package time, as are the others in this file.
func Now() time.Time {
	if control.On {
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
	if control.On {
		control.Sleep(d)
	} else {
		time.Sleep(d)
	}
}

// A Timer is a time.Timer.
type Timer struct {
	C <-chan time.Time

	original   *time.Timer
	controlled control.Timer
}

// NewTimer starts a timer with a channel.
func NewTimer(d time.Duration) *Timer {
	if !control.On {
		t := time.NewTimer(d)
		return &Timer{C: t.C, original: t}
	}
	c := make(chan time.Time)
	t := &Timer{C: c, controlled: control.Timer{C: c, Give: give}}
	t.controlled.Start(d, 0)
	return t
}

func give(receive operation, at time.Time) { (&sendCase[time.Time]{value: at}).HandTo(receive) }

// After returns the channel of a new timer.
func After(d time.Duration) <-chan time.Time { return NewTimer(d).C }

// AfterFunc starts a timer that calls f in a goroutine of its own.
func AfterFunc(d time.Duration, f func()) *Timer {
	if !control.On {
		return &Timer{original: time.AfterFunc(d, f)}
	}
	t := &Timer{controlled: control.Timer{F: f}}
	t.controlled.Start(d, 0)
	return t
}

// real returns the timer that t stands for, or nil under control. For a Timer that no
// function has made, that is one whose methods panic.
func (t *Timer) real() *time.Timer {
	if t.original == nil && t.controlled.C == nil && t.controlled.F == nil {
		return new(time.Timer)
	}
	return t.original
}

func (t *Timer) Stop() bool {
	if real := t.real(); real != nil {
		return real.Stop()
	}
	return t.controlled.Stop()
}

func (t *Timer) Reset(d time.Duration) bool {
	if real := t.real(); real != nil {
		return real.Reset(d)
	}
	running := t.controlled.Stop()
	t.controlled.Start(d, 0)
	return running
}

// A Ticker is a time.Ticker.
type Ticker struct {
	C <-chan time.Time

	original   *time.Ticker
	controlled control.Timer
}

// NewTicker starts a ticker.
func NewTicker(d time.Duration) *Ticker {
	if !control.On || d <= 0 { // for which the original panics
		t := time.NewTicker(d)
		return &Ticker{C: t.C, original: t}
	}
	c := make(chan time.Time)
	t := &Ticker{C: c, controlled: control.Timer{C: c, Give: give}}
	t.controlled.Start(d, d)
	return t
}

// Tick returns the channel of a new ticker, or nil if d is not positive.
func Tick(d time.Duration) <-chan time.Time {
	if d <= 0 {
		return nil
	}
	return NewTicker(d).C
}

func (t *Ticker) Stop() {
	if control.On {
		t.controlled.Stop()
	} else {
		t.original.Stop()
	}
}

func (t *Ticker) Reset(d time.Duration) {
	if !control.On {
		t.original.Reset(d)
		return
	}
	if d <= 0 {
		panic("time: a Ticker is reset to an interval that is not positive")
	}
	t.controlled.Stop()
	t.controlled.Start(d, d)
}
