package lockers

import (
	"sync"
	"testing"

	"github.com/pysync/pysync/conformance"
)

func check(t *testing.T, create func() sync.Locker, only ...string) {
	conformance.Test(t, conformance.Port{Name: "locker", Locker: create}, conformance.Options{Only: only})
}

func TestMonitor(t *testing.T) { check(t, func() sync.Locker { return new(Monitor) }) }
func TestQueue(t *testing.T)   { check(t, func() sync.Locker { return new(Queue) }) }
