package loaded

import (
	"fmt"
	"runtime"
	"unicode/utf16"
	"unsafe"

	"github.com/pysync/pysync/internal/native/capi"
	"github.com/pysync/pysync/internal/native/dl"
)

// pyConfig is a PyConfig of 3.13 to 3.15, as far as they and their builds agree, and
// room for several times the rest. It is filled and emptied by Python.
type pyConfig struct {
	_, isolated, _, _     int32
	installSignalHandlers int32
	afterSignals          [4]int32 // use_hash_seed, hash_seed and faulthandler, of which the second is a long
	_                     [512]uint64
}

func (c *pyConfig) faulthandler() *int32 {
	if runtime.GOOS == "windows" {
		return &c.afterSignals[2]
	}
	return &c.afterSignals[3]
}

// pyStatus is a PyStatus. kind is 0 for success.
type pyStatus struct {
	kind, _ int32
	_, why  uintptr
	_, _    int32
}

// start starts the interpreter, and leaves the calling OS thread attached as its main thread.
func (o *object) start(p plan) error {
	for _, name := range []string{"Py_InitializeEx", "Py_FinalizeEx", "Py_SetPath", "Py_SetProgramName", "Py_SetPythonHome"} {
		if o.api.Symbol(name) == 0 {
			return fmt.Errorf("it does not export %s", name)
		}
	}
	if o.traits.Opaque {
		o.setPaths(p)
		o.api.Call("Py_InitializeEx", 0) // which exits the process if it fails
		return nil
	}
	config := new(pyConfig)
	callOn(o.api.Symbol("PyConfig_InitPythonConfig"), config)
	defer callOn(o.api.Symbol("PyConfig_Clear"), config)
	// Both would take signals from Go until the next check. host.py does their work.
	config.installSignalHandlers, *config.faulthandler() = 0, 0
	if p.Isolated {
		config.isolated = 1
	}
	// Setting any string has Python choose its encodings, which setPaths needs.
	var setString func(*pyConfig, *uintptr, uintptr) pyStatus
	dl.Bind(&setString, o.api.Symbol("PyConfig_SetBytesString"))
	if status := setString(config, new(uintptr), 0); status.kind != 0 {
		return fmt.Errorf("%s", dl.String(status.why))
	}
	o.setPaths(p)
	var initialize func(*pyConfig) pyStatus
	dl.Bind(&initialize, o.api.Symbol("Py_InitializeFromConfig"))
	if status := initialize(config); status.kind != 0 {
		return fmt.Errorf("%s (does PYTHONHOME or Config.Home name the installation of %s?)", dl.String(status.why), o.about.Path)
	}
	return nil
}

// setPaths uses the stable ABI, because PyConfig's path fields move with the version,
// the system and the build.
func (o *object) setPaths(p plan) {
	if o.main.ranBefore {
		o.api.Call("Py_SetPath", 0) // forgets the paths that the last run worked out
	}
	for setter, path := range map[string]string{"Py_SetProgramName": p.Executable, "Py_SetPythonHome": p.Home} {
		switch {
		case path == "":
		case runtime.GOOS == "windows":
			o.api.Call(setter, uintptr(unsafe.Pointer(&utf16.Encode([]rune(path + "\x00"))[0])))
		default:
			wide := o.api.Call("Py_DecodeLocale", uintptr(capi.CString(path)), 0)
			o.api.Call(setter, wide)
			o.api.Call("PyMem_RawFree", wide)
		}
	}
}
