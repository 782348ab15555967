package own_test

import "sync"

type cond interface {
	sync.Locker
	// Both are called with the lock held.
	Wait()
	Broadcast()
}

// A countingCond gives out a token for each waiter. One that comes later can take the token of an earlier one.
type countingCond struct {
	sync.Mutex
	waiters int
	tokens  chan bool
}

func (c *countingCond) Wait() {
	c.waiters++
	c.Unlock()
	<-c.tokens
	c.Lock()
}

func (c *countingCond) Broadcast() {
	for ; c.waiters > 0; c.waiters-- {
		c.tokens <- true
	}
}

// A ticketCond wakes only those who were waiting.
type ticketCond struct {
	sync.Mutex
	woken chan bool
}

func (c *ticketCond) Wait() {
	if c.woken == nil {
		c.woken = make(chan bool)
	}
	woken := c.woken
	c.Unlock()
	<-woken
	c.Lock()
}

func (c *ticketCond) Broadcast() {
	if c.woken != nil {
		close(c.woken)
		c.woken = nil
	}
}

// twoWaiters has one goroutine wake another, and then wait for its answer.
func twoWaiters(c cond) {
	stage := 0
	await := func(want int) {
		for stage < want {
			c.Wait()
		}
	}
	answer := func() {
		c.Lock()
		defer c.Unlock()
		if stage == 0 {
			c.Wait()
		}
		stage = 2
		c.Broadcast()
	}
	ask := func() {
		c.Lock()
		defer c.Unlock()
		stage = 1
		c.Broadcast()
		await(2)
	}
	together(answer, ask)
}
