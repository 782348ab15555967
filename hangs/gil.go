package hangs

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/core/hang"
)

// addGIL says who waits for the GIL and who has it. The caller is the first of goroutines.
func (r *Report) addGIL(s *sources, goroutines []hang.Goroutine, attached []hang.Attachment) {
	var locked []hang.Goroutine // those that another binding may have attached
	for _, g := range goroutines {
		switch {
		case strings.Contains(g.Stack, "\ncreated by "+module+"/internal/") && g.State == 0: // pysync's own
		case waitsToAttach(g):
			r.GILWaiters = append(r.GILWaiters, Thread{g.Name, fromAttach(g.Stack)})
		case g.State != 0:
			r.Attached = append(r.Attached, Thread{g.Name, g.Stack})
		case g.Locked:
			locked = append(locked, g)
		}
	}
	for _, a := range attached {
		i := slices.IndexFunc(goroutines, func(g hang.Goroutine) bool { return a.Caller || g.State == a.State })
		switch {
		case i >= 0:
			r.GILHolders = append(r.GILHolders, Thread{goroutines[i].Name, goroutines[i].Stack})
		case a.PythonsOwn:
			r.GILHolders = append(r.GILHolders, s.pythonThread(a.Ident, ""))
		default:
			r.GILHolders = append(r.GILHolders, foreignThread(a.OSThread, locked))
		}
	}
}

// waitsToAttach reports whether g is on its way into its innermost Attach or Pin, or back
// from a Detach.
func waitsToAttach(g hang.Goroutine) bool {
	calls := []string{".(*Library).Attach(", ".(*Thread).Resume(", "/internal/native/binding.(*Engine).arrive("}
	isInside := func(call string) bool { return strings.Contains(g.Inside, module+call) }
	return !g.Waiting && slices.ContainsFunc(calls, isInside)
}

// fromAttach is fromLockCall for a stack that starts in the runtime or in purego.
func fromAttach(stack string) string {
	if _, rest, found := strings.Cut(stack, "\n"+module); found {
		stack = module + rest
	}
	return fromLockCall(stack)
}

// foreignThread describes an OS thread that something other than pysync has attached. Go
// does not say which goroutine is locked to which thread, so that is by elimination.
func foreignThread(id uint64, locked []hang.Goroutine) Thread {
	t := Thread{Name: fmt.Sprint("OS thread ", id)}
	if id == uint64(os.Getpid()) {
		t.Name += ", the main thread"
		i := slices.IndexFunc(locked, func(g hang.Goroutine) bool { return g.Name == "goroutine 1" })
		if i >= 0 {
			locked = locked[i : i+1]
		}
	}
	var names []string
	for _, g := range locked {
		names = append(names, g.Name)
		t.Stack += only(len(locked) > 1, g.Name+":\n") + g.Stack + "\n"
	}
	t.Name += only(len(names) > 0, " (probably "+strings.Join(names, " or ")+")")
	return t
}
