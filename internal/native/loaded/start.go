package loaded

import (
	"errors"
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
	_                     [512]uint64
}

// pyPreConfig is the same for a PyPreConfig.
type pyPreConfig struct {
	_, _, isolated, _, _ int32
	coerceLocale         int32
	_                    [32]int32
}

// pyStatus is a PyStatus. kind is 0 for success.
type pyStatus struct {
	kind, _ int32
	_, why  uintptr
	_, _    int32
}

// start starts the interpreter, and leaves the calling OS thread attached as its main thread.
func (o *object) start(p plan) error {
	needed := []string{"Py_InitializeEx", "Py_FinalizeEx", "Py_SetPath", "Py_SetProgramName", "Py_SetPythonHome"}
	for _, name := range needed {
		if o.api.Symbol(name) == 0 {
			return fmt.Errorf("it does not export %s", name)
		}
	}
	if o.traits.Opaque {
		o.setPaths(p)
		o.api.Call("Py_InitializeEx", 0) // which exits the process if it fails
		return nil
	}
	if err := o.chooseEncodings(p); err != nil {
		return err
	}
	config := new(pyConfig)
	callOn(o.api.Symbol("PyConfig_InitPythonConfig"), config)
	defer callOn(o.api.Symbol("PyConfig_Clear"), config)
	config.installSignalHandlers = 0 // Ctrl-C is Go's, unless host.py is told otherwise
	if p.Isolated {
		config.isolated = 1
	}
	o.setPaths(p)
	if err := o.callForStatus("Py_InitializeFromConfig", unsafe.Pointer(config)); err != nil {
		return fmt.Errorf("%w (does PYTHONHOME or Config.Home name the installation of %s?)", err, o.about.Path)
	}
	return nil
}

// chooseEncodings does that as python does, but for the change of the environment with which
// python leaves the "C" locale. That would reach the whole process, and race with C's getenv.
func (o *object) chooseEncodings(p plan) error {
	config := new(pyPreConfig)
	callOn(o.api.Symbol("PyPreConfig_InitPythonConfig"), config)
	config.coerceLocale = 0
	if p.Isolated {
		config.isolated = 1
	}
	if err := o.callForStatus("Py_PreInitialize", unsafe.Pointer(config)); err != nil {
		return err
	}
	const characterTypes = 0 // LC_CTYPE
	mayLeave := runtime.GOOS == "linux" && o.getenv("LC_ALL") == "" && o.getenv("PYTHONCOERCECLOCALE") != "0"
	if mayLeave && dl.String(o.api.Call("setlocale", characterTypes, 0)) == "C" {
		o.api.Call("setlocale", characterTypes, uintptr(capi.CString("C.UTF-8")))
	}
	return nil
}

// callForStatus calls a function that returns a PyStatus.
func (o *object) callForStatus(name string, config unsafe.Pointer) error {
	var function func(unsafe.Pointer) pyStatus
	dl.Bind(&function, o.api.Symbol(name))
	status := function(config)
	if status.kind != 0 {
		return errors.New(dl.String(status.why))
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
