package rewrite

import (
	"go/types"
	"regexp"
	"slices"
	"strings"
)

// replaced has, for each package, a type that keeps its import in use, and the names whose
// stand-in has the same name.
var replaced = map[string]struct{ typeName, names string }{
	"sync": {"Locker", "Mutex RWMutex Once WaitGroup Cond Pool Map NewCond OnceFunc OnceValue OnceValues"},
	"sync/atomic": {"Value", "Bool Int32 Int64 Uint32 Uint64 Uintptr Pointer Value " +
		"LoadPointer StorePointer SwapPointer CompareAndSwapPointer"},
	"time": {"Duration", "Now Since Until Sleep After AfterFunc NewTimer Timer Tick NewTicker Ticker"},
	"context": {"Context", "WithCancel WithCancelCause WithDeadline WithDeadlineCause " +
		"WithTimeout WithTimeoutCause AfterFunc Cause"},
	"runtime": {"Frame", "Gosched GOMAXPROCS SetFinalizer AddCleanup"},
}

var integerFunction = regexp.MustCompile(`^(Load|Store|Swap|CompareAndSwap|Add|And|Or)((Ui|I)nt(32|64)|Uintptr)$`)

// standinFor returns what stands in for o in package standin, or "".
func standinFor(o types.Object) string {
	if o == nil || o.Pkg() == nil || replaced[o.Pkg().Path()].names == "" || o.Pkg().Scope().Lookup(o.Name()) != o {
		return ""
	}
	if o.Pkg().Path() == "context" && o.Name() == "AfterFunc" { // package time has the name
		return "AfterContext"
	}
	if slices.Contains(strings.Fields(replaced[o.Pkg().Path()].names), o.Name()) {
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
