package render

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
)

// A terminal gets the first few traces, and the ends of long ones. The other
// formats have them all.
const (
	maxTraces = 8
	maxRows   = 80
)

var divider = [...]string{"", "| "}

// Text writes r for a terminal, with the verdict last.
func Text(w io.Writer, r *explore.Report) {
	outcomes(w, r)
	for i, f := range r.Findings {
		fmt.Fprintf(w, "%d. %s\n   %s\n", i+1, heading(f), f.Summary)
		if f.Waits != "" {
			fmt.Fprintf(w, "   %s\n", f.Waits)
		}
		if f.SourceLine != "" {
			fmt.Fprintf(w, "   | %s\n", f.SourceLine)
		}
		if r.File == "" {
			fmt.Fprintf(w, "   found in %s\n", foundIn(f))
		}
		example(w, narrowed(r, f.Example), i < maxTraces)
	}
	if r.Replayed != nil {
		example(w, narrowed(r, *r.Replayed), true)
	}
	fmt.Fprintf(w, "%s\n%s: %s\n", strings.Join(counts(r), "\n"), result(r), verdict(r))
}

// Trace writes the threads and the trace of e.
func Trace(w io.Writer, e *explore.Example) { example(w, e, true) }

func example(w io.Writer, e *explore.Example, traced bool) {
	fmt.Fprintf(w, "   replay id %s (%s)\n\n", e.Replay, length(e))
	random := program.IsRandom(e.Program) && e.Port == nil
	if random {
		fmt.Fprint(w, "   To run it again, save this program, and give its file along with --replay.\n\n")
	}
	if !traced && !random {
		return
	}
	for line := range strings.Lines(listing(e)) {
		fmt.Fprint(w, "   ", line)
	}
	fmt.Fprintln(w)
	if !traced {
		return
	}

	var table strings.Builder
	columns := tabwriter.NewWriter(&table, 0, 0, 2, ' ', 0)
	var sides [][]sched.Line
	fmt.Fprint(columns, "   \t")
	rows := 0
	for i, trace := range e.Traces() {
		fmt.Fprintf(columns, "%s%s\t\t\t", divider[i], trace.Side)
		sides, rows = append(sides, trace.Lines), max(rows, len(trace.Lines))
	}
	if rows > maxRows {
		fmt.Fprintf(columns, "\n   ...\t%s", strings.Repeat("\t\t\t", len(sides)))
	}
	for row := max(rows-maxRows, 0); row < rows; row++ {
		mark := " "
		if row >= e.Common() {
			mark = "!"
		}
		fmt.Fprintf(columns, "\n  %s%d\t", mark, row+1)
		for i, lines := range sides {
			fmt.Fprint(columns, divider[i], cells(lines, row))
		}
	}
	fmt.Fprintln(columns)
	_ = columns.Flush() // a strings.Builder does not fail
	for line := range strings.Lines(table.String()) {
		fmt.Fprintln(w, strings.TrimRight(line, " \n"))
	}
	fmt.Fprintln(w)
}

// listing returns e's program, as a file if it has one.
func listing(e *explore.Example) string {
	if e.File != "" {
		return e.File
	}
	var text strings.Builder
	for t, calls := range e.Threads {
		fmt.Fprintf(&text, "T%d: %s\n", t+1, calls)
	}
	return text.String()
}

// cells returns one side's part of a row. The state is shown where it changes.
func cells(lines []sched.Line, row int) string {
	if row >= len(lines) {
		return "\t\t\t"
	}
	l, indent := lines[row], "   "
	switch {
	case l.Kind == "call":
		indent = " "
	case l.Preempts:
		indent = " > "
	}
	if row > 0 && lines[row-1].State == l.State {
		l.State = ""
	}
	return fmt.Sprintf("T%d%s%s\t%s\t%s\t", l.Thread, indent, l.Text, l.State, l.Site)
}
