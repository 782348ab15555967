package port

import (
	"reflect"
	"strings"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/pure"
)

// A Method is one that a kind of lock may have.
type Method struct {
	Kind program.Kind
	Name string
}

// models has the methods that the suite can call, and a lock that has their signatures.
// A kind with no such lock has no optional method, so its interface has settled them.
var models = []struct {
	kind  program.Kind
	names string
	lock  any
}{
	{program.KindMutex, "Lock Unlock TryLock LockTimed LockContext TryUnlock IsLocked", new(pure.Mutex)},
	{
		program.KindRW,
		"Lock Unlock TryLock LockTimed LockContext TryUnlock RLock RUnlock TryRLock RLockContext RLocker",
		struct {
			*pure.RWMutex
			timedLocker
			tryUnlocker
		}{},
	},
	{program.KindEvent, "Notify IsSet Wait WaitTimed WaitContext", new(pure.Event)},
	{program.KindRecursive, "Lock Unlock IsLockedBy LockTimed TryUnlock", new(pure.RecursiveMutex)},
	{program.KindOnce, "Do Done", nil},
	{program.KindSeq, "LockWrite UnlockWrite AbandonWrite BeginRead EndRead AfterFork", nil},
	{program.KindRaw, "Lock Unlock", nil},
}

// KnownMethods returns all that the suite can call.
func KnownMethods() (all []Method) {
	for _, model := range models {
		for name := range strings.FieldsSeq(model.names) {
			all = append(all, Method{model.kind, name})
		}
	}
	return all
}

// methodNames takes the kind of lock out of an Op's name.
var methodNames = strings.NewReplacer(
	"WLock", "Lock", "WUnlock", "Unlock", "Event", "", "Recursive", "", "Raw", "", "Seq", "")

// MethodOf returns the method that makes c, if that is one of a lock's.
func MethodOf(c program.Call) (m Method, ok bool) {
	m = Method{c.On.Kind(), methodNames.Replace(c.Op.String())}
	if c.Flags&program.ViaRLocker != 0 {
		m.Name = "RLocker"
	}
	return m, featureOf[m.Kind] != 0 && c.Op != program.Begin && c.Op != program.Begin2
}

// findMethods fills s.Methods.
func (s *Side) findMethods() {
	s.Methods = map[Method]bool{}
	for _, model := range models {
		create := s.New[model.kind]
		// A Locker may have calls for readers, and yet no RLock and RUnlock that the suite can make.
		noReaders := create == nil && s.Locker && model.kind == program.KindRW
		if noReaders {
			create = s.New[program.KindMutex]
		}
		if create == nil {
			continue
		}
		var lock reflect.Value
		if model.lock != nil {
			lock = reflect.ValueOf(create(unsafe.Pointer(new([LockWords]uint64))))
		}
		for name := range strings.FieldsSeq(model.names) {
			_, ofMutex := s.Methods[Method{program.KindMutex, name}]
			switch {
			case !lock.IsValid():
				s.Methods[Method{model.kind, name}] = true
			case lock.MethodByName(name).IsValid() && (!noReaders || !ofMutex):
				wanted := reflect.ValueOf(model.lock).MethodByName(name).Type()
				s.Methods[Method{model.kind, name}] = !noReaders && lock.MethodByName(name).Type() == wanted
			}
		}
	}
}
