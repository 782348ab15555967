package loaded

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/discover"
	"github.com/pysync/pysync/internal/native/dl"
)

// The versions of Python 3 whose private lock functions are known.
const (
	OldestMinor = discover.OldestMinor
	newestMinor = 15
)

// probe finds out what handle is and what it can do, and calls nothing in it
// that changes anything.
func probe(handle dl.Handle) (*object, error) {
	o := &object{handle: handle, api: capi.New(handle), calls: &calls{}, about: binding.About{Name: "loaded"}}
	minor, err := identify(handle, &o.about)
	if err != nil {
		return nil, err
	}
	c, opaque := o.calls, minor > newestMinor
	lacking := c.find(func(name string) uintptr {
		if o.about.Python && !mayCall(name, minor) {
			return 0
		}
		return handle.Symbol(name)
	})
	if lacking[binding.CapMutex] != nil || opaque && !c.has("PyMutex_IsLocked") {
		return nil, errors.New("not a libpython or a port of its locks: " +
			"it does not export PyMutex_Lock, PyMutex_Unlock and their kin")
	}
	if lacking[binding.CapParkingLot] == nil { // a timed lock can be built on it
		delete(lacking, binding.CapTimedLock)
	}
	// 3.13 begins a section on a mutex as on the object around it.
	onObjects := c.has("PyCriticalSection_Begin") && c.has("PyCriticalSection2_Begin")
	if minor == 13 && onObjects && lacking[binding.CapThreads] == nil {
		delete(lacking, binding.CapSections)
	}

	o.about.Path = handle.FileOf("PyMutex_Lock")
	o.traits = binding.Traits{
		Missing:     slices.Sorted(maps.Keys(lacking)),
		OSThreadIDs: true,
		TimedLock:   c.has("_PyMutex_LockTimed"),
		TryUnlock:   c.has("_PyMutex_TryUnlock"),
		HasGIL:      o.about.Python && !o.about.FreeThreaded,
		Opaque:      opaque,
		Bare:        opaque,
	}
	if !o.about.Python {
		o.traits.Unexported = lacking
	}
	if lacking[binding.CapThreads] == nil {
		o.traits.Interpreter, o.traits.Life = c, binding.NewLife(o)
		if o.about.Python {
			o.traits.Life.Entered = o.watch
		}
	}
	o.build = discover.Build{Minor: minor, FreeThreaded: o.about.FreeThreaded}
	o.OwnEngine = sync.OnceValue(func() *binding.Engine { return binding.New(o.calls, o.traits) })
	return o, nil
}

// identify fills in a, and returns the minor version of a Python, or else 0.
func identify(handle dl.Handle, a *binding.About) (minor int, err error) {
	getVersion := handle.Symbol("Py_GetVersion")
	if getVersion == 0 {
		release := handle.Symbol("pysync_release")
		if release != 0 {
			a.Version = dl.String(dl.Call(release))
		}
		return 0, nil
	}
	banner := dl.String(dl.Call(getVersion))
	a.Python, a.FreeThreaded = true, strings.Contains(banner, "free-threading")
	a.Version, _, _ = strings.Cut(banner, " ")
	var major int
	_, err = fmt.Sscanf(a.Version, "%d.%d", &major, &minor)
	switch {
	case err != nil:
		return 0, fmt.Errorf("cannot tell which Python this is from %q", banner)
	case major > 3:
		return newestMinor + 1, nil
	case major < 3 || minor < OldestMinor:
		return 0, fmt.Errorf("it is Python %s, and PyMutex came with 3.%d", a.Version, OldestMinor)
	}
	return minor, nil
}
