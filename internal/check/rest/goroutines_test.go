package rest

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/dev/watch"
)

const here = "pysync/internal/check/rest."

//go:noinline
func busy(wait func()) { wait() }

//go:noinline
func idle(wait func()) { wait() }

func TestOnlyGoroutinesInACallAreCounted(t *testing.T) {
	var all sync.WaitGroup
	release := make(chan struct{})
	wait := func() { <-release }
	all.Go(wait)
	all.Go(func() { busy(wait) })
	all.Go(func() { busy(func() { idle(wait) }) })
	var d Dump
	watch.Until(t, "both sleep", func() bool { return d.Sleepers(here+"busy", "none") == 2 })
	assert.Equal(t, 1, d.Sleepers(here+"busy", here+"idle"))
	close(release)
	assert.Zero(t, d.Sleepers(here+"busy", "none"), "a goroutine that has been woken is no sleeper")
	all.Wait()
}
