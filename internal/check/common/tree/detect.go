package tree

import (
	"regexp"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/core/version"
)

// A wrong guess here cannot hide a fault. It makes the twin follow another
// version than the tree does, which shows as a difference.

// A sign is how a trait shows in the text of one function.
type sign struct {
	trait    version.Traits
	function string
	pattern  *regexp.Regexp
}

// compared matches a comparison of a section's field with a mutex that is not NULL.
func compared(field string) *regexp.Regexp {
	return regexp.MustCompile(field + `\s*[=!]=\s*[a-z]|[a-z]\w*\s*[=!]=\s*[\w()*>.-]*` + field + `\b`)
}

var signs = []sign{
	{version.SkipFirst, "_PyCriticalSection_BeginSlow", compared("_cs_mutex")},
	{version.SkipSecond, "_PyCriticalSection_BeginSlow", compared("_cs_mutex2")},
	{version.SkipPair, "_PyCriticalSection2_BeginSlow", compared("_cs_mutex2")},
	{version.SkipStopped, "_PyCriticalSection_BeginSlow", regexp.MustCompile(`\bworld_stopped\b`)},
	{version.DetachOnce, "_PyParkingLot_Park", regexp.MustCompile(`\bPyEval_ReleaseThread\b`)},
	{version.FailIfInterrupted, "_PyMutex_LockTimed", regexp.MustCompile(`\b_PY_FAIL_IF_INTERRUPTED\b`)},
	{version.PythonLock, "_PyMutex_LockTimed", regexp.MustCompile(`\b_PY_LOCK_PYTHONLOCK\b`)},
	// A load after the yield, before the block that the yield is in has ended.
	{version.SpinReload, "_PyMutex_LockTimed", regexp.MustCompile(`\b_Py_yield\s*\(\)[^}]*\b_Py_atomic_load`)},
}

func detect(files map[string][]byte) (has Has) {
	defined := functions{}
	for _, name := range Names() {
		if strings.HasPrefix(name, "Python/") || strings.HasPrefix(name, "Include/internal/") {
			defined.scan(string(files[name]))
		}
	}
	for _, s := range signs {
		if s.pattern.MatchString(defined.withHelpers(s.function)) {
			has.Traits |= s.trait
		}
	}
	has.Missing = slices.DeleteFunc(slices.Clone(Optional), func(name string) bool { return defined[name] != "" })
	if defined["_PyRecursiveMutex_LockTimed"] != "" && defined["_PyRecursiveMutex_TryUnlock"] != "" {
		has.Traits |= version.RecursiveCalls
	}
	return has
}

// functions holds the bodies of C functions by name, without comments and strings.
type functions map[string]string

var (
	notCode    = regexp.MustCompile(`(?s)/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\\n])*"`)
	definition = regexp.MustCompile(`(?ms)^(?:\w[\w *]*[ *])?(\w+)\((?:[^;{}#]*)\)\s*(\{.*?^\})`)
	call       = regexp.MustCompile(`\b([a-z]\w*)\s*\(`)
)

// scan adds the functions of a file that is laid out as CPython's are: a
// definition starts, and its last brace stands, at the start of a line.
func (f functions) scan(text string) {
	for _, match := range definition.FindAllStringSubmatch(notCode.ReplaceAllString(text, " "), -1) {
		f[match[1]] = match[2]
	}
}

// withHelpers returns a function's body and those of the helpers that it calls.
// CPython gives a file's own helpers lower-case names.
func (f functions) withHelpers(name string) string {
	text := f[name]
	for _, match := range call.FindAllStringSubmatch(f[name], -1) {
		text += f[match[1]]
	}
	return text
}

var internalInclude = regexp.MustCompile(`(?m)^\s*#\s*include\s*"(pycore_\w+\.h)"`)

// Includes returns the internal headers that t's files include, by base name, with repeats.
func (t *Tree) Includes() (names []string) {
	for _, text := range t.Files {
		for _, match := range internalInclude.FindAllSubmatch(text, -1) {
			names = append(names, string(match[1]))
		}
	}
	return names
}
