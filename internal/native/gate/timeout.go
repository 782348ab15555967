package gate

import "time"

// A Timeout counts down across the several sleeps of one wait.
type Timeout struct {
	total time.Duration
	start time.Time
}

// StartTimeout starts counting total down. A negative total never runs out.
func StartTimeout(total time.Duration) Timeout {
	if total <= 0 {
		return Timeout{total: total}
	}
	return Timeout{total, time.Now()}
}

// Left returns the time that remains: 0 if none, and negative for no limit.
func (t Timeout) Left() time.Duration {
	if t.total <= 0 {
		return t.total
	}
	return max(t.total-time.Since(t.start), 0)
}
