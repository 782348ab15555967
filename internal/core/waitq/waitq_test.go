package waitq

import (
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/core/seam"
)

// The model is C's bucket: one list in order of arrival.
func TestABucketActsLikeOneList(t *testing.T) {
	for seed, addresses := range []int{1, 3, fewQueues, fewQueues + 1, 40, 400} {
		rng := rand.New(rand.NewPCG(1, uint64(seed)))
		memory := make([]byte, addresses*Buckets)
		table := new(Table)
		var model []*Waiter
		for step := range 6000 {
			addr := unsafe.Pointer(&memory[rng.IntN(addresses)*Buckets])
			onAddr := func(w *Waiter) bool { return w.Addr() == addr }
			filling := step/1000%2 == 0 // so that the index grows and is dropped in turn
			b := table.Lock(addr)
			choice := rng.IntN(10)
			switch {
			case filling && choice < 7:
				w := NewWaiter(addr)
				b.Push(w)
				model = append(model, w)
			case choice == 7:
				b.PopAll(addr).Wake()
				for _, w := range model {
					woken := w.Wait(0, nil) == seam.Posted
					if woken != onAddr(w) || woken == w.Queued() {
						t.Fatalf("seed %d, step %d: woken %v, queued %v", seed, step, woken, w.Queued())
					}
				}
				model = slices.DeleteFunc(model, onAddr)
			case choice == 8 || len(model) == 0:
				var want *Waiter
				i := slices.IndexFunc(model, onAddr)
				if i >= 0 {
					want = model[i]
					model = slices.Delete(model, i, i+1)
				}
				require.Same(t, want, b.Pop(addr), "seed %d, step %d", seed, step)
			default:
				i := rng.IntN(len(model))
				b.Remove(model[i])
				require.False(t, model[i].Queued())
				model[i].Free()
				model = slices.Delete(model, i, i+1)
			}
			require.Equal(t, len(model), b.Len())
			if len(model) == 0 {
				require.Nil(t, b.index, "an empty bucket keeps no memory")
			}
			b.Unlock()
			if step%100 == 0 {
				queued, asleep := table.Count(unsafe.Pointer(&memory[0]), uintptr(len(memory)))
				require.Equal(t, []int{len(model), 0}, []int{queued, asleep})
			}
		}
	}
}

// This is what keeps a wake-up's cost independent of how many are parked.
func TestChainsStayShortAtAnyStride(t *testing.T) {
	const addresses = 1000
	for _, stride := range []int{1, 8, 64} {
		memory := make([]byte, addresses*Buckets*stride)
		b := new(Bucket)
		for i := range addresses {
			b.Push(NewWaiter(unsafe.Pointer(&memory[i*Buckets*stride])))
		}
		require.NotEmpty(t, b.index)
		longest := 0
		for _, head := range b.index {
			length := 0
			for ; head != nil; head = head.chain {
				length++
			}
			longest = max(longest, length)
		}
		assert.LessOrEqual(t, longest, fewQueues, "stride %d", stride)
	}
}

func TestABucketFillsACacheLine(t *testing.T) {
	if unsafe.Sizeof(uintptr(0)) != 8 {
		t.Skip("the padding is for 64-bit machines")
	}
	assert.EqualValues(t, 64, unsafe.Sizeof(Bucket{}))
}
