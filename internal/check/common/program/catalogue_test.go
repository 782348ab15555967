package program

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestProgramsAreDistinctAndWithinLimits(t *testing.T) {
	names, texts := map[string]bool{}, map[string]string{}
	for _, p := range All() {
		assert.Regexp(t, `^[a-z0-9/+-]+$`, p.Name, "a replay id must need no quoting")
		assert.False(t, names[p.Name], "%s is there twice", p.Name)
		names[p.Name] = true

		// Two programs that are one would count its schedules twice.
		text := fmt.Sprint(slices.Sorted(slices.Values(p.Listing())), p.Spin, p.Attached, p.Interrupts, p.Patience)
		assert.Empty(t, texts[text], "it is the same as %s", p.Name)
		texts[text] = p.Name

		assert.LessOrEqual(t, len(p.Threads), MaxThreads, p.Name)
		assert.NotZero(t, p.Sides(), p.Name)
	}
}

func TestEveryOpIsUsedAndInLockStepIfBothSidesHaveIt(t *testing.T) {
	var sides [NumOps][]Sides
	for _, p := range slices.Concat(All(), ForSearch()) {
		for _, c := range slices.Concat(p.Threads...) {
			sides[c.Op] = append(sides[c.Op], p.Sides())
		}
	}
	for op := range NumOps {
		assert.NotEmpty(t, op.String(), "op %d", op)
		assert.NotEmpty(t, sides[op], op)
		if op.InC() && op != Fork && op != Pin && op != Unpin {
			assert.Contains(t, sides[op], Both, op)
		}
	}
}

func TestObjectsAreAlignedApartAndInFixedBuckets(t *testing.T) {
	first, second := NewArena(), NewArena()
	var objects []Object
	for _, p := range All() {
		objects = append(objects, p.Objects()...)
	}
	slices.Sort(objects)
	objects = slices.DeleteFunc(slices.Compact(objects), func(o Object) bool { return o == Cond })
	for _, o := range objects {
		at := uintptr(first.Address(o))
		assert.Equal(t, at%Buckets, uintptr(second.Address(o))%Buckets, o)
		assert.Zero(t, at%min(o.Size(), 8), o)
		for _, other := range objects {
			assert.False(t, other != o && uintptr(first.Address(other))-at < o.Size(), "%v overlaps %v", other, o)
		}
	}
	assert.EqualValues(t, Buckets, uintptr(first.Address(MutexC))-uintptr(first.Address(MutexA)))
}

func TestListing(t *testing.T) {
	p := named("", lockedWithin(a, long, Signals), seq(call(IsSet, Event).orElse(tryLocked(b)), end))
	assert.Equal(t, []string{
		"if LockTimed(a, 5ms, signals) { Unlock(a) }",
		"if !IsSet(event) { if TryLock(b) { Unlock(b) } }; End()",
	}, p.Listing())
}
