package sched

import (
	"fmt"

	"github.com/pysync/pysync/internal/check/common/memory"
	"github.com/pysync/pysync/internal/check/common/program"
)

// This file adds orders, stale values and data to a trace.

// reword returns the text of m, given that under sequential consistency.
func (w *weak) reword(m Move, text string) string {
	t := int(m.Thread)
	if w == nil || w.next[t].Kind > Release {
		return text
	}
	p, at, v := &w.next[t], &w.r.threads[t].at, w.r.first
	order, onData := p.order, w.dataSteps[t].left > 0
	if p.Kind == Load || p.Kind == CAS {
		found := w.word(p).Value(m.Choice.Number())
		if p.Kind == CAS && found != p.A {
			order = p.onFailure
		}
		if program.Object(at.target).Kind() == program.KindRaw {
			found = v.rawWord(found)
		}
		if onData {
			text = "loads " + w.describeHalf(t) + describeFound(at, found)
		} else if m.Choice != 0 {
			text = w.r.describe(v, t, at) + describeFound(at, found)
		}
	} else if onData {
		text = fmt.Sprintf("stores %d in %s", p.A, w.describeHalf(t))
	}
	if m.Choice != 0 {
		text += ", which is stale"
	}
	return fmt.Sprintf("%s [%v]", text, order)
}

func (w *weak) describeHalf(t int) string {
	return fmt.Sprintf("half %d of %s's data", w.half(t)+1, w.r.program.NameOf(w.r.threads[t].call.On))
}

// remark adds a line to the trace, if one is being made.
func (w *weak) remark(t int, kind string, site uint64, format string, args ...any) {
	if w.r.tracer != nil && w.r.finding == nil {
		w.r.tracer.add(w.r, t, kind, fmt.Sprintf(format, args...)).Site = w.Site(site)
	}
}

func (w *weak) traceData(t int, o program.Object, write bool) {
	if w.r.tracer != nil { // every call of a search comes here
		w.remark(t, "data", 0, "%ss %s's data", verb(write), w.r.program.NameOf(o))
	}
}

func (w *weak) traceUnordered(t int, earlier memory.Access) {
	w.remark(t, "data", earlier.Site, "is not ordered after T%d's %s of it", earlier.Thread+1, verb(earlier.Write))
}

func verb(write bool) string {
	if write {
		return "write"
	}
	return "read"
}
