package conformance

import (
	"maps"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
)

// noteCalls is told of each race and searched program that has run on the subject.
func (r *suite) noteCalls(p *program.Program) {
	for _, c := range slices.Concat(p.Threads...) {
		method, _ := port.MethodOf(c)
		r.made[method] = true
	}
}

// reportCalls says which calls were checked, and makes a finding of those that cannot be.
func (r *suite) reportCalls() {
	var unusable map[string][]string
	add := func(byKind *map[string][]string, m port.Method) {
		if *byKind == nil {
			*byKind = map[string][]string{}
		}
		kind := string(verdict.LockOf(m.Kind.Object(0)))
		(*byKind)[kind] = append((*byKind)[kind], m.Name)
	}
	for _, m := range port.KnownMethods() {
		if r.made[m] {
			add(&r.report.Calls, m)
		} else if r.subject.New[m.Kind] != nil {
			add(&r.report.CallsLeftOut, m)
		}
		usable, present := r.subject.Methods[m]
		_, asRW := r.subject.Methods[port.Method{Kind: program.KindRW, Name: m.Name}]
		repeated := r.subject.Locker && m.Kind == program.KindMutex && asRW
		if present && !usable && !repeated {
			add(&unusable, m)
		}
	}
	for _, kind := range slices.Sorted(maps.Keys(unusable)) {
		r.found(verdict.Finding{
			Name: verdict.Name{Lock: verdict.Lock(kind), Symptom: verdict.UncheckedCall},
			Summary: "the suite cannot call " + strings.Join(unusable[kind], ", ") + ". Wrap the lock in a struct " +
				"whose methods have the signatures of package pure, or waive this",
		})
	}
}
