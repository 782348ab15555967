package sched

import (
	"fmt"

	"github.com/pysync/pysync/internal/check/common/memory"
	"github.com/pysync/pysync/internal/check/common/program"
)

// This file adds orders, stale values and data to a trace.

// reword returns the text of m, given that under sequential consistency.
func (w *weak) reword(m Move, text string) string {
	if w == nil {
		return text
	}
	t := int(m.Thread)
	p, at, v := &w.next[t], &w.r.threads[t].at, w.r.views[0]
	order := p.order
	switch p.Kind {
	case Load, CAS:
	case Store, Swap, Add, And, Or, Take, Release:
		if w.visits[t].left > 0 {
			text = fmt.Sprintf("stores %d in %s", p.A, w.describeHalf(t))
		}
		return fmt.Sprintf("%s [%v]", text, order)
	default:
		return text
	}
	o, found := program.Object(at.target), w.word(p).Value(ageOf(m.Choice))
	if p.Kind == CAS && found != p.A {
		order = p.onFailure
	}
	if o.Kind() == program.KindRaw {
		found = v.rawWord(found)
	}
	finds := "finds " + describeValue(o, found)
	if m.Choice != 0 {
		finds += ", which is stale"
	}
	switch {
	case w.visits[t].left > 0:
		text = fmt.Sprintf("loads %s: %s", w.describeHalf(t), finds)
	case m.Choice != 0 && p.Kind == Load:
		text = w.r.describe(v, t, at) + ": " + finds
	case m.Choice != 0:
		text = w.r.describe(v, t, at) + ": fails, " + finds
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
