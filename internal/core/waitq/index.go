package waitq

import "unsafe"

// fewQueues is how many addresses a bucket keeps in one chain, which needs no
// allocation.
const fewQueues = 8

// find returns the link that points to the head of addr's queue, or the nil
// link where that head belongs.
//
//go:norace
func (b *Bucket) find(addr unsafe.Pointer) **Waiter {
	link := &b.few
	if b.index != nil {
		// Fibonacci hashing: locks are often a power of two apart.
		hash := uint64(uintptr(addr)) * 0x9e3779b97f4a7c15 >> 32
		link = &b.index[hash&uint64(len(b.index)-1)]
	}
	for *link != nil && (*link).addr != addr {
		link = &(*link).chain
	}
	return link
}

// dropQueue forgets the queue whose head link points to.
//
//go:norace
func (b *Bucket) dropQueue(link **Waiter) {
	*link = (*link).chain
	b.queues--
	if b.queues == 0 {
		b.index = nil
	}
}

//go:norace
func (b *Bucket) grow() {
	few, index := b.few, b.index
	b.few, b.index = nil, make([]*Waiter, 4*max(len(index), fewQueues))
	b.rehash(few)
	for _, head := range index {
		b.rehash(head)
	}
}

//go:norace
func (b *Bucket) rehash(head *Waiter) {
	for head != nil {
		next := head.chain
		head.chain = nil
		*b.find(head.addr) = head
		head = next
	}
}
