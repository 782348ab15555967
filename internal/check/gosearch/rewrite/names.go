package rewrite

import (
	"go/types"
	"regexp"
	"slices"
	"strings"
)

// replaced has, for each package, the names whose stand-in has the same name, and a
// type that keeps its import in use once they are gone.
var replaced = map[string]struct {
	names  []string
	keeper string
}{
	"sync": {strings.Fields("Mutex RWMutex Once WaitGroup Cond Pool Map NewCond OnceFunc OnceValue OnceValues"),
		"Locker"},
	"sync/atomic": {strings.Fields("Bool Int32 Int64 Uint32 Uint64 Uintptr Pointer Value " +
		"LoadPointer StorePointer SwapPointer CompareAndSwapPointer"), "Value"},
	"time": {strings.Fields("Now Since Until Sleep After AfterFunc NewTimer Timer Tick NewTicker Ticker"),
		"Duration"},
	"context": {strings.Fields(
		"WithCancel WithCancelCause WithDeadline WithDeadlineCause WithTimeout WithTimeoutCause AfterFunc Cause"),
		"Context"},
	"runtime": {[]string{"Gosched", "GOMAXPROCS", "SetFinalizer", "AddCleanup"}, "Frame"},
}

var integerFunction = regexp.MustCompile(
	`^(Load|Store|Swap|CompareAndSwap|Add|And|Or)(Int32|Int64|Uint32|Uint64|Uintptr)$`)

// standinFor returns what stands in for o in package standin, or "".
func standinFor(o types.Object) string {
	if o == nil || o.Pkg() == nil || replaced[o.Pkg().Path()].names == nil || o.Pkg().Scope().Lookup(o.Name()) != o {
		return ""
	}
	if o.Pkg().Path() == "context" && o.Name() == "AfterFunc" { // package time has the name
		return "AfterContext"
	}
	if slices.Contains(replaced[o.Pkg().Path()].names, o.Name()) {
		return o.Name()
	}
	parts := integerFunction.FindStringSubmatch(o.Name())
	if parts != nil && o.Pkg().Path() == "sync/atomic" {
		return parts[1] + "[" + strings.ToLower(parts[2]) + "]"
	}
	return ""
}

// sharedType returns the type that t points to, if its stand-in has its layout.
func sharedType(t types.Type) *types.TypeName {
	pointer, ok := types.Unalias(t).(*types.Pointer)
	if !ok {
		return nil
	}
	named, ok := types.Unalias(pointer.Elem()).(*types.Named)
	if !ok || named.TypeArgs() != nil || standinFor(named.Obj()) == "" ||
		!strings.HasPrefix(named.Obj().Pkg().Path(), "sync") {
		return nil
	}
	return named.Obj()
}
