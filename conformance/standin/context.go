package standin

import (
	"context"
	"time"

	"github.com/pysync/pysync/internal/check/gosearch/control"
)

// The rest of package context shares nothing, and needs no stand-in.

// WithCancel is that function of package context, as are the others in this file.
func WithCancel(parent context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := WithCancelCause(parent)
	return ctx, func() { cancel(nil) }
}

// WithCancelCause lets the canceller say why.
func WithCancelCause(parent context.Context) (context.Context, context.CancelCauseFunc) {
	if !control.On() {
		return context.WithCancelCause(parent)
	}
	c := control.WithCancel(parent)
	return c, c.Cancel
}

// WithDeadlineCause takes no real time under control.
func WithDeadlineCause(parent context.Context, at time.Time, cause error) (context.Context, context.CancelFunc) {
	if !control.On() {
		return context.WithDeadlineCause(parent, at, cause)
	}
	c := control.WithDeadline(parent, at, cause)
	return c, func() { c.Cancel(nil) }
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

// AfterContext is context.AfterFunc.
func AfterContext(ctx context.Context, f func()) (stop func() bool) {
	if !control.On() {
		return context.AfterFunc(ctx, f)
	}
	return control.AfterFunc(ctx, f)
}

// Cause returns why ctx was cancelled, or nil.
func Cause(ctx context.Context) error { return control.Cause(ctx) }
