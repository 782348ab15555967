package capi

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
)

// Module makes a module from source. It is not put into sys.modules.
func (a *API) Module(name, source string) (Object, error) {
	module, err := a.Checked(a.Call("PyModule_New", uintptr(CString(name))))
	if err != nil {
		return 0, err
	}
	if err := a.Exec(module, "<"+name+">", source); err != nil {
		a.Drop(module)
		return 0, err
	}
	return module, nil
}

// Compile compiles statements. Tracebacks name them file.
func (a *API) Compile(file, code string) (Object, error) {
	at := strings.IndexByte(code, 0)
	if at >= 0 { // C would see only what comes before it
		return 0, fmt.Errorf("pysync: Python source cannot contain a zero byte, and line %d has one",
			1+strings.Count(code[:at], "\n"))
	}
	const fileInput = 257
	return a.Checked(a.Call("Py_CompileString", uintptr(CString(code)), uintptr(CString(file)), fileInput))
}

// Exec runs statements in a new module. Tracebacks name them file.
func (a *API) Exec(module Object, file, code string) error {
	compiled, err := a.Compile(file, code)
	if err != nil {
		return err
	}
	defer a.Drop(compiled)
	// C code that imports, called from these statements, looks for this name.
	if err := a.Add(module, "__builtins__", a.Call("PyEval_GetFrameBuiltins")); err != nil {
		return err
	}
	globals := a.Call("PyModule_GetDict", module)
	result, err := a.Checked(a.Call("PyEval_EvalCode", compiled, globals, globals))
	a.Drop(result)
	return err
}

// An Exception is a Python exception, copied out as text. pysync.Exception has the
// same fields, and documents them.
type Exception struct{ Type, Message, Traceback string }

// As lets errors.As take e for a *pysync.Exception, which this package cannot name.
func (e *Exception) As(target any) bool {
	from, to := reflect.ValueOf(e), reflect.ValueOf(target).Elem()
	if !from.CanConvert(to.Type()) {
		return false
	}
	to.Set(from.Convert(to.Type()))
	return true
}

// Error returns the type and message, and the traceback on the lines below.
func (e *Exception) Error() string {
	summary := e.Type
	if e.Message != "" {
		summary += ": " + e.Message
	}
	if e.Traceback == "" || e.Traceback == summary {
		return "pysync: Python raised " + summary
	}
	return "pysync: Python raised " + summary + "\n" + e.Traceback
}

// Err clears the exception that is set, and returns it as an [*Exception].
func (a *API) Err() error {
	raised := a.Call("PyErr_GetRaisedException")
	if raised == 0 {
		return errors.New("pysync: a call into Python failed without an exception")
	}
	defer a.Drop(raised)
	class := a.Call("PyObject_Type", raised)
	defer a.Drop(class)
	e := &Exception{Type: a.describe(a.Call("PyType_GetFullyQualifiedName", class))}
	e.Message = a.describe(a.Call("PyObject_Str", raised))
	e.Traceback = strings.TrimSuffix(a.describe(a.traceback(raised)), "\n")
	return e
}

// describe consumes the result of a call, and returns its text, or "" if it failed.
func (a *API) describe(o Object) (text string) {
	if o != 0 {
		text, _ = a.text(o)
		a.Drop(o)
	}
	a.Call("PyErr_Clear")
	return text
}

func (a *API) traceback(raised Object) Object {
	module := a.Call("PyImport_ImportModule", uintptr(CString("traceback")))
	if module == 0 {
		return 0
	}
	lines := a.invoke(module, "format_exception", raised)
	defer a.Drop(module, lines)
	if lines == 0 {
		return 0
	}
	const constantEmptyStr = 7 // which is immortal
	return a.Call("PyUnicode_Join", a.Call("Py_GetConstant", constantEmptyStr), lines)
}
