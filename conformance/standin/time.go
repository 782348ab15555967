package standin

import (
	"context"
	"errors"
	"time"

	"github.com/pysync/pysync/internal/check/control"
)

// Now is that function of package time, as are the others in this file that do not
// take a context.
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
	c := make(chan time.Time, 1)
	t := &Timer{C: c, controlled: control.Timer{C: c}}
	t.controlled.Start(d, 0)
	return t
}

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

func (t *Timer) Stop() bool {
	if control.On {
		return t.controlled.Stop()
	}
	return t.original.Stop()
}

func (t *Timer) Reset(d time.Duration) bool {
	if !control.On {
		return t.original.Reset(d)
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
	c := make(chan time.Time, 1)
	t := &Ticker{C: c, controlled: control.Timer{C: c}}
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
	t.controlled.Stop()
	t.controlled.Start(d, d)
}

// WithDeadlineCause is that function of package context, as are the next three.
func WithDeadlineCause(parent context.Context, at time.Time, cause error) (context.Context, context.CancelFunc) {
	if !control.On {
		return context.WithDeadlineCause(parent, at, cause)
	}
	if earlier, ok := parent.Deadline(); ok && earlier.Before(at) {
		return context.WithCancel(parent)
	}
	if cause == nil {
		cause = context.DeadlineExceeded
	}
	ctx, cancel := context.WithCancelCause(parent)
	left := Until(at)
	if left <= 0 {
		cancel(cause)
		return timed{ctx, at, cause}, func() {}
	}
	timer := AfterFunc(left, func() { cancel(cause) })
	return timed{ctx, at, cause}, func() {
		timer.Stop()
		cancel(nil)
	}
}

// WithDeadline has the usual cause.
func WithDeadline(parent context.Context, at time.Time) (context.Context, context.CancelFunc) {
	return WithDeadlineCause(parent, at, nil)
}

// WithTimeoutCause counts from now.
func WithTimeoutCause(parent context.Context, d time.Duration, cause error) (context.Context, context.CancelFunc) {
	return WithDeadlineCause(parent, Now().Add(d), cause)
}

// WithTimeout counts from now, and has the usual cause.
func WithTimeout(parent context.Context, d time.Duration) (context.Context, context.CancelFunc) {
	return WithTimeoutCause(parent, d, nil)
}

// timed is a context that a controlled timer cancels with cause.
type timed struct {
	context.Context
	at    time.Time
	cause error
}

func (t timed) Deadline() (time.Time, bool) { return t.at, true }

func (t timed) Err() error {
	if errors.Is(context.Cause(t.Context), t.cause) {
		return context.DeadlineExceeded
	}
	return t.Context.Err()
}
