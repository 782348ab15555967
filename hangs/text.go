package hangs

import (
	"fmt"
	"strings"
	"time"
)

// String formats r for people. Its layout may change; programs should read the fields.
func (r *Report) String() string {
	var b strings.Builder
	for _, c := range r.Cycles {
		fmt.Fprintf(&b, "%v\n\n", c)
	}
	if len(r.Locks)+len(r.GILWaiters) == 0 {
		b.WriteString("Nobody is waiting for a lock.\n\n")
	}
	shown := map[string]bool{}
	r.writeGIL(&b, shown)
	for _, l := range r.Locks {
		l.write(&b, shown)
	}
	for _, t := range r.PythonThreads {
		if !shown[t.Name] {
			fmt.Fprintf(&b, "%s is at:\n%s\n", t.Name, indent(t.Stack, 1))
		}
	}
	if r.PythonError != "" {
		fmt.Fprintf(&b, "Python did not list its threads: %s\n\n", r.PythonError)
	}
	for _, t := range r.Attached {
		if !shown[t.Name] {
			fmt.Fprintf(&b, "%s is inside Attach:\n%s\n", t.Name, indent(t.Stack, 1))
		}
	}
	if !r.HoldersKnown && len(r.Locks) > 0 {
		b.WriteString("To see holders and cycles, build with -tags pysync_holders.\n")
	}
	return strings.TrimRight(b.String(), "\n") + "\n"
}

// String tells c as a few lines.
func (c Cycle) String() string {
	text := "A cycle of waits:"
	for i, link := range c {
		text += fmt.Sprintf("\n  %s waits for %s, behind %s", link.Thread, link.Lock, c[(i+1)%len(c)].Thread)
	}
	return text
}

func (r *Report) writeGIL(b *strings.Builder, shown map[string]bool) {
	if len(r.GILHolders)+len(r.GILWaiters) == 0 {
		return
	}
	fmt.Fprintf(b, "the GIL: %d waiting\n", len(r.GILWaiters))
	var waits []Use
	for _, t := range r.GILWaiters {
		waits = append(waits, Use{Thread: t})
	}
	for _, t := range r.GILHolders {
		shown[t.Name] = true
		fmt.Fprintf(b, "  %s holds the GIL, or is attached to a Python without one%s\n%s", t.Name,
			only(t.Stack != "", ":"), indent(t.Stack, 2))
		if strings.HasPrefix(t.Name, "OS thread") {
			b.WriteString("  It was attached by other code than pysync, which has to call PyEval_SaveThread before " +
				"it waits in Go.\n")
		}
	}
	for _, g := range grouped(waits, shown) {
		fmt.Fprintf(b, "  %s waits to attach%s:\n%s", g.Name, g.others(), indent(g.Stack, 2))
	}
	b.WriteString("\n")
}

func (l *Lock) write(b *strings.Builder, shown map[string]bool) {
	fmt.Fprintf(b, "%s: %d waiting\n", l.Name, len(l.Waiters))
	for _, g := range grouped(l.Waiters, shown) {
		fmt.Fprintf(b, "  %s has waited%s%s%s:\n%s", g.Name, only(g.Shared, " to read"), lasted(g.For), g.others(),
			indent(g.Stack, 2))
	}
	for _, g := range grouped(l.Holders, shown) {
		fmt.Fprintf(b, "  %s has held it%s%s%s, since:\n%s", g.Name, only(g.Shared, " to read"), lasted(g.For),
			g.others(), indent(g.Acquired, 2))
		if g.Stack != "" {
			fmt.Fprintf(b, "  and is now at:\n%s", indent(g.Stack, 2))
		}
	}
	b.WriteString("\n")
}

// A group is the longest of several uses that were made from one place.
type group struct {
	Use
	more int
}

func (g group) others() string {
	return only(g.more > 0, fmt.Sprintf(" (and %d more from the same place)", g.more))
}

func grouped(uses []Use, shown map[string]bool) (groups []group) {
	index := map[string]int{}
	for _, u := range uses {
		shown[u.Name] = true
		key := fmt.Sprint(u.Shared, places(u.Stack), places(u.Acquired))
		i, known := index[key]
		if known {
			groups[i].more++
		} else {
			index[key], groups = len(groups), append(groups, group{Use: u})
		}
	}
	return groups
}

// places returns the lines of a stack that name a file, which have no arguments in them.
func places(stack string) (lines []string) {
	for line := range strings.Lines(stack) {
		if strings.HasPrefix(line, "\t") || strings.HasPrefix(line, "File ") {
			lines = append(lines, line)
		}
	}
	return lines
}

func lasted(d time.Duration) string { return only(d >= 0, " for "+d.Round(time.Millisecond).String()) }

func only(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

func indent(text string, levels int) string {
	var b strings.Builder
	for line := range strings.Lines(text) {
		b.WriteString(strings.Repeat("  ", levels) + strings.TrimSuffix(line, "\n") + "\n")
	}
	return b.String()
}
