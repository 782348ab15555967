package port

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/pure"
)

func TestASideRunsOnlyWhatItHasTheCallsFor(t *testing.T) {
	s := &Side{New: map[program.Kind]func(unsafe.Pointer) any{program.KindEvent: func(at unsafe.Pointer) any {
		return (*pure.Event)(at)
	}}}
	s.Detect()
	assert.Equal(t, []string{"mutex", "recursive-mutex"}, s.Features.Lacks(Mutex|Event|Recursive|RecursiveCalls))
	runs := func(c program.Call) bool { return s.CanRun(&program.Program{Threads: [][]program.Call{{c}}}) }
	assert.True(t, runs(program.Call{Op: program.Notify, On: program.Event}))
	assert.False(t, runs(program.Call{Op: program.Lock, On: program.MutexA}))
	assert.False(t, runs(program.Call{Op: program.Notify, On: program.Event, HasWant: true, Want: program.Refused}))
}

func TestAStoreLeavesTheBytesBesideItsWord(t *testing.T) {
	memory, locks := ^uint64(0), Locks{Side: new(Side)}
	locks.Create(program.Word16, unsafe.Pointer(&memory))
	(&Caller{Locks: &locks}).Perform(&program.Call{Op: program.Store, On: program.Word16, Value: 0x0101})
	assert.Equal(t, uint64(0x0101), locks.Bits(program.Word16))
	assert.Equal(t, []byte{1, 1, 255, 255, 255, 255, 255, 255}, (*[8]byte)(unsafe.Pointer(&memory))[:])
}

func TestEveryMethodOfPureIsKnownAndCalled(t *testing.T) {
	called := map[Method]bool{}
	for _, p := range slices.Concat(program.ForPorts(), program.All()) {
		for _, c := range slices.Concat(p.Threads...) {
			method, _ := MethodOf(c)
			called[method] = true
		}
	}
	for _, m := range KnownMethods() {
		assert.True(t, called[m], "no program calls %v", m)
	}
	for kind, lock := range map[program.Kind]any{
		program.KindMutex: new(pure.Mutex), program.KindRW: new(pure.RWMutex), program.KindEvent: new(pure.Event),
		program.KindRecursive: new(pure.RecursiveMutex), program.KindOnce: new(pure.OnceFlag),
	} {
		for i := range reflect.TypeOf(lock).NumMethod() {
			name := reflect.TypeOf(lock).Method(i).Name
			if name != "Bits" && !strings.HasSuffix(name, "As") {
				assert.Contains(t, KnownMethods(), Method{kind, name})
			}
		}
	}
}
