// Package sync is the standard one, with package pure's types where it has them.
package sync

import (
	"sync"

	"github.com/pysync/pysync/pure"
)

// These are pure's.
type (
	Mutex     = pure.Mutex
	RWMutex   = pure.RWMutex
	Cond      = pure.Cond
	WaitGroup = pure.WaitGroup
)

// These are the standard ones.
type (
	Locker = sync.Locker
	Map    = sync.Map
)

// NewCond is pure's.
func NewCond(l Locker) *Cond { return pure.NewCond(l) }
