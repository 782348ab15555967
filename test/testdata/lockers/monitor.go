package lockers

import (
	"context"
	"sync"
	"time"

	"github.com/pysync/pysync/pure"
)

// A Monitor keeps its state under a mutex. A release wakes every waiter, and they all look
// again. It prefers writers.
type Monitor struct {
	mu      sync.Mutex
	writing bool
	readers int
	writers int           // that wait
	changed chan struct{} // nil while nobody waits
}

func (m *Monitor) wakeAll() {
	if m.changed != nil {
		close(m.changed)
		m.changed = nil
	}
}

// await lets go of mu until something changes, and reports whether that came first.
func (m *Monitor) await(cancelled <-chan struct{}, expired <-chan time.Time) bool {
	if m.changed == nil {
		m.changed = make(chan struct{})
	}
	changed := m.changed
	m.mu.Unlock()
	defer m.mu.Lock()
	select {
	case <-changed:
		return true
	case <-cancelled:
	case <-expired:
	}
	return false
}

func (m *Monitor) write(cancelled <-chan struct{}, expired <-chan time.Time) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	for m.writing || m.readers > 0 {
		m.writers++
		woken := m.await(cancelled, expired)
		m.writers--
		if !woken {
			m.wakeAll() // readers may have waited only for this writer
			return false
		}
	}
	m.writing = true
	return true
}

func (m *Monitor) read(cancelled <-chan struct{}) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	for m.writing || m.writers > 0 {
		if !m.await(cancelled, nil) {
			return false
		}
	}
	m.readers++
	return true
}

func (m *Monitor) Lock()  { m.write(nil, nil) }
func (m *Monitor) RLock() { m.read(nil) }

func (m *Monitor) TryLock() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.writing || m.readers > 0 {
		return false
	}
	m.writing = true
	return true
}

func (m *Monitor) TryRLock() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.writing || m.writers > 0 {
		return false
	}
	m.readers++
	return true
}

func (m *Monitor) LockTimed(timeout time.Duration, _ pure.LockFlags) pure.LockStatus {
	var expired <-chan time.Time
	if timeout >= 0 {
		expired = time.After(timeout)
	}
	if m.write(nil, expired) {
		return pure.LockAcquired
	}
	return pure.LockFailure
}

func (m *Monitor) LockContext(ctx context.Context) error {
	if m.write(ctx.Done(), nil) {
		return nil
	}
	return ctx.Err()
}

func (m *Monitor) RLockContext(ctx context.Context) error {
	if m.read(ctx.Done()) {
		return nil
	}
	return ctx.Err()
}

func (m *Monitor) Unlock() { m.TryUnlock() }

func (m *Monitor) TryUnlock() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	was := m.writing
	m.writing = false
	m.wakeAll()
	return was
}

func (m *Monitor) RUnlock() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.readers--
	if m.readers == 0 {
		m.wakeAll()
	}
}

func (m *Monitor) IsLocked() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.writing
}

func (m *Monitor) RLocker() sync.Locker { return readersOfMonitor{m} }

type readersOfMonitor struct{ m *Monitor }

func (r readersOfMonitor) Lock()   { r.m.RLock() }
func (r readersOfMonitor) Unlock() { r.m.RUnlock() }
