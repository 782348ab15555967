package reach

import (
	"cmp"
	"net/url"
	"os"
	"reflect"
	"runtime"
	"strings"
)

// This file finds, while the port runs, where a call through an interface or a
// function value goes. Only one goroutine runs at a time under control.

var (
	rewritten = map[string]bool{} // import paths, and PATH.T.M for the methods that they declare

	safeMethods   = map[typeMethods]bool{}
	safeFunctions = map[uintptr]bool{0: true} // a call of nil only panics
)

type typeMethods struct {
	reflect.Type
	names string
}

// Rewritten is told of each rewritten file: its package, and as "T.M T.N" the methods that it declares.
func Rewritten(pkg, methods string) {
	rewritten[pkg] = true
	for method := range strings.FieldsSeq(methods) {
		rewritten[pkg+"."+method] = true
	}
}

// Methods returns the refusal for calling, at site, the named methods of x, or "".
func Methods(x any, names, site string) string {
	key := typeMethods{reflect.TypeOf(x), names}
	if safeMethods[key] || x == any(os.Stderr) || x == any(os.Stdout) {
		return ""
	}
	r := resolver{site: site}
	for name := range strings.FieldsSeq(names) {
		r.follow(reflect.ValueOf(x), name, 0)
	}
	safeMethods[key] = r.refusal == "" && !r.byValue
	return r.refusal
}

type resolver struct {
	site    string
	refusal string // the first
	byValue bool   // another value of the same type may give another answer
}

// maxEmbedding ends the walk of a value that embeds itself.
const maxEmbedding = 16

// follow follows a method of v through embedded fields to its declaration.
func (r *resolver) follow(v reflect.Value, name string, depth int) {
	if v.Kind() == reflect.Interface {
		v, r.byValue = v.Elem(), true
	}
	if !v.IsValid() || depth == maxEmbedding {
		return
	}
	t := v.Type()
	if t.Kind() == reflect.Pointer {
		v, t = v.Elem(), t.Elem()
	}
	_, hasMethod := reflect.PointerTo(t).MethodByName(name)
	typeName, _, _ := strings.Cut(t.Name(), "[")
	c := Callee{Package: t.PkgPath(), Name: typeName + "." + name}
	switch {
	case !hasMethod, rewritten[c.Package+"."+c.Name]:
	case c.Package != "" && !rewritten[c.Package]:
		r.refusal = cmp.Or(r.refusal, Refusal(r.site, c.String(), c.Why()))
	case t.Kind() == reflect.Struct:
		if !v.IsValid() {
			v, r.byValue = reflect.Zero(t), true
		}
		for i := range t.NumField() {
			if t.Field(i).Anonymous {
				r.follow(v.Field(i), name, depth+1)
			}
		}
	}
}

// Function returns the refusal for calling, at site, the function value whose code
// is at pc, or "".
func Function(pc uintptr, site string) string {
	if safeFunctions[pc] {
		return ""
	}
	refusal := judgeSymbol(runtime.FuncForPC(pc).Name(), site)
	safeFunctions[pc] = refusal == ""
	return refusal
}

var receiverMarks = strings.NewReplacer("[...]", "", "(", "", "*", "", ")", "")

// judgeSymbol is Function for a name such as "a/b%2ev2.(*T).M.func1".
func judgeSymbol(symbol, site string) string {
	folder := strings.LastIndex(symbol, "/") + 1
	base, rest, _ := strings.Cut(symbol[folder:], ".")
	pkg, _ := url.PathUnescape(symbol[:folder] + base) // the linker has escaped it
	// A method value is judged where it is made, since its name does not say whose method it calls.
	if rewritten[pkg] || strings.HasSuffix(rest, "-fm") {
		return ""
	}
	parts := strings.Split(receiverMarks.Replace(rest), ".")
	c := Callee{Package: pkg, Name: parts[0]}
	if len(parts) > 1 && !strings.HasPrefix(parts[1], "func") {
		c.Name += "." + parts[1]
	}
	return Refusal(site, "a function of "+c.String(), c.Why())
}
