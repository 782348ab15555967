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
	if o == nil || o.Pkg() == nil || o.Pkg().Scope().Lookup(o.Name()) != o {
		return ""
	}
	path, name := o.Pkg().Path(), o.Name()
	parts := integerFunction.FindStringSubmatch(name)
	switch {
	case path == "context" && name == "AfterFunc": // package time has the name
		return "AfterContext"
	case slices.Contains(strings.Fields(replaced[path].names), name):
		return name
	case path == "sync/atomic" && parts != nil:
		return parts[1] + "[" + strings.ToLower(parts[2]) + "]"
	}
	return ""
}

// sharedType returns the type that t points to, if its stand-in has its layout.
func sharedType(t types.Type) *types.TypeName {
	o := named(t)
	if o == nil || !isA[*types.Pointer](types.Unalias(t)) || standinFor(o) == "" {
		return nil
	}
	// The timers have another layout, and a generic type would need its arguments named.
	if o.Pkg().Path() == "time" || o.Name() == "Pointer" {
		return nil
	}
	return o
}
