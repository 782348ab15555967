package search

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

const lockers = `package styles_test

import (
	"sync"
	"testing"
	"time"
	"unsafe"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/pure"
)

// A token is a channel as a lock. An eager one gives up without a look if it has no time.
type token struct {
	taken chan struct{}
	eager bool
}

func (l token) Lock()   { l.taken <- struct{}{} }
func (l token) Unlock() { <-l.taken }

func (l token) LockTimed(timeout time.Duration, _ pure.LockFlags) pure.LockStatus {
	if timeout > 0 && l.eager {
		return pure.LockFailure
	}
	select {
	case l.taken <- struct{}{}:
		return pure.LockAcquired
	default:
	}
	var expired <-chan time.Time
	if timeout >= 0 {
		expired = time.After(timeout)
	}
	select {
	case l.taken <- struct{}{}:
		return pure.LockAcquired
	case <-expired:
		return pure.LockFailure
	}
}

// A turnstile prefers readers. In a careless one, the first reader counts itself before it has shut writers out.
type turnstile struct {
	sync.Mutex
	count    sync.Mutex
	readers  int
	careless bool
}

func (l *turnstile) Bits() uintptr { return 0 }

func (l *turnstile) RLock() {
	l.count.Lock()
	l.readers++
	first := l.readers == 1
	if l.careless {
		l.count.Unlock()
	} else {
		defer l.count.Unlock()
	}
	if first {
		l.Lock()
	}
}

func (l *turnstile) RUnlock() {
	l.count.Lock()
	defer l.count.Unlock()
	if l.readers--; l.readers == 0 {
		l.Unlock()
	}
}

func TestLockers(t *testing.T) {
	for name, port := range map[string]conformance.Port{
		"token":     {Locker: func() sync.Locker { return token{taken: make(chan struct{}, 1)} }},
		"eager":     {Locker: func() sync.Locker { return token{make(chan struct{}, 1), true} }},
		"turnstile": {RWMutex: func(unsafe.Pointer) conformance.RWMutex { return new(turnstile) }},
		"careless":  {RWMutex: func(unsafe.Pointer) conformance.RWMutex { return &turnstile{careless: true} }},
	} {
		t.Run(name, func(t *testing.T) { conformance.Test(t, port, conformance.Options{}) })
	}
}
`

func TestOnlyPromisesAreSearched(t *testing.T) {
	needSearch(t)
	r := pysyncTest(t, styles, nil, "--promises-only", "--only", "search", "--preemptions", "1",
		overlayOf(t, map[string]string{"lockers_test.go": lockers}), "-run", "TestLockers", ".")
	assert.Equal(t, 1, r.code)
	verdicts := r.verdicts()
	for name, want := range map[string]string{
		"token": "AGREE", "turnstile": "AGREE", "eager": "DIFFERENT: mutex/result",
		"careless": "DIFFERENT: rwmutex/exclusion",
	} {
		assert.Regexp(t, "^"+want+"\n  promises only: ", verdicts["TestLockers/"+name], name)
	}
	assert.Regexp(t, `To run it again: pysync test --replay \S+ .*--promises-only`, r.out)
}
