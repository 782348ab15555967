package script

import (
	"math/rand/v2"
	"reflect"
	"slices"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/threads/port"
)

// A menu has the calls of random programs, as a script has them, and how likely each is to be chosen.
// A timeout of 50us always passes, and one of 24h never does.
type menu []struct {
	weight int
	call   string
}

// menus has one for each kind of lock. The name of the lock is added to its calls.
var menus = map[port.Features]menu{
	port.Mutex: {
		{6, "Lock"}, {2, "LockTimed 24h"}, {1, "LockTimed 50us"}, {1, "LockTimed 0"}, {4, "TryLock"},
		{10, "Unlock"}, {2, "TryUnlock"}, {1, "IsLocked"}, {3, "unlocks, then TryLock"},
	},
	port.Event: {
		{4, "EventWait"}, {2, "EventWaitTimed 24h"}, {1, "EventWaitTimed 50us"}, {1, "EventWaitTimed 0"},
		{1, "IsSet"}, {2, "Notify"},
	},
	port.Once:      {{6, "BeginDo"}, {1, "Done"}, {4, "EndDo succeeds"}, {12, "EndDo fails"}},
	port.RWMutex:   {{6, "RLock"}, {5, "WLock"}, {6, "RUnlock"}, {6, "WUnlock"}},
	port.Recursive: {{6, "RecursiveLock"}, {18, "RecursiveUnlock"}, {2, "IsLockedBy"}},
	port.RawMutex:  {{6, "RawLock"}, {5, "RawUnlock"}},
	port.SeqLock: {
		{2, "LockWrite"}, {2, "UnlockWrite"}, {1, "AbandonWrite"}, {1, "SeqAfterFork"},
		{2, "BeginRead"}, {2, "EndRead"},
	},
	port.ParkingLot: {
		{4, "Park"}, {1, "Park 24h"}, {1, "Park 50us"}, {1, "Park stale"}, {3, "Unpark"}, {1, "UnparkAll"},
	},
}

// sectionMenu has no timeout that passes, which would leave a parked bit that no waiter stands for.
var sectionMenu = menu{
	{30, "End"}, {5, "Detach"}, {30, "Attach"},
	{8, "LockTimed P detach"}, {2, "LockTimed P"}, {4, "TryLock P"}, {10, "Unlock P"},
	{4, "EventWaitTimed F 24h detach"}, {2, "EventWaitTimed F 24h"}, {2, "Notify F"},
}

// on returns m's calls on the named lock, each as often as its weight.
func (m menu) on(name string) (calls []call) {
	for _, item := range m {
		calls = append(calls, slices.Repeat([]call{parseCall("t1 " + item.call + " " + name)}, item.weight)...)
	}
	return calls
}

func sectionCalls() []call {
	calls := sectionMenu.on("")
	for _, name := range []string{"X", "Y", "Z"} {
		calls = append(calls, menu{{6, "Begin"}, {2, "Begin2 X"}, {2, "Begin2 Y"}, {2, "Begin2 Z"}}.on(name)...)
	}
	return calls
}

// unattachedCalls picks few locks, so that threads meet on them, and returns their calls.
func unattachedCalls(random *rand.Rand, common port.Features) (calls []call) {
	chosen := slices.DeleteFunc(slices.Clone(layout.Decls), func(d program.Decl) bool {
		return !common.Has(port.FeatureOf(d.Object)) || d.Bucket >= firstSectionBucket
	})
	random.Shuffle(len(chosen), reflect.Swapper(chosen))
	chosen = chosen[:min(len(chosen), 1+random.IntN(3))]
	mutex := layout.DeclOf(program.MutexA)
	if random.IntN(2) == 0 && !slices.Contains(chosen, mutex) {
		chosen = append(chosen, mutex)
	}
	for _, d := range chosen {
		calls = append(calls, menus[port.FeatureOf(d.Object)].on(d.Name)...)
	}
	return slices.DeleteFunc(calls, func(c call) bool { return !common.Has(c.needs()) })
}
